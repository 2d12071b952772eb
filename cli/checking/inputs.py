"""Opens each input, and looks at what it delivers."""

from collections.abc import Iterator
from contextlib import closing

from wheezewatch.cli.checking.hearing import ADVICE, hear
from wheezewatch.cli.checking.verdict import Check
from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.warming import get_ready
from wheezewatch.devices.blocking import DeviceLostError
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.lsl import LslSettings, LslSource
from wheezewatch.devices.microphone.cards import find_microphone, list_microphones
from wheezewatch.devices.microphone.memory import CardMemory
from wheezewatch.devices.microphone.source import MicrophoneSettings, MicrophoneSource
from wheezewatch.devices.replay import ReplaySettings
from wheezewatch.devices.serial_flow.source import SerialFlowSettings, SerialFlowSource
from wheezewatch.stream.monitor.settings import MonitorSettings

LISTEN_S = 4.0
_LEFT_ALONE = "is left to the monitor that is running, whose page shows its signal"


def check_inputs(config: Config, *, running: bool) -> Iterator[Check]:
    """A monitor that is `running` keeps its devices: opening a serial port resets many boards."""
    if not any(bed.microphone for bed in config.beds.values()):
        yield _any_audio()
    memory = CardMemory(config.store.data_dir).detached()
    for bed in config.beds.values():
        for settings in bed.microphone:
            try:
                yield from _microphone(settings, memory, bed.monitor_settings(), running)
            except SourceError as error:
                yield Check("FAILED", "audio", f"bed {settings.bed!r}: {error}")
        for sensor in bed.serial_flow:
            yield Check("note", "flow", f"{sensor.port} {_LEFT_ALONE}") if running else _flow(sensor)
        yield from map(_lsl, bed.lsl)
        yield from map(_replay, bed.replay)


def _any_audio() -> Check:
    try:
        count = len(list_microphones())
    except SourceError as error:
        return Check("note", "audio", f"{error} (no microphone is configured)")
    return Check(
        "ok" if count else "note", "audio", f"{count} input(s) found; `wheezewatch devices` lists them"
    )


def _microphone(
    settings: MicrophoneSettings, memory: CardMemory, monitoring: MonitorSettings, running: bool
) -> Iterator[Check]:
    source = MicrophoneSource(settings, memory)
    name = source.card or settings.device
    if running and (card := find_microphone(name, exactly=source.card is not None)).in_use:
        yield Check("note", "audio", f"{card.name} {_LEFT_ALONE}")
        return
    get_ready([monitoring.cas])
    heard = [vitals for _, vitals in hear(source, monitoring, LISTEN_S) if vitals is not None]
    if not heard:
        yield Check("note", "audio", f"{source.card} can be opened, but gives bed {settings.bed!r} no sound")
    for each in heard[-1].channels if heard else ():
        subject = f"{each.channel} of bed {settings.bed!r}, on {source.card}"
        if each.quality == "good":
            yield Check("ok", "audio", f"{subject}: sound at {each.level_db:.0f} dB of full scale")
        else:
            broken = each.quality in ("flat", "silent", "clipped")
            yield Check("FAILED" if broken else "note", "audio", f"{subject}: {ADVICE[each.quality]}")


def _flow(sensor: SerialFlowSettings) -> Check:
    readings: list[float] = []
    try:
        with closing(SerialFlowSource(sensor).read_once()) as frames:
            for frame in frames:
                readings += frame.samples[:, 0].tolist()
                if frame.end_index >= LISTEN_S * frame.rate_hz:
                    break
    except DeviceLostError as error:
        return Check("FAILED", "flow", str(error))
    low, high = min(readings), max(readings)
    if low == high:
        return Check("note", "flow", f"{sensor.port} stands at {low:.2f} L/s: breathe through the sensor")
    return Check("ok", "flow", f"{sensor.port} reads from {low:.2f} to {high:.2f} L/s")


def _lsl(settings: LslSettings) -> Check:
    try:
        with closing(LslSource(settings).read_once()) as frames:
            return Check("ok", "lsl", f"{settings.name!r} delivers at {next(frames).rate_hz:g} Hz")
    except (DeviceLostError, SourceError) as error:
        return Check("FAILED", "lsl", str(error))


def _replay(replay: ReplaySettings) -> Check:
    try:
        return Check("ok", "replay", f"{replay.open().duration_s:.0f} s of recording for bed {replay.bed!r}")
    except SourceError as error:
        return Check("FAILED", "replay", str(error))
