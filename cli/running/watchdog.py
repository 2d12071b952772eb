"""systemd's watchdog, which restarts a monitor that has hung."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress

_LONGEST_STEP_S = 2.0


async def tell_systemd(is_well: Callable[[], bool]) -> None:
    """Say that the start is over, and then that all is well whenever it is, as sd_notify(3) describes."""
    if not (path := os.environ.get("NOTIFY_SOCKET")):
        return
    address = "\0" + path[1:] if path.startswith("@") else path
    every_s = min(int(os.environ.get("WATCHDOG_USEC", 30_000_000)) / 1e6 / 3, _LONGEST_STEP_S)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
        notices.setblocking(False)
        while True:
            if is_well():
                with suppress(OSError):
                    notices.sendto(b"READY=1\nWATCHDOG=1", address)
            await asyncio.sleep(every_s)
