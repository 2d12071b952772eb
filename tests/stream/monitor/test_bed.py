import functools
import io
import pickle
import wave
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.beds import FLOW_HZ, SOUND_HZ, cut, interleaved, only, steady_flow, wheezing
from wheezewatch.devices.frame import Frame
from wheezewatch.devices.zeromq.wire import MAX_INDEX
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Excerpt, Gap, Minute, Refusal, Vitals
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.tiles import Tile


def findings_of(frames, **changes):
    return list(monitor_frames(frames, MonitorSettings(**changes), tiles=True))


@functools.cache
def in_usual_frames():
    sound, flow = wheezing()
    return findings_of(interleaved(cut(sound, "sound"), cut(flow, "flow")), clips=True)


@pytest.fixture
def usual():
    return in_usual_frames()


def cut_unevenly(samples, kind, sizes_s):
    (whole,) = cut(samples, kind, 1000)
    index = 0
    for size_s in cycle(sizes_s):
        piece = whole.samples[index : index + max(1, round(size_s * whole.rate_hz))]
        if not len(piece):
            return
        yield Frame(whole.bed, whole.stream, kind, whole.rate_hz, whole.channels, index, piece)
        index += len(piece)


frame_sizes = st.lists(st.floats(0.005, 4), min_size=1, max_size=6)


@settings(max_examples=10)
@given(sound_sizes=frame_sizes, flow_sizes=frame_sizes, flow_first=st.booleans())
def test_findings_are_the_same_for_any_frame_sizes(sound_sizes, flow_sizes, flow_first):
    sound, flow = wheezing()
    streams = [cut_unevenly(sound, "sound", sound_sizes), cut_unevenly(flow, "flow", flow_sizes)]
    frames = [frame for stream in streams[:: -1 if flow_first else 1] for frame in stream]
    found = findings_of(sorted(frames, key=lambda frame: frame.index / frame.rate_hz))
    for model in (CasEvent, Breath, Alert, Minute, Vitals):
        assert only(found, model) == only(in_usual_frames(), model) != []


def test_channels_analysed_as_copies_give_the_same_events():
    sound = wheezing()[0][: 8 * SOUND_HZ]
    frames = cut(np.column_stack([sound, sound[::-1]]), "sound", 1, channels=("left", "right"))

    def as_in_other_processes(advance, tasks):
        return map(advance, pickle.loads(pickle.dumps(tasks)))

    spread = only(monitor_frames(frames, MonitorSettings(), spread=as_in_other_processes), CasEvent)
    assert spread == only(findings_of(frames), CasEvent) != []


def test_an_event_has_the_phase_of_the_flow(usual):
    flow = wheezing()[1]
    events = only(usual, CasEvent)
    flows = [flow[round((event.start_s + event.end_s) / 2 * FLOW_HZ)] for event in events]
    clear = [(event.phase, at) for event, at in zip(events, flows, strict=True) if abs(at) > 0.15]
    assert len(clear) >= 3
    assert all(phase == ("inspiration" if at > 0 else "expiration") for phase, at in clear)


def test_without_flow_the_same_events_have_no_phase(usual):
    events = only(findings_of(cut(wheezing()[0], "sound")), CasEvent)
    assert [event.id for event in events] == [event.id for event in only(usual, CasEvent)]
    assert {event.phase for event in events} == {None}


def test_flow_that_stops_leaves_later_events_without_a_phase():
    sound, flow = wheezing()
    events = only(findings_of(interleaved(cut(sound, "sound"), cut(flow[: 8 * FLOW_HZ], "flow"))), CasEvent)
    assert {event.phase is None for event in events if event.start_s > 8} == {True}
    assert {event.phase is None for event in events if 2 < event.end_s < 7} == {False}


def test_wheeze_rate_is_time_with_cas_over_usable_time(usual):
    covered = np.zeros(16_000, bool)
    for event in only(usual, CasEvent):
        covered[round(1000 * event.start_s) : round(1000 * event.end_s)] = True
    (minute,) = only(usual, Minute)
    assert minute.total.usable_s == minute.monitored_s == 16
    assert minute.total.wheeze_rate == pytest.approx(covered.mean(), abs=1e-3)
    assert minute.breaths == len(only(usual, Breath))


def test_a_dead_microphone_is_an_alert_and_never_reads_as_no_wheeze():
    found = findings_of(cut(np.zeros(4 * SOUND_HZ), "sound"))
    assert {(vitals.wheeze_rate, vitals.usable_share) for vitals in only(found, Vitals)} == {(None, 0)}
    (alert,) = only(found, Alert)
    assert (alert.kind, alert.category) == ("sensor-detached", "technical")
    assert alert.start_s < 2.5


def test_sound_that_the_ambient_microphone_hears_louder_is_not_wheeze(usual):
    sound = wheezing()[0]
    hiss = np.random.default_rng(0).normal(0, 1e-4, len(sound))
    for room, count in ((hiss, len(only(usual, CasEvent))), (4 * sound, 0)):
        found = findings_of(cut(np.column_stack([sound, room]), "sound", 1, channels=("chest", "ambient")))
        assert len(only(found, CasEvent)) == count
        assert {tile.channel for tile in only(found, Tile)} == {"chest"}


def test_nothing_is_judged_across_a_gap(usual):
    event = max(only(usual, CasEvent), key=lambda event: event.end_s - event.start_s)
    frames = cut(wheezing()[0], "sound")
    lost = frames.pop(int((event.start_s + event.end_s) / 2 * 10))
    found = findings_of(frames)
    (gap,) = only(found, Gap)
    assert (gap.time, gap.duration_s, gap.cause) == (lost.index / SOUND_HZ, 0.1, "samples-lost")
    assert not [each for each in only(found, CasEvent) if each.start_s < gap.time + 0.05 < each.end_s]
    assert only(found, Minute)[0].monitored_s == pytest.approx(15.9, abs=0.01)


@pytest.mark.parametrize(
    ("at", "again", "cause"),
    [(50, 49, "repeated"), (50, 20, "out-of-order"), (1, 0, "repeated"), (50, 0, "repeated")],
)
def test_an_old_frame_is_refused_and_changes_nothing(at, again, cause):
    frames = cut(steady_flow(20), "flow")
    found = findings_of([*frames[:at], frames[again], *frames[at:]])
    assert [refusal.cause for refusal in only(found, Refusal)] == [cause]
    assert [each for each in found if not isinstance(each, Refusal)] == findings_of(frames)


def test_a_sender_that_restarts_goes_on_as_a_new_stretch(usual):
    sound, flow = wheezing()
    found = findings_of(2 * interleaved(cut(sound, "sound"), cut(flow, "flow")))
    first, events = only(usual, CasEvent), only(found, CasEvent)
    assert events[: len(first)] == first
    again = [(round(event.start_s - 16, 3), event.phase) for event in events[len(first) :]]
    assert again == [(event.start_s, event.phase) for event in first]
    assert len({event.id for event in events}) == len(events)
    assert [gap.cause for gap in only(found, Gap)] == ["sender-restart"] * 2
    assert not only(found, Refusal)


def test_a_stream_that_ends_reports_what_it_held_and_shows_as_silent(usual):
    monitor = BedMonitor(MonitorSettings())
    found = [each for frame in cut(wheezing()[0], "sound") for each in monitor.feed(frame)]
    found += monitor.end_stream("chest")
    assert len(only(found, CasEvent)) == len(only(usual, CasEvent))
    vitals = only(found, Vitals)[-1]
    assert (vitals.wheeze_rate, vitals.channels[0].quality) == (None, "silent")
    assert [(alert.kind, alert.ended_time) for alert in only(found, Alert)] == [("wheeze", None)]


def test_a_recording_whose_sound_stops_does_not_clear_its_wheeze_alert():
    found = findings_of(interleaved(cut(wheezing()[0], "sound", 1), cut(steady_flow(120), "flow", 1)))
    assert [(alert.kind, alert.ended_time) for alert in only(found, Alert)] == [("wheeze", None)]
    assert only(found, Vitals)[-1].channels[0].quality == "silent"


@pytest.mark.parametrize("kind", ["sound", "flow"])
def test_the_highest_index_is_analysed_like_any_other(kind):
    samples = wheezing()[kind == "flow"]
    found = findings_of(cut(samples, kind, 1, first_index=MAX_INDEX - len(samples)))
    assert sum(minute.monitored_s for minute in only(found, Minute)) == pytest.approx(16, abs=0.2)


def test_a_clip_holds_the_event_with_its_lead_in(usual):
    event = max(only(usual, CasEvent)[1:], key=lambda event: event.intensity_db)
    (excerpt,) = [each for each in only(usual, Excerpt) if each.group == event.group]
    with wave.open(io.BytesIO(excerpt.wav)) as file:
        rate_hz, sound = file.getframerate(), np.frombuffer(file.readframes(-1), np.int16)
    assert event.start_s - excerpt.start_s >= 1.99
    heard = sound[
        round((event.start_s - excerpt.start_s) * rate_hz) : round((event.end_s - excerpt.start_s) * rate_hz)
    ]
    power, hz = np.abs(np.fft.rfft(heard)) ** 2, np.fft.rfftfreq(len(heard), 1 / rate_hz)
    near = np.abs(hz - event.mean_hz) < 60
    assert power[near].mean() > 5 * power[~near & (hz > 200) & (hz < 1000)].mean()
    spectrum = Tile.decode(excerpt.spectrum)
    assert spectrum.start_s < event.start_s < event.end_s <= spectrum.end_s


def test_no_sound_is_kept_unless_clips_are_chosen():
    excerpts = only(findings_of(cut(wheezing()[0], "sound", 1)), Excerpt)
    assert {excerpt.wav for excerpt in excerpts} == {None}


@pytest.mark.parametrize("shape", [(1, 400), (400,)])
def test_a_frame_of_the_wrong_shape_is_refused(shape):
    frame = replace(cut(np.zeros(400), "sound")[0], samples=np.zeros(shape, np.float32))
    [refusal] = BedMonitor(MonitorSettings()).feed(frame)
    assert refusal.cause == "malformed"
