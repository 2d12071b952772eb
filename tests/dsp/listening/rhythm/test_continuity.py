import numpy as np
import pytest
import soundfile
import soxr

from support.rhythms import breathing, heartbeats, hiss, hops, play
from support.tones import RATE_HZ
from wheezewatch.dsp.listening.rhythm.tracker import RhythmTracker

STOP_S = 32


def verdicts(before, after):
    """By the seconds since the airflow stopped."""
    tracker, found = RhythmTracker(), {}
    for hop in hops(np.concatenate((before[: STOP_S * RATE_HZ], after))):
        play(tracker, [hop])
        if hop[0] > STOP_S:
            found[hop[0] - STOP_S] = tracker.breathing_since(STOP_S)
    return found


@pytest.mark.parametrize("per_min", [12, 25, 55])
def test_breathing_that_goes_on_is_vouched_for_but_not_at_once(per_min):
    sound = breathing(per_min, STOP_S + 60)
    found = verdicts(sound, sound[STOP_S * RATE_HZ :])
    assert not any(verdict for seconds, verdict in found.items() if seconds < 8)
    assert all(verdict for seconds, verdict in found.items() if seconds >= 12)


@pytest.mark.parametrize("after", [hiss(30), heartbeats(60, 30, murmur=1), breathing(50, 30)])
def test_other_sound_is_not_the_same_breathing(after):
    assert not any(verdicts(breathing(20, STOP_S), after).values())


def test_breathing_that_only_began_then_is_not_vouched_for():
    assert not any(verdicts(hiss(STOP_S), breathing(20, 30)).values())
    assert not RhythmTracker().breathing_since(0)


def _read(path):
    sound, rate_hz = soundfile.read(path)
    return soxr.resample(sound / sound.std(), rate_hz, RATE_HZ)


def test_on_real_recordings(data):
    chests = [_read(path) for path in sorted((data / "more" / "paced").glob("*_18.flac"))[::4]]
    went_on = [verdicts(chest, chest[STOP_S * RATE_HZ :][: 20 * RATE_HZ])[20] for chest in chests]
    assert np.mean(went_on) >= 0.5
    for name in ("heart-cinc", "voice", "events", "cry"):
        paths = sorted((data / "more" / name).glob("*.flac"))
        for number, chest in enumerate(chests):
            after = np.concatenate(
                [_read(path) for path in paths[10 * number :][: 1 if "heart" in name else 10]]
            )
            assert not any(verdicts(chest, np.resize(after, 20 * RATE_HZ)).values())
