import numpy as np
import pytest

from support.tones import RATE_HZ, breath, glide
from training.trials.attacks import RUNGS, tune, with_attack
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.decision.safety_net import SafetyNet
from wheezewatch.dsp.listening.lookout import Lookout
from wheezewatch.dsp.listening.pictures import Painter
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import Windower

SECONDS = 40
BREATHING = breath(SECONDS) * (0.15 + np.abs(np.sin(np.pi * np.arange(SECONDS * RATE_HZ) / RATE_HZ / 1.6)))


def caught_s(sound, from_room=False):
    net, painter, times_s = SafetyNet(), Painter(), []
    for window in Windower(RATE_HZ, 0).feed(sound):
        net.hear(painter.paint(window.sound), from_room=from_room)
        times_s += [window.stop / RATE_HZ] * net.caught
    return times_s


@pytest.mark.parametrize("rung", RUNGS[2:], ids=lambda rung: rung.name)
@pytest.mark.parametrize("gain", [1e-3, 1])
def test_loud_tones_with_each_breath_are_caught_from_ten_seconds_on(rung, gain):
    times_s = caught_s(gain * with_attack(BREATHING, rung, 0)[0])
    assert times_s[0] < 12
    assert len(times_s) > 0.95 * (SECONDS - 12) / 0.32


@pytest.mark.parametrize(
    "other",
    [
        np.zeros(1),
        glide(SECONDS, 0, SECONDS, 200, snr_db=20),
        glide(SECONDS, 12, 24, 200, 600, snr_db=20),
        sum(glide(SECONDS, at_s, at_s + 0.2, 880, snr_db=20) for at_s in range(0, SECONDS, 2)),
        10 * tune(0, SECONDS * RATE_HZ),
    ],
    ids=["nothing", "hum", "one long tone", "brief beeps", "music"],
)
def test_what_does_not_come_and_go_like_breathing_is_not(other):
    assert not caught_s(BREATHING + other)


def test_it_lets_go_one_slow_breath_after_the_last_tone():
    assert caught_s(np.r_[with_attack(BREATHING, RUNGS[3], 0)[0], BREATHING])[-1] < SECONDS + 7


def test_what_a_room_microphone_hears_as_well_is_not_caught():
    assert not caught_s(with_attack(BREATHING, RUNGS[3], 0)[0], from_room=True)


def test_such_tones_are_a_sign_of_a_body_though_the_network_hears_none(monkeypatch):
    def deaf(self, moment, feed=Lookout.feed):
        feed(self, moment)
        self.body = self.breathing = 0.0
        return [], []

    monkeypatch.setattr(Lookout, "feed", deaf)
    sound = with_attack(BREATHING, RUNGS[3], 0)[0]
    hops = ChannelAnalyzer(RATE_HZ, 0, CasSettings()).feed(sound, watched=False)
    assert {(hop.quality, hop.breathing, hop.noisy) for hop in hops if hop.start_s > 15} == {
        ("good", 1, True)
    }
