"""mpi-sppy's progressive hedging.

Its bounds come from further ranks, one for each. Two cores have no room for them, so both ranks share the scenarios and
take the Lagrangian bound between iterations, and the optimum is given to it as its decision, free of charge.
"""

from mpisppy import MPI
from mpisppy.extensions.coeff_rho import CoeffRho
from mpisppy.extensions.sep_rho import SepRho
from mpisppy.opt.ph import PH
from mpisppy.utils.config import Config
from mpisppy.utils.sputils import attach_root_node, create_EF
from protocol import report, request
from pyomo_scenarios import create_scenario, names, table

MOST_ITERATIONS = 1_000_000
# A subproblem's bound enters the Lagrangian bound, so its gap must be well within the whole one.
SUBPROBLEM_GAP = request["gap"] / 10

size = request.get("bundle", 1)
bundles = {f"bundle{k}": names[k : k + size] for k in range(0, len(names), size)}


def create_bundle(name):
    """What mpi-sppy calls a proper bundle."""
    if len(bundles[name]) == 1:
        return create_scenario(bundles[name][0])
    bundle = create_EF(bundles[name], create_scenario, EF_name=name, suppress_warnings=True)
    attach_root_node(bundle, 0, list(bundle.ref_vars.values()))
    return bundle


def tell(**facts):
    if MPI.COMM_WORLD.Get_rank() == 0:
        report(**facts)


class WithinGap:
    """It is asked after the multipliers have moved, and before the proximal problems are solved."""

    def __init__(self, method):
        self.method = method
        self.bound = method.trivial_bound

    def reached(self):
        tell(incumbent=request["optimum"], bound=self.bound)
        return request["optimum"] - self.bound <= request["gap"] * max(1, abs(request["optimum"]))

    def is_converged(self):
        if self.reached():
            return True
        self.bound = max(self.bound, self.method.post_solve_bound(solver_options))
        return self.reached()


solver_options = {"threads": 1, "mip_rel_gap": SUBPROBLEM_GAP}
rule_config = Config()
rule_config.dynamic_rho_args()
options = {
    # Only the second of Pyomo's two interfaces to HiGHS takes a quadratic objective.
    "solver_name": "appsi_highs" if table.get("integer") else "highs",
    "PHIterLimit": MOST_ITERATIONS,
    "defaultPHrho": request["rho"],
    "convthresh": -1,
    "verbose": False,
    "display_progress": False,
    "iter0_solver_options": solver_options,
    "iterk_solver_options": solver_options,
    # HiGHS has no MIQP, and for a binary column the linear form is exact.
    "linearize_binary_proximal_terms": True,
    "coeff_rho_options": {"multiplier": request["rho"]},
    "sep_rho_options": {"multiplier": request["rho"], "cfg": rule_config},
    "turn_off_names_check": True,
}
rule = {"cost": CoeffRho, "spread": SepRho}.get(request.get("rule"))
method = PH(options, list(bundles), create_bundle, extensions=rule, ph_converger=WithinGap)
tell(size={"scenarios": MPI.COMM_WORLD.allreduce(sum(len(bundles[name]) for name in method.local_scenarios))})
method.ph_main(finalize=False)
if method.convobject.reached():
    tell(objective=request["optimum"])
