"""Whether this CPU keeps up with the beds."""

import time
from functools import cache

from wheezewatch.cli.checking.verdict import Check
from wheezewatch.cli.config.sections import BedSection, Config
from wheezewatch.cli.warming import get_ready
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.processes import usable_cores

TRIAL_S = 10.0
COMFORTABLE_LOAD = 0.6
SOUND_CARD_RATE_HZ = 48_000


def check_speed(config: Config) -> Check:
    """A bed whose sound comes over ZeroMQ is not known in advance, so it counts as five microphones."""
    beds = [(bed.analysis.cas_settings(), *_microphones(bed)) for bed in config.beds.values()]
    beds = beds or [(config.analysis.cas_settings(), len(SITES), PatientSettings.rate_hz)]
    get_ready(settings for settings, *_ in beds)
    needed = sum(count * _cores_per_microphone(settings, rate_hz) for settings, count, rate_hz in beds)
    microphones = sum(count for _, count, _ in beds)
    cores = min(config.cores or usable_cores(), usable_cores())
    load = needed / min(cores, len(beds))  # a bed has one core at most
    text = f"{microphones} microphone(s) take {needed:.0%} of one core, and there are {cores}"
    if load <= COMFORTABLE_LOAD:
        return Check(
            "ok", "speed", f"{text}: room for about {microphones * COMFORTABLE_LOAD * cores / needed:.0f}"
        )
    return Check("note" if load < 1 else "FAILED", "speed", f'{text}: try preset = "light" in [analysis]')


def _microphones(bed: BedSection) -> tuple[int, float]:
    if count := sum(
        bool(name) and name != card.flow_channel for card in bed.microphone for name in card.channels
    ):
        return count, max(card.rate_hz or SOUND_CARD_RATE_HZ for card in bed.microphone)
    return len(SITES), PatientSettings.rate_hz


@cache
def _cores_per_microphone(settings: CasSettings, rate_hz: float) -> float:
    frames = list(SimulatedPatient(PatientSettings(rate_hz=rate_hz, episodes=False)).frames(TRIAL_S))
    started_s = time.process_time()
    for _ in monitor_frames(frames, MonitorSettings(cas=settings), tiles=True):
        pass
    return (time.process_time() - started_s) / TRIAL_S / len(SITES)
