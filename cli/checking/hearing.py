"""Listens to a microphone as the monitor would, for a trial."""

from collections.abc import Generator
from contextlib import closing

from wheezewatch.devices.blocking import DeviceLostError
from wheezewatch.devices.frame import Frame, SourceError
from wheezewatch.devices.microphone.source import MicrophoneSource
from wheezewatch.stream.findings import Vitals
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings

ADVICE = {
    "flat": "silent: it is muted, or nothing is plugged into the card",
    "silent": "silent: it is muted, or nothing is plugged into the card",
    "clipped": "too loud: turn its gain down",
    "detached": "no sign of a body: press it flat on bare skin",
    "drowned": "drowned by the room: make it quieter",
    "rubbing": "rubbing: hold it and its cable still",
}


def hear(
    source: MicrophoneSource, settings: MonitorSettings, duration_s: float
) -> Generator[tuple[Frame, Vitals | None], None, None]:
    """Each frame of sound, with the vitals that it gave rise to, if any. Raises `SourceError`."""
    monitor = BedMonitor(settings)
    try:
        with closing(source.read_once()) as frames:
            for frame in frames:
                if frame.kind == "sound":
                    found = (each for each in monitor.feed(frame) if isinstance(each, Vitals))
                    yield frame, next(found, None)
                if frame.end_index >= duration_s * frame.rate_hz:
                    return
    except DeviceLostError as error:
        raise SourceError(str(error)) from None
