"""A speaker, as the event loop sees it."""

import asyncio
import json
import subprocess
import sys
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress

from wheezewatch.devices.blocking import DeviceLostError
from wheezewatch.devices.microphone.cards import SERVERS
from wheezewatch.devices.speaker import playback
from wheezewatch.devices.speaker.sound_server import Output

# -P keeps the working directory off the child's import path.
_PLAYBACK = [sys.executable, "-P", "-c", f"from {playback.__name__} import main; main()"]
_FAREWELL_S = 4.0


class Playing:
    """An open card. `ended` is done when it no longer plays."""

    def __init__(
        self, name: str, process: subprocess.Popen[bytes], ended: asyncio.Future[int], output: Output
    ) -> None:
        self.name, self.ended, self.output, self._process = name, ended, output, process
        self._burst: str | None = None

    async def fault(self) -> str | None:
        """Why it cannot be heard, though it plays."""
        return await asyncio.to_thread(self.output.fault, self._process.pid) if self.name in SERVERS else None

    def sound(self, burst: str | None) -> None:
        """Repeat one of `BURSTS`, or none."""
        if burst != self._burst and self._process.stdin is not None and not self._process.stdin.closed:
            self._burst = burst
            with suppress(OSError):  # `ended` tells of that
                self._process.stdin.write(f"{burst or ''}\n".encode())

    async def say_farewell(self) -> None:
        """One burst, after which the card is closed."""
        if self._process.stdin is not None:
            self._process.stdin.close()
        await asyncio.wait([self.ended], timeout=_FAREWELL_S)


class Speaker:
    """`device` is a card's name or a part of it, or None for the default. `volume` is at most 1."""

    def __init__(self, device: str | None = None, volume: float = 1.0) -> None:
        self._device, self._exactly, self._volume = device, False, volume
        self._output = Output()

    @asynccontextmanager
    async def open(self) -> AsyncIterator[Playing]:
        """Raises `DeviceLostError`."""
        loop, request = asyncio.get_running_loop(), json.dumps([self._device, self._exactly, self._volume])
        process, thread = _start(request), ThreadPoolExecutor(1, "speaker")
        assert process.stdout is not None
        try:
            line = await loop.run_in_executor(thread, process.stdout.readline)
            greeting = json.loads(line or '{"error": "PortAudio failed to open it"}')
            if "error" in greeting:
                raise DeviceLostError(greeting["error"])
            # If this card vanishes, the next default or the next match may have nothing plugged in.
            if not (self._device or "").startswith(greeting["name"]):
                self._device = greeting["name"]
            self._exactly = True
            yield Playing(greeting["name"], process, loop.run_in_executor(thread, process.wait), self._output)
        finally:
            process.kill()
            # Not on the loop: a process that is stuck in a driver may take any time to die.
            thread.submit(process.__exit__, None, None, None)
            thread.shutdown(wait=False)


def _start(request: str) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only us."""
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    try:
        return subprocess.Popen(
            [*_PLAYBACK, request], bufsize=0, start_new_session=True, stdin=pipe, stdout=pipe, stderr=nowhere
        )
    except OSError as error:
        raise DeviceLostError(f"its process cannot start: {error.strerror}") from None
