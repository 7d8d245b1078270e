"""Native HiGHS on the extensive form."""

import highspy
from protocol import report, report_stop, request, seconds_left

highs = highspy.Highs()
is_mip = request["solver"] == "mip"
options = {"output_flag": False, "threads": request["cores"]}
options |= {"mip_rel_gap": request["gap"], "parallel": "on"} if is_mip else {"solver": request["solver"]}
if request["solver"] in ("ipx", "hipo"):
    # Nobody asks for a vertex, so crossover runs only where the interior point is imprecise.
    options |= {"ipm_optimality_tolerance": request["gap"], "run_crossover": "choose"}
for name, value in options.items():
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SystemExit(f"HiGHS refuses the option {name} = {value}")
if highs.readModel(request["path"]) == highspy.HighsStatus.kError:
    raise SystemExit("HiGHS cannot read the model")
integers = highs.getLp().integrality_.count(highspy.HighsVarType.kInteger) if is_mip else 0
report(size={"rows": highs.getNumRow(), "columns": highs.getNumCol(), "integers": integers})

if is_mip:
    highs.setOptionValue("time_limit", seconds_left())
highs.run()
if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
    report_stop(highs.getObjectiveValue(), highs.getInfo().mip_dual_bound)
    raise SystemExit
if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
    raise SystemExit(f"HiGHS ended with the status {highs.modelStatusToString(highs.getModelStatus())}")
report(objective=highs.getObjectiveValue())
