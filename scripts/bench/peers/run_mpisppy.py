"""mpi-sppy's L-shaped method."""

from mpisppy import MPI
from mpisppy.opt.lshaped import LShapedMethod
from protocol import report, request
from pyomo_scenarios import create_scenario, names

MOST_ITERATIONS = 1_000_000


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
method = LShapedMethod(options, names, create_scenario)
built = MPI.COMM_WORLD.allreduce(len(method.local_scenarios))
if method.cylinder_rank == 0:
    report(size={"scenarios": built})
method.lshaped_algorithm(WithinGap)
if method.cylinder_rank == 0:
    report(objective=method._LShaped_bound)
