"""Real recordings through a bed's monitor. The model has heard them, so this is no test of accuracy."""

import numpy as np
import pytest

from support.beds import FLOW_HZ, cut, interleaved, only, steady_flow
from training.corpus import load_corpora
from training.detector import sounds
from training.detector.mixing import coloured_like, low_passed, rms
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ
from wheezewatch.stream.findings import Alert, CasEvent, Excerpt, Minute, Sound, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.offline import monitor_frames


@pytest.fixture(scope="module")
def real(data):
    corpus = load_corpora([data / "lung", data / "more"])

    def joined(seconds, named, content=None, pause_s=0.0):
        """The recordings with `named` in their path, one after another and over again, at unit power."""
        chosen = [r for r in corpus if named in r.path.as_posix() and content in (None, r.content)][:12]
        pieces = [np.r_[(sound := r.sound()) / rms(sound), np.zeros(int(pause_s * RATE_HZ))] for r in chosen]
        return np.resize(np.concatenate(pieces), seconds * RATE_HZ)

    return joined


@pytest.fixture(scope="module")
def breathing(real):
    return real(60, "paced/2023022311301_thinklabs_18")


@pytest.fixture(scope="module")
def wheezy(real):
    return real(40, "sprsound/40976541", "cas")


def heard(*sound, flow=(), **settings):
    sound = np.concatenate(sound)
    channels = ("left", "right") if sound.ndim == 2 else ("chest",)
    streams = [cut(sound / np.abs(sound).max() / 2, "sound", 2, rate_hz=RATE_HZ, channels=channels)]
    streams += [cut(flow, "flow", 2)] if len(flow) else []
    return list(monitor_frames(interleaved(*streams), MonitorSettings(**settings)))


def kinds(findings):
    return {alert.kind for alert in only(findings, Alert)}


def on_the_chest(sound, level_db=15):
    sound = low_passed(sound, 350, 4)
    return sound / rms(sound) * 10 ** (level_db / 20)


@pytest.mark.parametrize("content", ["speech", "cry"])
def test_the_patients_own_voice_is_voice_and_raises_no_wheeze_alert(real, breathing, content):
    findings = heard(breathing + on_the_chest(real(60, "more/", content, pause_s=0.5)))
    assert "wheeze" not in kinds(findings)
    assert sum(minute.voice_s for minute in only(findings, Minute)) > 15


def test_a_childs_high_wheezes_are_found_though_far_weaker_than_the_breath(real):
    events = only(heard(real(9, "40976541_2.7_1_p4_3301")), CasEvent)
    assert {2, 5} <= {
        round(each.start_s) for each in events if each.mean_hz > 600 and each.intensity_db < -20
    }


def test_a_child_who_cries_in_the_next_bed_raises_no_wheeze_alert(real):
    cry = real(40, "more/cry/21c07aff-0a8d-4e74-ad5e-e3c7f7bcb11b-1430105653796", pause_s=1)
    far = low_passed(sounds.reverberant(np.random.default_rng(0), cry), 800, 2)
    assert "wheeze" not in kinds(heard(real(40, "sprsound/", "normal") + 0.1 * far / rms(far)))


def test_murmurs_count_as_no_wheeze(real):
    assert sum(minute.total.events for minute in only(heard(real(60, "pascal", "murmur")), Minute)) == 0


def test_wheeze_between_words_still_alerts(real, wheezy):
    assert "wheeze" in kinds(heard(wheezy + on_the_chest(real(40, "more/voice", pause_s=4), 10)))


def test_wheeze_beside_a_murmur_still_alerts(real, wheezy):
    assert "wheeze" in kinds(heard(wheezy + real(40, "pascal", "murmur")))


def test_no_clip_is_kept_of_a_voice(real, wheezy):
    findings = heard(wheezy + on_the_chest(real(40, "more/voice", pause_s=6), 10), clips=True)
    voices = [sound for sound in only(findings, Sound) if sound.kind == "voice"]
    clips = [
        (each.start_s, each.start_s + len(each.wav) / 16_000) for each in only(findings, Excerpt) if each.wav
    ]
    assert voices
    assert 0 < len(clips) < len({event.group for event in only(findings, CasEvent)})
    for start_s, end_s in clips:
        assert all(min(end_s, voice.end_s) - max(start_s, voice.start_s) < 0.3 for voice in voices)


@pytest.mark.parametrize("on_chest_s", [0, 15])
@pytest.mark.parametrize("room", ["voice/", "Clock_tick_1", "music"])
def test_a_microphone_in_a_room_is_not_taken_for_a_calm_patient(real, breathing, room, on_chest_s):
    sound = sounds.music(np.random.default_rng(1), 45 * RATE_HZ) if room == "music" else real(45, room)
    sound = coloured_like(sound, breathing, whiten=False) if on_chest_s else sound
    findings = heard(breathing[: on_chest_s * RATE_HZ], 0.5 * sound / rms(sound))
    [alert, *_] = only(findings, Alert)
    assert alert.kind == "sensor-detached"
    assert "check the patient and the microphone" in alert.text
    last = only(findings, Vitals)[-1]
    assert (last.wheeze_rate, last.breathing_rate_per_min, last.heart_rate_per_min) == (None, None, None)


def test_a_wheeze_alert_does_not_clear_when_the_microphone_falls_off(real, wheezy):
    alerts = only(heard(wheezy[: 20 * RATE_HZ], real(80, "voice/")), Alert)
    assert [alert.ended_time for alert in alerts if alert.kind == "wheeze"] == [None]


def test_a_heart_alone_is_a_body_with_a_heart_rate_and_no_breathing_rate(real):
    findings = heard(real(40, "heart-cinc/e00691"))
    assert not kinds(findings)
    assert only(findings, Vitals)[-1].breathing_rate_per_min is None
    assert any(vitals.heart_rate_per_min for vitals in only(findings, Vitals))


def test_breath_sounds_that_stop_while_the_heart_goes_on_are_not_passed_over(real, breathing):
    [alert, *_] = only(heard(breathing[: 30 * RATE_HZ], real(50, "extrahls__201101070953")), Alert)
    assert (alert.kind, alert.text[:21]) == ("cannot-hear", "No breathing is heard")


def test_the_breathing_rate_comes_from_sound_and_is_held_to_its_limits(breathing):
    findings = heard(breathing, thresholds=Thresholds(max_rate_per_min=12))
    last = only(findings, Vitals)[-1]
    assert (last.breathing_rate_per_min, last.breathing_source) == (pytest.approx(18, abs=2), "sound")
    assert kinds(findings) == {"fast-breathing"}


def test_airflow_gives_the_rate_where_there_is_any(breathing):
    last = only(heard(breathing[: 30 * RATE_HZ], flow=steady_flow(30, 12)), Vitals)[-1]
    assert (last.breathing_rate_per_min, last.breathing_source) == (pytest.approx(12, abs=0.5), "flow")


@pytest.mark.parametrize(("sound_stops", "kind"), [(False, "flow-doubtful"), (True, "apnoea")])
def test_a_slipped_mask_is_no_apnoea_while_breathing_is_heard(breathing, sound_stops, kind):
    rng = np.random.default_rng(0)
    flow = np.r_[steady_flow(30, 18), rng.normal(0, 0.003, 28 * FLOW_HZ)]
    after = rng.normal(0, 0.02, 28 * RATE_HZ) if sound_stops else breathing[30 * RATE_HZ : 58 * RATE_HZ]
    assert kinds(heard(breathing[: 30 * RATE_HZ], after, flow=flow)) & {"apnoea", "flow-doubtful"} == {kind}


def test_a_cough_on_two_microphones_is_counted_once(real, breathing):
    sound = breathing[: 24 * RATE_HZ].copy()
    cough = on_the_chest(real(1, "cough-single/5-f-e-11", pause_s=1), 20)
    for at_s in (5, 12, 19):
        sound[at_s * RATE_HZ :][: len(cough)] += cough
    findings = heard(np.column_stack([sound, 0.5 * sound]))
    assert [int(each.start_s + 0.2) for each in only(findings, Sound) if each.kind == "cough"] == [5, 12, 19]
    assert sum(minute.coughs for minute in only(findings, Minute)) == 3
    assert only(findings, Vitals)[-1].coughs_last_hour == 3
