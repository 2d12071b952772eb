import numpy as np
import pytest
import soundfile

from support.tones import RATE_HZ, breath, glide
from wheezewatch.dsp.listening.quality import QualityJudge
from wheezewatch.dsp.resample import to_analysis_band

DURATION_S = 16
TIMES_S = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
LATER = TIMES_S >= 8
HISS = np.random.default_rng(1).normal(size=len(TIMES_S))
HUM = sum(np.sin(2 * np.pi * 60.02 * k * TIMES_S) / k for k in range(1, 8))
BREATHING = breath(DURATION_S) * (0.2 + np.sin(np.pi * TIMES_S / 1.7) ** 2) + 0.02 * HISS
VOICE = sum(glide(DURATION_S, 9, 11, 220 * k, 260 * k, snr_db=14) for k in (1, 2, 3))


def verdicts(raw, ambient=None, rate_hz=RATE_HZ):
    judge, size = QualityJudge(rate_hz), round(0.32 * rate_hz)
    sound = to_analysis_band(raw, rate_hz)
    return [
        judge.judge(
            raw[hop * size :][:size],
            sound[hop * 1000 :][:1000],
            None if ambient is None else ambient[hop * 1000 :][:1000],
        )
        for hop in range(len(raw) // size)
    ]


def during(found, start_s, end_s=DURATION_S):
    return set(found[int(np.ceil(start_s / 0.32)) : int(end_s / 0.32)])


@pytest.mark.parametrize("gain", [-1e-6, 0.01, 3000])
@pytest.mark.parametrize(
    ("later", "quality"),
    [
        (BREATHING, "good"),
        (BREATHING / 100, "good"),
        (BREATHING + 10 * HUM, "good"),
        (0 * HISS, "flat"),
        (0 * HISS + 0.3, "flat"),
        (0.05 * HISS, "detached"),
        (0.3 * HUM + 0.01 * HISS, "detached"),
        (0.3 * HUM, "detached"),
        (BREATHING + 20 * breath(DURATION_S, seed=2), "drowned"),
    ],
    ids=["breath", "quieter", "under hum", "silence", "stuck", "hiss", "hum and hiss", "hum", "fan"],
)
def test_a_change_is_named_within_five_seconds_at_any_gain(later, quality, gain):
    found = verdicts(gain * np.where(LATER, later, BREATHING))
    assert during(found, 0, 8) == {"good"}
    assert during(found, 13) == {quality}


def test_a_sensor_that_never_heard_a_body_is_detached_within_three_seconds():
    assert during(verdicts(HISS), 2.5) == {"detached"}


def test_a_knock_does_not_make_a_detached_sensor_good_for_long():
    assert verdicts(HISS + 30 * HISS[::-1] * (np.abs(TIMES_S - 9.1) < 0.02))[8:].count("good") <= 1


def test_a_sensor_that_is_put_back_is_good_within_a_second():
    assert during(verdicts(np.where(LATER, BREATHING, 0.05 * HISS)), 9) == {"good"}


def test_heartbeats_keep_a_breath_hold_good():
    beats = 5 * np.sin(2 * np.pi * 90 * TIMES_S) * np.exp(-(((TIMES_S % 0.4 - 0.1) / 0.015) ** 2))
    assert set(verdicts(np.where(LATER, 0.05 * HISS, BREATHING) + beats)) == {"good"}


def test_a_very_loud_wheeze_is_good():
    assert set(verdicts(BREATHING + glide(DURATION_S, 9.2, 10.3, 400, 480, snr_db=40))) == {"good"}


def test_only_heavy_clipping_is_unusable():
    assert set(verdicts(BREATHING.clip(-1.5, 1.5))) == {"good"}
    assert set(verdicts(BREATHING.clip(-0.05, 0.05))) == {"clipped"}


def test_a_signal_of_few_bits_is_not_clipped():
    assert "clipped" not in verdicts(np.round(BREATHING / 2) / 32768)


def test_scraping_is_rubbing_until_it_stops():
    scrapes = 25 * HISS * (TIMES_S % 0.16 < 0.02) * LATER * (TIMES_S < 12)
    found = verdicts(BREATHING + scrapes)
    assert during(found, 9, 12) == {"rubbing"}
    assert during(found, 12.3) == {"good"}


@pytest.mark.parametrize("ambient_gain", [0.01, 100])
@pytest.mark.parametrize(
    ("at_chest", "in_room", "quality"),
    [(1, 1, "drowned"), (0, 1, "good"), (1, 0.003, "good")],
    ids=[
        "a voice in the room",
        "a voice that does not reach the chest",
        "a wheeze that is heard in the room",
    ],
)
def test_an_ambient_microphone_tells_the_room_from_the_chest(at_chest, in_room, quality, ambient_gain):
    ambient = ambient_gain * (in_room * np.roll(VOICE, -9) + 0.02 * HISS[::-1])
    found = verdicts(BREATHING + at_chest * VOICE, ambient)
    assert during(found, 9, 11) == {quality}
    assert during(found, 11.3) == {"good"}


@pytest.mark.parametrize("samples", [0, 1, 500])
def test_a_short_last_hop_keeps_the_verdict(samples):
    judge = QualityJudge(RATE_HZ)
    for hop in HISS.reshape(-1, 1000)[:10]:
        judge.judge(hop, hop, None)
    assert judge.judge(HISS[:samples], HISS[:samples], None) == "detached"


@pytest.mark.parametrize("name", ["40976541_2.7_1_p1_3305", "41267028_0.3_0_p3_2239"])
def test_real_wheezing_is_good_even_40_db_down(data, name):
    raw, rate_hz = soundfile.read(data / "lung" / "sprsound" / f"{name}.flac")
    found = verdicts(raw, rate_hz=rate_hz)
    assert found.count("good") >= len(found) - 1
    assert verdicts(raw / 100, rate_hz=rate_hz) == found


@pytest.mark.parametrize("bits", [8, 16])
def test_a_signal_of_a_few_steps_is_not_clipped_but_one_at_full_scale_is(bits):
    steps, level = 2 ** (bits - 1), BREATHING / BREATHING.std()
    assert "clipped" not in verdicts(np.floor(0.7 * level) / steps)
    assert set(verdicts(np.floor(100 * steps * level).clip(-steps, steps - 1) / steps)) == {"clipped"}
