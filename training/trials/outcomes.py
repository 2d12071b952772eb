"""Plays one trial through a bed's monitor. Workers cannot import this from `__main__`."""

from training.trials.streams import Trial
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ
from wheezewatch.stream.findings import Alert
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

Outcome = tuple[float, list[float]]


def run(trial: Trial, settings: CasSettings) -> Outcome:
    """The stream's length, and how long after `from_s` each of its alerts was raised."""
    sound = trial.make()
    samples = (sound / (2 * abs(sound).max()))[:, None].astype("float32")
    frame = Frame("trial", "chest", "sound", ANALYSIS_RATE_HZ, ("chest",), 0, samples)
    raised_s = {
        finding.id: (finding.start_s or 0.0) - trial.from_s
        for finding in monitor_frames([frame], MonitorSettings(cas=settings))
        if isinstance(finding, Alert) and finding.kind in trial.alerts
    }
    return len(sound) / ANALYSIS_RATE_HZ, sorted(at_s for at_s in raised_s.values() if at_s >= 0)
