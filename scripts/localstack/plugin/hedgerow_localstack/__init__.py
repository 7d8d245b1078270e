"""Plugins that let LocalStack run without Docker, on loopback only, and inside its scratch folder."""

import tempfile

from localstack.runtime import hooks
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


@hooks.on_infra_start()
def keep_objects_in_scratch():
    """LocalStack's own choice is one fixed folder in /tmp, which then belongs to the first user who ran it."""
    from localstack.services.s3 import provider

    provider.DEFAULT_S3_TMP_DIR = tempfile.mkdtemp(prefix="s3-")
