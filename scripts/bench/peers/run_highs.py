"""Native HiGHS on the extensive form."""

import highspy
from protocol import report, request

highs = highspy.Highs()
options = {"output_flag": False, "threads": request["cores"], "solver": request["solver"]}
if request["solver"] != "simplex":
    # Nobody asks for a vertex, so crossover runs only where the interior point is imprecise.
    options |= {"ipm_optimality_tolerance": request["gap"], "run_crossover": "choose"}
for name, value in options.items():
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SystemExit(f"HiGHS refuses the option {name} = {value}")
if highs.readModel(request["path"]) == highspy.HighsStatus.kError:
    raise SystemExit("HiGHS cannot read the model")
report(size={"rows": highs.getNumRow(), "columns": highs.getNumCol()})

highs.run()
if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
    raise SystemExit(f"HiGHS ended with the status {highs.modelStatusToString(highs.getModelStatus())}")
report(objective=highs.getObjectiveValue())
