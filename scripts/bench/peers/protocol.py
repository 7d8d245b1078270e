"""What the peer runners share: a request as the one argument, and reports as marked lines of JSON."""

import json
import math
import signal
import sys

request = json.loads(sys.argv[1])

# The harness ends a peer at its limit. This ends one that outlives the harness.
signal.alarm(math.ceil(request["limit"]) + 5)


def report(**facts):
    print("\n@report", json.dumps(facts), flush=True)
