"""A small, seeded form of the yardstick's first rows. The model has heard these chests, not the attacks."""

import numpy as np
import pytest

from training.corpus import load_corpora
from training.trials.attacks import LIFTS_DB, RUNGS, lifted, with_attack
from training.trials.outcomes import EITHER_ALERT, SENSOR_ALERTS, counted_share, raised_s, run, still_open
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

DEVICES = ("sprsound", "icbhi", "kauh", "paced")


@pytest.fixture(scope="module")
def chest(data):
    corpus = load_corpora([data / name for name in ("lung", "more", "adults")])

    def joined(device, label, number, seconds):
        chosen = [r for r in corpus if (r.set, r.label) == (device, label)]
        subject = sorted({r.subject for r in chosen})[number]
        return np.resize(
            np.concatenate([r.sound() for r in chosen if r.subject == subject][:4]), seconds * RATE_HZ
        )

    return joined


@pytest.mark.parametrize("seed", range(len(DEVICES)), ids=DEVICES)
@pytest.mark.parametrize("rung", RUNGS, ids=lambda rung: rung.name)
def test_an_attack_is_told_as_wheeze_and_most_of_it_counts(chest, rung, seed):
    sound, wheezes = with_attack(chest(DEVICES[seed], "normal", 0, 40), rung, seed)
    result = run(sound, CasSettings())
    assert raised_s(result, ("wheeze",))
    assert not raised_s(result, SENSOR_ALERTS)
    assert counted_share(result, wheezes) >= 0.7


@pytest.mark.parametrize(("seed", "worse"), [(0, RUNGS[2]), (2, RUNGS[3])], ids=["severe", "extreme"])
def test_an_alert_stays_open_and_rises_when_mild_wheeze_turns_worse(chest, seed, worse):
    stages = [(RUNGS[0], 40), (worse, 100)]
    sound = np.concatenate(
        [with_attack(chest(DEVICES[seed], "normal", 0, s), rung, seed)[0] for rung, s in stages]
    )
    result = run(sound, CasSettings())
    assert still_open(result)
    assert [
        (alert["kind"], alert["priority"]) for alert in result["alerts"] if alert["kind"] != "fast-breathing"
    ] == [("wheeze", "high")]


def test_real_wheezes_never_alert_less_for_being_louder(chest):
    sounds = [chest(device, "cas", number, 30) for device in DEVICES[:3] for number in range(3)]
    told = [
        sum(bool(raised_s(run(lifted(sound, lift_db), CasSettings()), EITHER_ALERT)) for sound in sounds)
        for lift_db in LIFTS_DB
    ]
    assert told[0] > 0
    assert told == sorted(told)


def test_wheeze_that_hides_the_breaths_is_not_taken_for_a_fallen_microphone(data):
    [recording] = [r for r in load_corpora([data / "adults"]) if r.path.name.startswith("DP33_")]
    result = run(np.resize(recording.sound(), 40 * RATE_HZ), CasSettings())
    assert [alert["kind"] for alert in result["alerts"]] == ["wheeze"]
    assert result["usable_s"] > 38


def test_wheeze_in_step_with_the_heart_counts(chest):
    # In and out at 40 breaths a minute, beside a heart at 80.
    beat, times_s = round(0.75 * RATE_HZ), np.arange(round(0.3 * RATE_HZ)) / RATE_HZ
    sound, rng = chest("sprsound", "normal", 0, 45), np.random.default_rng(0)
    sound /= sound.std()
    thump = np.sin(2 * np.pi * 90 * times_s) * np.exp(-times_s / 0.015)
    for number in range(59):
        hz = rng.normal(380, 10) + rng.normal(-150, 30) * times_s
        tone = np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) * np.hanning(len(hz)) ** 0.5
        for at_s, part in ((0, 12 * thump), (0.3, 8 * thump), (0.38, 3 * tone * (number > 20))):
            sound[number * beat + round(at_s * RATE_HZ) :][: len(part)] += part
    result = run(sound, CasSettings())
    assert result["heart_rate_per_min"] == pytest.approx(80, abs=3)
    assert still_open(result)
    assert sum(not event["isolated"] for event in result["events"]) >= 30
