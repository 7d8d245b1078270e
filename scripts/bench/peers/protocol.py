"""What the peer runners share: a request as the one argument, and reports as marked lines of JSON."""

import json
import math
import os
import resource
import signal
import sys

request = json.loads(sys.argv[1])

# The harness ends a peer at its limit. This ends one that outlives the harness.
signal.alarm(math.ceil(request["limit"]) + 5)

# A solver object for each of many scenarios can fill the machine. Such a peer should fail, not the whole benchmark.
MEMORY_SHARE = 0.75
if sys.platform == "linux":
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    allowance = int(MEMORY_SHARE * memory / request.get("processes", 1))
    resource.setrlimit(resource.RLIMIT_DATA, (allowance, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def report(**facts):
    print("\n@report", json.dumps(facts), flush=True)
