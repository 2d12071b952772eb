import numpy as np
import pytest

from benchmarks import breaths
from wheezewatch.devices.files.signal import read_signal
from wheezewatch.dsp.breath.tracker import BreathTracker


def test_the_ventilators_breath_starts_are_found(data):
    marked, found, agreed = breaths.match_ventilator(data / "flow")
    assert agreed / marked >= 0.97
    assert agreed / found >= 0.97


def test_a_nights_apnoeas_are_those_that_the_machine_marked(data):
    steps = breaths.track(data / "flow" / "cpap-night.edf")
    marked, found = breaths.marked_apnoeas(data / "flow"), breaths.apnoeas(steps)
    assert len(marked) == len(found) == 5
    for (mark_start_s, mark_end_s), (start_s, end_s) in zip(marked, found, strict=True):
        assert min(mark_end_s, end_s) - max(mark_start_s, start_s) > 8
    assert {step.quality for step in steps[50:]} == {"good"}
    assert not any(step.looks_inverted for step in steps)


# In a pause, twice; in an apnoea; and in even breathing.
@pytest.mark.parametrize("start_s", [3344.16, 3346.0, 14_915.0, 10_000.0])
def test_a_late_start_finds_what_an_early_one_does(data, start_s):
    night_l_s = read_signal(data / "flow" / "cpap-night.edf", "flow").samples
    late = breaths.start_at(night_l_s, breaths.monitor(night_l_s, start_s - 200, 400), start_s, 120)
    assert not late.false_alerts
    assert late.expected == late.found == late.agreed > 15


def test_a_real_apnoea_drawn_out_for_ten_minutes_stays_one(data):
    flow = read_signal(data / "flow" / "cpap-night.edf", "flow", start_s=14_800, duration_s=128).samples
    last = BreathTracker(25, 0).feed(np.concatenate([flow, np.tile(flow[-13 * 25 :], 46)]))[-1]
    assert last.quality == "good"
    assert last.still_s > 600
