"""Tests wait for conditions, not for seconds."""

import asyncio
import shutil
import socket
import sysconfig
import time

import pytest

PATIENCE_S = 60


def wait_for(condition, what="the condition", patience_s=PATIENCE_S):
    """The first true value that `condition()` gives."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


async def eventually(condition, what="the condition", patience_s=PATIENCE_S):
    """`wait_for`, without blocking the event loop."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def program(name, package=None):
    """The path of a system program, or a skip that names its Debian package."""
    path = shutil.which(name) or shutil.which(name, path=f"{sysconfig.get_path('scripts')}:/usr/sbin")
    if path is None:
        pytest.skip(f"needs {name}, from the package {package or name}")
    return path
