"""The real `wheezewatch view`, in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace


@contextmanager
def viewing(*arguments, **options):
    command = [sys.executable, "-m", "wheezewatch.cli", "view", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            url = process.stdout.readline().split()[-1].removesuffix("/")
            yield SimpleNamespace(url=url, process=process)
        finally:
            process.terminate()
