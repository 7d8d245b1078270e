"""What the peer runners share: a request as the one argument, and reports as marked lines of JSON."""

import json
import math
import os
import resource
import signal
import sys
import time

request = json.loads(sys.argv[1])

# The harness ends a peer at its limit. This ends one that outlives the harness.
signal.alarm(math.ceil(request["limit"]) + 5)

# A solver object for each of many scenarios can fill the machine. Such a peer should fail, not the whole benchmark.
MEMORY_SHARE = 0.75
if sys.platform == "linux":
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    allowance = int(MEMORY_SHARE * memory / request.get("processes", 1))
    resource.setrlimit(resource.RLIMIT_DATA, (allowance, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def seconds_left():
    return max(0.0, request["deadline"] - time.time())


def report_stop(incumbent, bound):
    """For a peer that ends by itself at the limit. Solvers write a value that they lack as a huge number."""
    incumbent, bound = (value if abs(value) < 1e19 else None for value in (incumbent, bound))
    report(stopped=True, incumbent=incumbent, bound=bound)


def report(**facts):
    print("\n@report", json.dumps(facts), flush=True)
