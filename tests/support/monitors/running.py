"""The real command, in a process of its own."""

import json
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import contextmanager

from websockets.sync.client import connect

from support.waiting import PATIENCE_S


class Monitor:
    """`wheezewatch ARGUMENTS --port 0`, ready to answer."""

    def __init__(self, command, log):
        self._log = log
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.url = None

    def wait_until_ready(self):
        words = self.process.stdout.readline().split()
        assert words, f"the monitor did not start: {self.log()}"
        self.url = words[1].rstrip("/")

    def log(self):
        self._log.seek(0)
        return self._log.read()

    def text(self, path, method="GET"):
        request = urllib.request.Request(self.url + path, method=method)
        with urllib.request.urlopen(request, timeout=PATIENCE_S) as response:
            return response.read().decode()

    def items(self, path):
        return json.loads(self.text(f"/api/v1/{path}"))["items"]

    def live(self, query=""):
        return connect(f"{self.url.replace('http', 'ws')}/api/v1/live?{query}", max_queue=None)

    def stop(self):
        """Send SIGTERM, and give the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_S)


@contextmanager
def running(*arguments, program=(sys.executable, "-m", "wheezewatch.cli")):
    with tempfile.TemporaryFile("a+") as log:
        monitor = Monitor([*program, *map(str, arguments), "--port", "0"], log)
        with monitor.process:
            try:
                monitor.wait_until_ready()
                yield monitor
            finally:
                monitor.process.kill()
