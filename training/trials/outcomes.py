"""Plays a trial or a recording through a bed's monitor, and reads the result."""

from training.corpus import Recording
from training.trials import synthetic
from training.trials.streams import Trial
from wheezewatch.cli.batch import Job
from wheezewatch.devices import ChannelChoice
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.summary import Spans
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.offline.gathering import Gathering, Row

WHEEZE_ALERTS, SENSOR_ALERTS = ("wheeze", "stridor"), ("sensor-detached", "cannot-hear")
EITHER_ALERT = (*WHEEZE_ALERTS, "noisy-breathing")

Case = Trial | Recording | synthetic.Trial


def hear(case: Case, settings: CasSettings) -> Row:
    """What `analyze --json` says of it."""
    if isinstance(case, Recording):
        return Job(ChannelChoice(), MonitorSettings(cas=settings)).analyze([case.path])
    return run(
        case.make() if isinstance(case, Trial) else to_analysis_band(case.sound, case.rate_hz), settings
    )


def run(sound: Floats, settings: CasSettings) -> Row:
    gathering = Gathering()
    samples = (sound / (2 * abs(sound).max()))[:, None].astype("float32")
    frame = Frame("trial", "chest", "sound", ANALYSIS_RATE_HZ, ("chest",), 0, samples)
    for finding in monitor_frames([frame], MonitorSettings(cas=settings)):
        gathering.add(finding)
    return gathering.result(len(sound) / ANALYSIS_RATE_HZ)


def raised_s(result: Row, kinds: tuple[str, ...], from_s: float = 0.0) -> list[float]:
    """How long after `from_s` each alert of these kinds was raised."""
    starts_s = [alert["start_s"] - from_s for alert in result["alerts"] if alert["kind"] in kinds]
    return sorted(at_s for at_s in starts_s if at_s >= 0)


def still_open(result: Row) -> bool:
    """Whether the first wheeze alert never ended."""
    return next((alert["end_s"] is None for alert in result["alerts"] if alert["kind"] == "wheeze"), False)


def counted_share(result: Row, wheezes: tuple[tuple[float, float], ...]) -> float:
    """Of the time of these wheezes, what lies under events that count."""
    counted = Spans()
    for event in result["events"]:
        if not event["isolated"]:
            counted.add(event["start_s"], event["end_s"])
    return sum(counted.seconds(*span) for span in wheezes) / sum(end - start for start, end in wheezes)
