"""Starts a monitor for each line of input, and prints its process id first.

Forked from a process that has imported everything, a monitor is ready in a moment.
"""

import os
import signal
import sys
from pathlib import Path

from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.running.serving import serve
from wheezewatch.cli.warming import get_ready

config = load_config(Path(sys.argv[1]))
get_ready([config.monitor_settings().cas])
for _ in sys.stdin:
    if os.fork() == 0:
        signal.alarm(120)  # never outlive a test that failed
        print(os.getpid(), flush=True)
        serve(config)
        os._exit(0)
    os.wait()
    print("gone", flush=True)
