from dataclasses import replace

import numpy as np
import pytest

from support.beds import FLOW_HZ, SOUND_HZ, cut, interleaved, only, steady_flow, wheezing
from wheezewatch.stream.findings import Breath, CasEvent, FlowTrace, Gap, Minute, Refusal
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.timeline import Arrival, Drift
from wheezewatch.stream.tiles import Tile

NOON = 1_800_000_000.0


def as_they_come(frames, began_s=0.0, speed=1.0):
    return [(began_s + frame.end_index / frame.rate_hz / speed, frame) for frame in frames]


def live(arrivals, wall=lambda at_s: NOON + at_s):
    monitor, found = BedMonitor(MonitorSettings()), []
    for at_s, frame in sorted(arrivals, key=lambda arrival: arrival[0]):
        found += monitor.feed(frame, Arrival(at_s, wall(at_s)))
    return found + monitor.finish()


def hiss(duration_s):
    return np.random.default_rng(0).normal(0, 0.01, duration_s * SOUND_HZ)


@pytest.mark.parametrize(("late_s", "expected_s"), [(0.7, 0), (5, 5)])
def test_streams_start_together_unless_one_plainly_comes_later(late_s, expected_s):
    found = live(as_they_come(cut(hiss(7), "sound")) + as_they_come(cut(steady_flow(2), "flow"), late_s))
    assert only(found, FlowTrace)[0].start_s == pytest.approx(expected_s)


@pytest.mark.parametrize("sender_time", [NOON, 5.0])
def test_time_aligns_streams_even_when_the_senders_date_is_wrong(sender_time):
    sound, flow = cut(hiss(3), "sound", time=sender_time), cut(steady_flow(2), "flow", time=sender_time + 0.7)
    trace = only(live(as_they_come(sound) + as_they_come(flow, 0.9)), FlowTrace)[0]
    assert (trace.start_s, trace.time) == pytest.approx((0.7, NOON + 0.7), abs=1e-3)


@pytest.mark.parametrize("ppm", [200, -200])
@pytest.mark.parametrize("stamped", [True, False])
def test_drift_is_followed_through_a_night_despite_jitter(ppm, stamped):
    rng, drift, speed = np.random.default_rng(0), Drift(0.0), 1 + ppm * 1e-6
    (frame,) = cut(np.zeros(FLOW_HZ), "flow", 1)
    for second in range(8 * 3600):
        frame = replace(frame, index=second * FLOW_HZ, time=NOON + second / speed if stamped else None)
        at_s = (second + 1) / speed + rng.exponential(0.03)
        drift.observe(frame, Arrival(at_s, NOON + at_s))
    assert 8 * 3600 + drift.offset_s == pytest.approx(8 * 3600 / speed, abs=0.06)


def test_breaths_stay_aligned_with_the_sound_when_the_flow_sensor_drifts():
    """It runs 200 ppm fast, and is 0.3 s ahead by the time that the sound comes back."""
    sound, flow = wheezing()
    speed, later_s, slow = 1.0002, 1500, {"rate_hz": FLOW_HZ // 10}
    flow_frames = cut([*np.zeros(round(10 * later_s * speed)), *flow[::10]], "flow", 0.5, **slow)
    sound_frames = cut(hiss(1), "sound") + cut(sound, "sound", first_index=later_s * SOUND_HZ)
    drifted = live(as_they_come(sound_frames) + as_they_come(flow_frames, speed=speed))
    true = live(as_they_come(interleaved(cut(sound, "sound"), cut(flow[::10], "flow", **slow))))
    assert only(drifted, Breath)[-1].start_s - later_s == pytest.approx(
        only(true, Breath)[-1].start_s, abs=0.06
    )
    clear = [[event for event in only(found, CasEvent) if event.score > 0.5] for found in (drifted, true)]
    assert clear[0][-1].phase == clear[1][-1].phase == "expiration"


def test_a_sender_faster_than_real_time_is_not_taken_for_drift():
    frames = cut(steady_flow(120), "flow", 1)
    starts = [
        [each.start_s for each in only(live(as_they_come(frames, speed=speed)), Breath)] for speed in (1, 20)
    ]
    assert starts[0] == starts[1]


@pytest.mark.parametrize("jump_s", [3600, -3600])
@pytest.mark.parametrize("stamped", [True, False])
def test_a_wall_clock_that_jumps_moves_the_times_and_nothing_else(jump_s, stamped):
    def wall(at_s):
        return NOON + at_s + jump_s * (at_s > 70)

    arrivals = as_they_come(cut(steady_flow(200), "flow", 0.5))
    steady = only(live(arrivals), Breath)
    if stamped:
        arrivals = [(at_s, replace(frame, time=wall(at_s) - 0.5)) for at_s, frame in arrivals]
    found = live(arrivals, wall)
    breaths = only(found, Breath)
    assert [breath.start_s for breath in breaths] == [breath.start_s for breath in steady]
    assert breaths[-1].time == pytest.approx(steady[-1].time + jump_s, abs=0.01)
    assert sum(minute.monitored_s for minute in only(found, Minute)) == pytest.approx(200, abs=0.01)
    assert not only(found, Gap)


def test_a_restart_is_placed_when_it_happened():
    frames = cut(steady_flow(10), "flow")
    (gap,) = only(live(as_they_come(frames) + as_they_come(frames, 25)), Gap)
    assert (gap.time, gap.duration_s) == pytest.approx((NOON + 10, 15))


def test_a_restart_whose_first_frames_were_lost_is_taken_up():
    found = live(
        as_they_come(cut(steady_flow(60), "flow")) + as_they_come(cut(steady_flow(30), "flow")[5:], 60)
    )
    assert len(only(found, Refusal)) <= 21
    assert only(found, Breath)[-1].start_s > 80


def test_a_wild_index_does_not_throw_the_times_into_the_future():
    wild = [
        (at_s + 2, replace(frame, index=frame.index + 2**40))
        for at_s, frame in as_they_come(cut(hiss(2), "sound"))
    ]
    assert only(live(as_they_come(cut(hiss(2), "sound")) + wild), Tile)[-1].time < NOON + 5


def test_minutes_follow_the_clock_and_add_up():
    minutes = only(live(as_they_come(cut(steady_flow(150), "flow", 1), 20.5)), Minute)
    assert [(minute.time - NOON, minute.monitored_s) for minute in minutes] == [
        (20.5, 39.5),
        (60, 60),
        (120, 50.5),
    ]


def clock_error_s(found, arrivals):
    """How far the last piece of flow is stamped from when it was taken."""
    last = only(found, FlowTrace)[-1]
    return last.time + len(last.flow_l_s) * last.step_s - NOON - max(at_s for at_s, _ in arrivals)


@pytest.mark.parametrize("frame_s", [0.03, 0.1, 1])
@pytest.mark.parametrize("first_index", [0, 300 * FLOW_HZ, 10**7])
def test_a_stray_sender_changes_nothing(frame_s, first_index):
    own = as_they_come(cut(steady_flow(80), "flow"))
    found = live(
        own
        + as_they_come(
            cut(np.ones(200), "flow", frame_s, first_index=first_index), 60.001 - first_index / FLOW_HZ
        )
    )
    assert only(found, Refusal)
    assert [only(found, model) for model in (Gap, Breath)] == [[], only(live(own), Breath)]


def test_a_sender_that_returns_after_a_stray_one_is_placed_when_it_came():
    frames = as_they_come(cut(steady_flow(120), "flow"))
    own = frames[:600] + frames[660:]
    found = live(own + as_they_come(cut(np.ones(200), "flow"), 63))
    assert sum(gap.duration_s for gap in only(found, Gap)) == pytest.approx(4, abs=0.2)
    assert clock_error_s(found, own) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("buffered_s", [0, 3, 12])
@pytest.mark.parametrize("frame_s", [0.1, 1])
def test_a_sleep_of_monitor_and_sender_is_a_gap(frame_s, buffered_s):
    """What the sender had buffered comes at once on waking."""
    arrivals = [
        (at_s if at_s <= 30 else 60 + max(at_s, 30 + buffered_s), frame)
        for at_s, frame in as_they_come(cut(steady_flow(90), "flow", frame_s))
    ]
    found = live(arrivals)
    (gap,) = only(found, Gap)
    assert gap.duration_s == pytest.approx(60, abs=0.2)
    assert clock_error_s(found, arrivals) == pytest.approx(0, abs=0.2)
    if buffered_s < 8:
        assert gap.time == pytest.approx(NOON + 30)


@pytest.mark.parametrize("stall_s", [4, 40])
@pytest.mark.parametrize("speed", [2, 1000])
def test_a_backlog_that_catches_up_is_no_gap(stall_s, speed):
    own = as_they_come(cut(steady_flow(150), "flow"))
    found = live(
        [(max(at_s, 30 + stall_s + (at_s - 30) / speed) if at_s > 30 else at_s, frame) for at_s, frame in own]
    )
    assert [only(found, model) for model in (Gap, Breath)] == [[], only(live(own), Breath)]


@pytest.mark.parametrize("speed", [1.02, 0.98])
@pytest.mark.parametrize("stamped", [True, False])
def test_a_sender_two_per_cent_out_stays_on_time(speed, stamped):
    arrivals = as_they_come(cut(steady_flow(200), "flow"), speed=speed)
    if stamped:
        arrivals = [(at_s, replace(frame, time=NOON + at_s - 0.1)) for at_s, frame in arrivals]
    found = live(arrivals)
    assert clock_error_s(found, arrivals) == pytest.approx(0, abs=0.5)
    assert not only(found, Gap)


@pytest.mark.parametrize(
    "kinds", [{"flow"}, {"sound"}, {"flow", "sound"}], ids=lambda kinds: "+".join(sorted(kinds))
)
def test_a_backlog_at_the_start_does_not_put_the_times_ahead(kinds):
    arrivals = []
    for kind, samples in (("flow", steady_flow(15)), ("sound", hiss(15))):
        backlog_s = 5 * (kind in kinds)
        arrivals += [
            (max(at_s, 0.1), frame)
            for at_s, frame in as_they_come(cut(samples, kind), -backlog_s)
            if at_s <= 10
        ]
    found = live(arrivals)
    assert clock_error_s(found, arrivals) == pytest.approx(0, abs=0.3)
    assert only(found, Tile)[-1].time == pytest.approx(NOON + 10, abs=0.7)
