"""Two plugins that let LocalStack run without Docker, and on loopback only."""

from localstack.runtime.server.core import RuntimeServerPlugin
from plux import Plugin


class NodeProcessPlugin(Plugin):
    namespace = "localstack.lambda.runtime_executor"
    name = "node-process"

    def load(self, *args, **kwargs):
        from .executor import NodeProcessExecutor

        return NodeProcessExecutor


class LoopbackServerPlugin(RuntimeServerPlugin):
    name = "loopback"

    def load(self, *args, **kwargs):
        from .server import LoopbackServer

        return LoopbackServer()
