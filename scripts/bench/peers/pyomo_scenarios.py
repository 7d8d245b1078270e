"""Scenarios for mpi-sppy. Its SMPS reader misreads common files, so they are built in Pyomo, as is usual."""

import json
from itertools import repeat

import pyomo.environ as pyomo
from mpisppy.utils.sputils import attach_root_node
from protocol import request
from pyomo.core.expr.numeric_expr import LinearExpression

with open(request["path"]) as file:
    table, *scenarios = map(json.loads, file)
names = [f"scenario{k}" for k in range(len(scenarios))]


def create_column(lower, upper, integer):
    # Only a binary domain gets the exact linear form of the proximal term.
    whole = pyomo.Binary if (lower, upper) == (0, 1) else pyomo.Integers
    return pyomo.Var(bounds=(lower, upper), domain=whole if integer else pyomo.Reals)


def create_scenario(name):
    probability, *values = scenarios[int(name.removeprefix("scenario"))]
    data = {key: list(array) for key, array in table["core"].items()}
    for slots, value in zip(table["slots"], values, strict=True):
        for array, position, shift in slots:
            data[array][position] = None if value is None else value + shift

    model = pyomo.ConcreteModel(name)
    # Scalar variables, because the ranks without the master copy the first stage by name.
    columns = list(map(create_column, data["columnLower"], data["columnUpper"], table.get("integer") or repeat(0)))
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
