"""SCIP's Benders decomposition on an SMPS model."""

import ctypes

import pyscipopt
from protocol import report, report_stop, request, seconds_left


def count_subproblems(model):
    """SCIP keeps only the core of a model that it does not understand, and PySCIPOpt has no call that tells."""
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    scip = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(model.to_ptr(False), b"scip")
    library = ctypes.CDLL(pyscipopt.scip.__file__)
    library.SCIPfindBenders.restype = ctypes.c_void_p
    benders = library.SCIPfindBenders(ctypes.c_void_p(scip), b"default")
    return library.SCIPbendersGetNSubproblems(ctypes.c_void_p(benders))


model = pyscipopt.Model()
model.hideOutput()
model.setParam("reading/storeader/usebenders", True)
model.readProblem(request["path"])
report(size={"scenarios": count_subproblems(model)})

model.setParams({"limits/gap": request["gap"], **request["parameters"]})
model.setParam("limits/time", seconds_left())
model.optimize()
if model.getStatus() == "timelimit":
    report_stop(model.getPrimalbound(), model.getDualbound())
    raise SystemExit
if model.getStatus() not in ("optimal", "gaplimit"):
    raise SystemExit(f"SCIP ended with the status {model.getStatus()}")
report(objective=model.getObjVal())
