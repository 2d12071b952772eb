import socket
import sys

from support.monitors.running import running
from support.waiting import PATIENCE_S, wait_for

# The real command, with an analysis that hangs while a file exists, and less patience with that.
HANGING = """
import os, time
from wheezewatch.cli.main import main
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.service.beds import watchdog

def feed(*arguments, feed=BedMonitor.feed, **options):
    while os.path.exists({flag!r}):
        time.sleep(0.02)
    return feed(*arguments, **options)

BedMonitor.feed, watchdog.HUNG_S = feed, 2.5
main()
"""


def test_systemd_hears_from_the_monitor_only_while_it_analyses(tmp_path, monkeypatch):
    def is_silent():
        try:
            return not systemd.recv(100)
        except TimeoutError:
            return True

    (tmp_path / "a.toml").write_text("cores = 1\n[beds.a.simulator]")
    program = (sys.executable, "-c", HANGING.format(flag=str(tmp_path / "hang")))
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "n"))
    monkeypatch.setenv("WATCHDOG_USEC", "100000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "n"))
        with running("run", tmp_path / "a.toml", "--data-dir", tmp_path, program=program):
            systemd.settimeout(PATIENCE_S)
            assert systemd.recv(100).split() == [b"READY=1", b"WATCHDOG=1"]
            (tmp_path / "hang").touch()
            systemd.settimeout(1)
            wait_for(is_silent, "the watchdog to go unfed")
            (tmp_path / "hang").unlink()
            systemd.settimeout(PATIENCE_S)
            assert b"WATCHDOG=1" in systemd.recv(100).split()
