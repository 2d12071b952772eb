import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from support.beds import FLOW_HZ, cut, only, steady_flow
from wheezewatch.dsp.listening.cas.results import Cas, Component
from wheezewatch.stream.findings import Alert, Memory
from wheezewatch.stream.monitor import assessor as assessing
from wheezewatch.stream.monitor.hearing import events
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.rules.pace import PaceRules
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import Found, Heard
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.offline import monitor_frames


def spell(seconds, quality="good", level_db=-40, wheeze_s=0.0, noisy=False):
    """A breath takes 12 hops, and its wheeze is 15 dB over its sound."""
    return [(quality, level_db, wheeze_s, noisy)] * round(seconds / 0.32)


def assessed(*spells, inherited=()):
    labels = Labels("bed", SimpleNamespace(origin=0.0, time_of=float))
    assessor, found = assessing.Assessor(labels, MonitorSettings(), inherited, Memory(bed="bed", time=0)), []
    for number, (quality, level_db, wheeze_s, noisy) in enumerate(hop for each in spells for hop in each):
        start_s, end_s = 0.32 * number, 0.32 * (number + 1)
        loud = 0.32 * (11 - number % 12) < wheeze_s
        moment = [Heard("chest", start_s, end_s, quality, level_db + 15 * loud, noisy=noisy)]
        if wheeze_s and number % 12 == 11:
            cas = Cas((Component(end_s - wheeze_s, end_s, 500, 15, 0, ()),), 0.99, False)
            moment.append(Found("chest", end_s, 0.0, f"group {number}", cas))
        found += assessor.take(moment)
    return assessor, found


def alerts_of(*spells, inherited=()):
    return only(assessed(*spells, inherited=inherited)[1], Alert)


def story(alerts):
    return [(alert.kind, alert.priority, alert.state) for alert in alerts]


def test_wheeze_escalates_with_its_rate_as_one_alert_that_then_latches():
    alerts = alerts_of(spell(60, wheeze_s=0.6), spell(60, wheeze_s=2.0), spell(120))
    assert story(alerts) == [
        ("wheeze", "medium", "active"),
        ("wheeze", "high", "active"),
        ("wheeze", "high", "latched"),
    ]
    assert len({alert.id for alert in alerts}) == 1


def test_noisy_breathing_is_told_and_gives_way_to_wheeze():
    assert not alerts_of(spell(15, noisy=True), spell(60))
    assert story(alerts_of(spell(30, noisy=True), spell(20, wheeze_s=0.6, noisy=True))) == [
        ("noisy-breathing", "medium", "active"),
        ("noisy-breathing", "medium", "closed"),
        ("wheeze", "medium", "active"),
    ]


def test_noisy_breathing_ends_only_on_breathing_that_is_heard():
    def ended_s(*spells):
        alerts = alerts_of(spell(30, noisy=True), *spells)
        return [alert.ended_time for alert in alerts if alert.kind == "noisy-breathing"][-1]

    assert ended_s(spell(100, quality="flat")) is None
    assert ended_s(spell(100)) == pytest.approx(60, abs=1)


def test_a_wheeze_alert_goes_on_while_the_breathing_is_noisy_whatever_the_tones_are_called():
    raised, ended = alerts_of(spell(20, wheeze_s=0.6), spell(300, noisy=True), spell(60))
    assert (raised.kind, ended.kind, ended.ended_time) == ("wheeze", "wheeze", pytest.approx(350, abs=1))


def test_stridor_is_high(monkeypatch):
    monkeypatch.setattr(events, "name_cas", lambda *_: "stridor")
    assert ("stridor", "high", "active") in story(alerts_of(spell(20, wheeze_s=0.6)))


@pytest.mark.parametrize("quality", ["good", "detached"])
def test_breath_sounds_that_fade_after_wheeze_are_a_silent_chest(quality):
    alerts = alerts_of(spell(120, wheeze_s=1.0), spell(600, quality, level_db=-53))
    (silent,) = [alert for alert in alerts if alert.kind == "silent-chest"]
    assert (silent.priority, silent.state) == ("high", "active")
    assert silent.start_s < 120 + 45


def test_the_mere_end_of_loud_wheeze_is_not_a_silent_chest():
    assert {alert.kind for alert in alerts_of(spell(120, wheeze_s=1.2), spell(200))} == {"wheeze"}


def test_breathing_that_grows_quiet_without_wheeze_is_no_alert():
    assert not alerts_of(spell(120), spell(200, level_db=-55))


@pytest.mark.parametrize(
    ("quality", "kind"),
    [
        ("flat", "sensor-detached"),
        ("detached", "sensor-detached"),
        ("clipped", "sensor-clipped"),
        ("drowned", "cannot-hear"),
    ],
)
def test_a_lasting_fault_is_a_technical_alert_that_ends_with_it(quality, kind):
    alerts = [alert for alert in alerts_of(spell(5), spell(40, quality), spell(20)) if alert.kind == kind]
    assert [(alert.category, alert.state) for alert in alerts] == [
        ("technical", "active"),
        ("technical", "closed"),
    ]


def test_turning_over_in_bed_is_no_alert():
    assert not alerts_of(*[spell(20), spell(3, "clipped"), spell(5, "rubbing"), spell(3, "detached")] * 5)


def test_a_new_monitor_keeps_an_inherited_alert_while_its_cause_lasts():
    (before,) = alerts_of(spell(20, wheeze_s=0.6))
    (ended,) = alerts_of(spell(100, wheeze_s=0.6), spell(100), inherited=(before,))
    assert ended.id == before.id
    assert ended.ended_time > 130


def test_what_is_remembered_stops_growing():
    early, late = (len(pickle.dumps(assessed(spell(60 * minutes, wheeze_s=1))[0])) for minutes in (13, 39))
    assert late < 1.1 * early


def flow_alerts(*pieces, **thresholds):
    flow = np.concatenate(pieces)
    settings = MonitorSettings(thresholds=Thresholds(**thresholds))
    return only(monitor_frames(cut(flow, "flow", 2), settings), Alert)


def still(seconds):
    return np.random.default_rng(0).normal(0, 0.003, seconds * FLOW_HZ)


def test_apnoea_is_high_and_dated_from_the_last_breath():
    raised, ended = flow_alerts(steady_flow(40), still(25), steady_flow(20))
    assert story([raised, ended]) == [("apnoea", "high", "active"), ("apnoea", "high", "latched")]
    assert (raised.start_s, ended.ended_time) == pytest.approx((40, 65.5), abs=1.5)


def test_a_pause_under_the_limit_is_no_apnoea():
    assert not flow_alerts(steady_flow(40), still(15), steady_flow(20))


def test_a_dead_flow_sensor_is_said_to_be_one_and_is_no_apnoea():
    assert story(flow_alerts(steady_flow(40), np.zeros(60 * FLOW_HZ))) == [
        ("flow-doubtful", "medium", "active")
    ]


@pytest.mark.parametrize(
    ("per_min", "preset", "kinds"),
    [
        (45, "adult", ["fast-breathing"]),
        (45, "infant", []),
        (15, "infant", ["slow-breathing"]),
        (15, "adult", []),
    ],
)
def test_the_breathing_rate_is_judged_by_age(per_min, preset, kinds):
    assert [alert.kind for alert in flow_alerts(steady_flow(80, per_min), preset=preset)] == kinds


def test_fast_breathing_alerts_though_sound_gives_its_rate_only_half_the_time():
    rules = PaceRules(Thresholds())
    held = [bool(rules.conditions(rate, rate and "sound", 1.0)) for rate in ([45] * 20 + [None] * 20) * 5]
    assert all(held[60:])
