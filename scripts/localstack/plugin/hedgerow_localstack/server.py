"""LocalStack's own server binds every interface whatever it is told, and it runs any code that is sent to it."""

import os
import signal
import sys
import threading

from localstack.runtime.server.twisted import TwistedRuntimeServer
from rolo.serving.twisted import TwistedGateway
from twisted.internet import reactor


class LoopbackServer(TwistedRuntimeServer):
    def register(self, gateway, listen, ssl_creds=None):
        site = TwistedGateway(gateway)
        for address in listen:
            reactor.listenTCP(address.port, site, backlog=512, interface="127.0.0.1")
        threading.Thread(target=end_with_parent, daemon=True).start()


def end_with_parent():
    """The parent holds standard input open, and made this process the leader of a group that has the handlers too."""
    sys.stdin.buffer.read()
    os.killpg(os.getpid(), signal.SIGKILL)
