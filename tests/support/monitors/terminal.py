"""The real command at a real terminal, in a home folder of its own."""

import os
import re
import select
import subprocess
import sys
import termios
import time
from contextlib import contextmanager

from support.waiting import PATIENCE_S

_STYLE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")


class Terminal:
    def __init__(self, process, descriptor):
        self.process, self._descriptor = process, descriptor
        self._shown, self._read_to = b"", 0

    @property
    def text(self):
        return _STYLE.sub("", self._shown.decode(errors="ignore"))

    def expect(self, pattern):
        """The next match in what is shown."""
        deadline = time.monotonic() + 2 * PATIENCE_S
        while not (found := re.compile(pattern).search(self.text, self._read_to)):
            if select.select([self._descriptor], [], [], 0.1)[0]:
                self._shown += os.read(self._descriptor, 65536)
            else:
                assert self.process.poll() is None, f"it ended without {pattern!r}:\n{self.text[-2000:]}"
            assert time.monotonic() < deadline, f"gave up waiting for {pattern!r}:\n{self.text[-2000:]}"
        self._read_to = found.end()
        return found

    def answer(self, question, typed=""):
        self.expect(re.escape(question) + ".*:")
        os.write(self._descriptor, f"{typed}\n".encode())


@contextmanager
def at_terminal(*arguments):
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (50, 120))
    command = [sys.executable, "-m", "wheezewatch.cli", *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        try:
            yield Terminal(process, ours)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
