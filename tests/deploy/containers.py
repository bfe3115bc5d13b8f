"""Runs the containers' commands as processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

LOOPBACK = "127.0.0.1"
_PATIENCE = 90


class Containers(ExitStack):
    """`locate` turns a HOST:PORT of the deployment into a container's name and its port."""

    def __init__(self, folder, locate):
        super().__init__()
        self._folder = folder
        self._locate = locate
        self._ports = {}
        self._environments = {}
        self.processes = {}

    def port(self, name, port):
        """Give the port of this machine that stands for a container's."""
        if (name, int(port)) not in self._ports:
            # Bound but not listening: the server can take it, and no other test is given it.
            holder = self.enter_context(socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind((LOOPBACK, 0))
            self._ports[name, int(port)] = holder.getsockname()[1]
        return self._ports[name, int(port)]

    def address(self, name, port):
        return f"{LOOPBACK}:{self.port(name, port)}"

    def start(self, name, command, variables):
        """As in the image, a process inherits no settings, and starts in a folder of its own."""
        home = self._folder / name
        home.mkdir(exist_ok=True)
        self._environments[name] = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(home),
            "TMPDIR": str(home),
            **{key: self._local(name, key, value) for key, value in variables.items()},
        }
        with (self._folder / f"{name}.log").open("a") as log:
            process = subprocess.Popen(
                command, env=self._environments[name], cwd=home, stdout=log, stderr=log
            )
        self.enter_context(process)
        self.callback(process.kill)
        self.processes[name] = process

    def execute(self, name, command):
        """Run a further command in a container's environment, and give its exit status."""
        return subprocess.run(command, env=self._environments[name], capture_output=True).returncode

    def finish(self, name):
        assert self.processes.pop(name).wait(_PATIENCE) == 0, self.log(name)

    def log(self, name):
        return (self._folder / f"{name}.log").read_text()

    def wait_until(self, condition, what):
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            for name, process in self.processes.items():
                assert process.poll() is None, self.log(name)
            assert time.monotonic() < deadline, what
            time.sleep(0.2)

    def _local(self, name, key, value):
        if key == "HUBPLAN_HOST":
            return LOOPBACK
        if key.endswith("_PORT"):
            return str(self.port(name, value))
        return self.address(*self._locate(value)) if key.endswith("_ADDRESS") else value
