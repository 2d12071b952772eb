"""Real NATS servers and real workers, each in a process of its own, on loopback."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from support.waiting import free_port, program, wait_for


class Process:
    def __init__(self, command, log_file, environment=None):
        self._command, self._log_file, self._environment = list(map(str, command)), log_file, environment
        self.start()

    def start(self):
        with self._log_file.open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._environment)

    def log(self):
        return self._log_file.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Server(Process):
    def __init__(self, folder, *arguments):
        folder.mkdir()
        self.name, self.port, self.folder = folder.name, free_port(), folder
        self.url = f"nats://127.0.0.1:{self.port}"
        own = ["-js", "-sd", folder, "-a", "127.0.0.1", "-p", self.port, "-n", self.name]
        super().__init__([program("nats-server"), *own, *arguments], folder / "log")

    def start(self):
        super().start()
        wait_for(self._listens, "the NATS server")

    def _listens(self):
        assert self.process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Worker(Process):
    @property
    def beds(self):
        """Those that it now holds, by its log."""
        last = {bed: verb for verb, bed in re.findall(r"(took|gave up) bed '(.*?)'", self.log())}
        return {bed for bed, verb in last.items() if verb == "took"}

    @property
    def connected(self):
        assert self.process.poll() is None, self.log()
        return "connected to NATS" in self.log()


class Machines(ExitStack):
    """Everything that it starts is killed at its end."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._count = folder, 0

    def server(self, *arguments):
        return self._own(Server(self._place("server"), *arguments))

    def cluster(self, *arguments):
        routes = [f"nats://127.0.0.1:{free_port()}" for _ in range(3)]
        shared = ["--cluster_name", "ward", "--routes", ",".join(routes), *arguments]
        return [self.server("--cluster", route, *shared) for route in routes]

    def worker(self, *arguments, environment=None):
        command = [sys.executable, "-m", "wheezewatch.cli", "worker", *arguments]
        return self._own(Worker(command, self._place("worker"), environment))

    def _place(self, kind):
        self._count += 1
        return self._folder / f"{kind}-{self._count}"

    def _own(self, process):
        self.callback(process.kill)
        return process


@pytest.fixture
def machines(tmp_path):
    with Machines(tmp_path) as made:
        yield made
