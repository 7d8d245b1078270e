"""Runs each Lambda execution environment as a Node child process. Memory limits are not enforced."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from localstack import config
from localstack.services.lambda_.invocation.lambda_models import InvocationResult
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor

RUNTIME = Path(__file__).with_name("runtime.mjs")


class NodeProcessExecutor(RuntimeExecutor):
    process = None

    def start(self, env_vars):
        self.folder = Path(tempfile.mkdtemp(prefix="environment-"))
        self.log = self.folder / "log"
        self.log.touch()
        self.log_read = 0
        self.variables = {
            "AWS_EC2_METADATA_DISABLED": "true",
            **{name: str(value) for name, value in env_vars.items()},
            "LAMBDA_TASK_ROOT": str(self.function_version.config.code.get_unzipped_code_location()),
            "HOME": str(self.folder),
            "TMPDIR": str(self.folder),
        }

    def invoke(self, payload):
        # As on AWS, an environment that crashed or timed out is started afresh by the next invocation.
        if self.process is None or self.process.poll() is not None:
            self._spawn()
        timeout = self.function_version.config.timeout
        self.channel.settimeout(timeout)
        try:
            request = {**payload, "deadline": (time.time() + timeout) * 1000}
            self.channel.sendall(json.dumps(request).encode() + b"\n")
            answer = json.loads(self.answers.readline())
        except TimeoutError:
            answer = self._crash("Sandbox.Timedout", f"Task timed out after {timeout:.2f} seconds")
        except (OSError, ValueError):
            answer = self._crash("Runtime.ExitError", "Runtime exited without an answer")
        request_id = payload["invoke-id"]
        return InvocationResult(
            request_id=request_id,
            payload=json.dumps(answer.get("body")).encode(),
            is_error=answer["failed"],
            logs=f"START RequestId: {request_id}\n{self._new_logs()}END RequestId: {request_id}\n",
        )

    def stop(self):
        self._kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _spawn(self):
        self._kill()
        self.channel, theirs = socket.socketpair()
        self.answers = self.channel.makefile("rb")
        with theirs, self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [os.environ["HEDGEROW_NODE"], RUNTIME, self.function_version.id.function_name, str(theirs.fileno())],
                cwd=self.variables["LAMBDA_TASK_ROOT"],
                env=self.variables,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _kill(self):
        process, self.process = self.process, None
        if process is not None:
            process.kill()
            process.wait()
            self.answers.close()
            self.channel.close()

    def _crash(self, kind, message):
        self._kill()
        return {"failed": True, "body": {"errorType": kind, "errorMessage": message}}

    def _new_logs(self):
        with self.log.open("rb") as log:
            log.seek(self.log_read)
            text = log.read()
        self.log_read += len(text)
        return text.decode(errors="replace")

    def get_logs(self):
        return self.log.read_text(errors="replace")

    def get_address(self):
        return "127.0.0.1"

    def get_endpoint_from_executor(self):
        return "127.0.0.1"

    def get_runtime_endpoint(self):
        return f"http://127.0.0.1:{config.GATEWAY_LISTEN[0].port}/_localstack_lambda/{self.id}"

    @classmethod
    def prepare_version(cls, function_version):
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version):
        """Versions share the unzipped code, which goes with the scratch folder."""
