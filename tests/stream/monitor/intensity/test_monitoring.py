"""Simulated sound and flow, through the whole monitor."""

import functools

import numpy as np
import pytest

from support.beds import cut, interleaved, only
from support.takes import BASES, simulate
from wheezewatch.stream.findings import Alert, BreathHold, BreathIntensity
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.takes.comparison import compare_takes
from wheezewatch.stream.takes.curves import curves_of
from wheezewatch.stream.takes.take import Take

simulated = functools.cache(simulate)
BACKGROUND_DB = -60


def monitor(sound, flow_l_s, frame_s=1.0, **thresholds):
    frames = interleaved(cut(sound, "sound", frame_s, channels=BASES), cut(flow_l_s, "flow", frame_s))
    return list(monitor_frames(frames, MonitorSettings(thresholds=Thresholds(**thresholds))))


@functools.cache
def take(**patient):
    return Take.of(monitor(*simulated(**patient)))


def part(start_s, end_s):
    sound, flow_l_s = simulated()
    return sound[start_s * 4000 : end_s * 4000].copy(), flow_l_s[start_s * 100 : end_s * 100].copy()


def found(comparison):
    return {
        measure for row in comparison.rows for measure, contrast in row.measures.items() if contrast.found
    }


def test_a_known_slope_and_difference_are_recovered_within_1_db_and_raise_the_alert():
    findings = monitor(*simulated(slope_db_per_l_s=5.5, site_gains_db=(0, 0, 0, -9, 2)), asymmetry_alert=True)
    curves = curves_of(Take.of(findings))
    assert [site.fit.slope_db_per_l_s for site in curves.sites.values()] == pytest.approx([5.5, 5.5], abs=1)
    assert [site.fit.intercept_db for site in curves.sites.values()] == pytest.approx([4, 15], abs=1)
    assert curves.pairs["base"].difference_db == pytest.approx(-11, abs=1)
    (alert,) = (alert for alert in only(findings, Alert) if alert.kind == "asymmetry")
    assert alert.text == "Breath sounds are 11 dB quieter at left-base than at right-base"


def test_a_known_response_is_recovered_within_1_db():
    comparison = compare_takes(take(seed=1, wheeze_amount=0.8, site_gains_db=(0, 0, 0, -3, -3)), take())
    changes_db = [row.measures["intensity_db"].change for row in comparison.rows]
    assert changes_db == pytest.approx([3] * 10, abs=1)
    assert found(comparison) == {"intensity_db", "cas_share", "cas_per_breath"}


def test_two_takes_with_no_change_report_none():
    wheezing = {"wheeze_amount": 0.8, "site_gains_db": (0, 0, 0, -3, -3)}
    assert not found(compare_takes(take(seed=1, **wheezing), take(seed=2, **wheezing)))


def test_an_inspiration_with_a_wheeze_is_not_measured():
    wheezing = take(seed=1, wheeze_amount=0.8, site_gains_db=(0, 0, 0, -3, -3))
    inward = [event for event in wheezing.events if event.phase == "inspiration"]
    spoilt = [
        breath.sites[event.channel]
        for event in inward
        for breath in wheezing.breaths
        if breath.start_s < event.start_s < breath.end_s - 0.5
    ]
    assert len(spoilt) >= 3
    assert all(site.intensity_db is None for site in spoilt)


@pytest.mark.parametrize(
    ("span_s", "background"), [((0, 24), "hold"), ((44, 68), "hold"), ((6, 30), "pauses")], ids=str
)
def test_the_background_is_a_hold_at_either_end_or_else_the_pauses(span_s, background):
    for site in curves_of(Take.of(monitor(*part(*span_s)))).sites.values():
        assert site.background == background
        assert site.background_db == pytest.approx(BACKGROUND_DB, abs=1)


def test_breathing_beside_the_flow_sensor_is_no_hold():
    sound, flow_l_s = part(15, 45)
    flow_l_s[:800] = np.random.default_rng(0).normal(0, 0.003, 800)
    findings = monitor(sound, flow_l_s)
    assert only(findings, BreathHold)
    assert {site.background for site in curves_of(Take.of(findings)).sites.values()} == {"pauses"}


def test_a_microphone_that_hears_nothing_is_not_a_quiet_lung():
    sound, flow_l_s = part(0, 45)
    sound[:, 0] = np.random.default_rng(0).normal(0, 1e-3, len(sound))
    findings = monitor(sound, flow_l_s, asymmetry_alert=True)
    assert Take.of(findings).sites == ["right-base"]
    assert "asymmetry" not in [alert.kind for alert in only(findings, Alert)]


def test_the_findings_do_not_depend_on_the_frames_nor_the_intensity_on_the_gain():
    sound, flow_l_s = part(0, 18)
    first, second, louder = (
        only(monitor(gain * sound, flow_l_s, frame_s), BreathIntensity)
        for gain, frame_s in ((1, 0.037), (1, 3), (4, 3))
    )
    assert len(first) >= 4
    assert first == second
    over_db = [[each.sites[BASES[0]].intensity_db for each in breaths] for breaths in (first, louder)]
    assert over_db[0] == pytest.approx(over_db[1], abs=0.02)
