"""mpi-sppy's L-shaped method. Its SMPS reader misreads common files, so scenarios are built in Pyomo, as is usual."""

import json

import pyomo.environ as pyomo
from mpisppy import MPI
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.utils.sputils import attach_root_node
from protocol import report, request
from pyomo.core.expr.numeric_expr import LinearExpression

MOST_ITERATIONS = 1_000_000

with open(request["path"]) as file:
    table, *scenarios = map(json.loads, file)


def create_scenario(name):
    probability, *values = scenarios[int(name.removeprefix("scenario"))]
    data = {key: list(array) for key, array in table["core"].items()}
    for slots, value in zip(table["slots"], values, strict=True):
        for array, position, shift in slots:
            data[array][position] = None if value is None else value + shift

    model = pyomo.ConcreteModel(name)
    # Scalar variables, because the ranks without the master copy the first stage by name.
    columns = [pyomo.Var(bounds=bounds) for bounds in zip(data["columnLower"], data["columnUpper"])]
    terms = [[] for _ in data["rowLower"]]
    for j, column in enumerate(columns):
        model.add_component(f"x{j}", column)
        for k in range(data["starts"][j], data["starts"][j + 1]):
            if data["values"][k]:
                terms[data["indices"][k]].append(data["values"][k] * column)
    model.rows = pyomo.ConstraintList()
    for lower, row, upper in zip(data["rowLower"], terms, data["rowUpper"]):
        if row and (lower, upper) != (None, None):
            body = LinearExpression(row)
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    costs = [cost * column for cost, column in zip(data["cost"], columns) if cost]
    model.cost = pyomo.Objective(expr=LinearExpression([data["offset"][0], *costs]))

    first = table["firstColumns"]
    attach_root_node(model, pyomo.quicksum(c * x for c, x in zip(data["cost"], columns[:first])), columns[:first])
    model._mpisppy_probability = probability
    return model


class WithinGap:
    """The method has no upper bound to measure a gap by, so it is given the optimum as one, free of charge."""

    def __init__(self, method, *_):
        self.method = method

    def convergence_value(self):
        return (request["optimum"] - self.method._LShaped_bound) / max(1, abs(request["optimum"]))

    def is_converged(self):
        return self.convergence_value() <= request["gap"]


options = {
    "root_solver": "highs",
    "sp_solver": "highs",
    "root_solver_options": {"threads": 1},
    "sp_solver_options": {"threads": 1},
    "max_iter": MOST_ITERATIONS,
    "verbose": False,
}
method = LShapedMethod(options, [f"scenario{k}" for k in range(len(scenarios))], create_scenario)
built = MPI.COMM_WORLD.allreduce(len(method.local_scenarios))
if method.cylinder_rank == 0:
    report(size={"scenarios": built})
method.lshaped_algorithm(WithinGap)
if method.cylinder_rank == 0:
    report(objective=method._LShaped_bound)
