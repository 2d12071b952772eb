"""The chest microphone hears the alarm."""

import numpy as np
import pytest
import soundfile
import soxr

from support.beds import cut, only
from wheezewatch.devices.speaker.bursts import BURSTS
from wheezewatch.dsp.resample import to_analysis_band
from wheezewatch.stream.findings import Alert, CasEvent, Sound, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

CARD_HZ = 48_000
WHEEZY, NORMAL = "40976541_2.7_1_p1_3305", "40138127_14.7_0_p3_139"


def alarm(priority, duration_s, rate_hz=CARD_HZ):
    burst = np.concatenate(list(BURSTS[priority].pieces(rate_hz, BURSTS[priority].every_s)))
    return np.resize(burst, round(duration_s * rate_hz))


def findings(sound):
    found = list(monitor_frames(cut(sound, "sound", 1, rate_hz=CARD_HZ), MonitorSettings()))
    return {
        "wheeze_s": sum(event.end_s - event.start_s for event in only(found, CasEvent)),
        "usable": only(found, Vitals)[-1].usable_share,
        "sounds": len(only(found, Sound)),
        "alerts": {alert.kind for alert in only(found, Alert)},
    }


@pytest.mark.parametrize("priority", BURSTS)
@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_next_to_nothing_of_a_burst_reaches_the_analysis(priority, rate_hz):
    sound = np.pad(alarm(priority, 4, rate_hz), (rate_hz, 0))
    assert to_analysis_band(sound, rate_hz).std() < 10 ** (-100 / 20) * sound.std()


@pytest.mark.parametrize("name", [WHEEZY, NORMAL])
def test_an_alarm_40_db_above_the_chest_is_no_wheeze_and_hides_none(data, name):
    chest, rate_hz = soundfile.read(data / "lung" / "sprsound" / f"{name}.flac")
    chest = np.tile(soxr.resample(0.002 * chest / chest.std(), rate_hz, CARD_HZ), 2)
    beeps = alarm("high", len(chest) / CARD_HZ) / BURSTS["high"].gain * 0.002 * 2**0.5 * 10 ** (40 / 20)
    alone, heard = findings(chest), findings(chest + beeps)
    assert ("wheeze" in alone["alerts"]) == (name == WHEEZY)
    assert heard["alerts"] == alone["alerts"]
    assert heard["sounds"] <= alone["sounds"] + 1
    assert heard["usable"] == pytest.approx(alone["usable"], abs=0.03)
    assert heard["wheeze_s"] == pytest.approx(alone["wheeze_s"], rel=0.1, abs=0.1)
