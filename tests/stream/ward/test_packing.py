import json
import math
import struct
import zlib
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from support.beds import only
from support.night import event_at
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.findings import CasEvent, Excerpt
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.tiles import Tile
from wheezewatch.stream.ward.layout import MAX_MESSAGE_BYTES
from wheezewatch.stream.ward.messages import Course, Report, read_report
from wheezewatch.stream.ward.packing import FORMAT, MAX_TREE_BYTES, PackingError, pack, unpack
from wheezewatch.stream.ward.worker.shift import pack_report


def written_by_hand(tree, version=FORMAT):
    body = zlib.compress(json.dumps(tree).encode())
    return struct.pack("<2sHII", b"WW", version, zlib.crc32(body), len(body)) + body


def doubling(times):
    """Tuples that each hold the last one twice, and a set that would never finish hashing them."""
    pairs = [["tuple", ["same", number], ["same", number]] for number in range(1, times)]
    return ["list", ["tuple", 1], *pairs, ["set", ["same", times]]]


def comparable(findings):
    return [each.encode() if isinstance(each, Tile) else each for each in findings]


@pytest.mark.parametrize(
    "settings",
    [MonitorSettings(clips=True), MonitorSettings(cas=CasSettings(detector="published"))],
    ids=["default", "published"],
)
def test_a_monitor_that_is_packed_at_every_step_finds_the_same(settings):
    steady, moved, found = BedMonitor(settings), BedMonitor(settings), []
    for frame in SimulatedPatient(PatientSettings(rate_hz=4000, episodes=False)).frames(9, 0.7):
        moved = unpack(pack(moved), BedMonitor)
        found += (expected := steady.feed(frame))
        assert comparable(moved.feed(frame)) == comparable(expected)
    assert comparable(unpack(pack(moved), BedMonitor).finish()) == comparable(steady.finish())
    assert only(found, CasEvent)


def test_plain_values_keep_their_types():
    values = [
        *(
            None,
            True,
            2**70,
            -math.inf,
            0.1,
            "Zoë\0",
            b"\xff",
            Path("model.npz"),
            np.float32(0.1),
            np.int64(3),
        ),
        *(
            (1, [2]),
            {3},
            frozenset({4}),
            {(5, "key"): 6},
            deque([7], maxlen=2),
            Course("id", "bed", "period"),
        ),
    ]
    assert repr(unpack(pack(values), list)) == repr(values)


@given(
    arrays.arrays(
        st.sampled_from(["f4", "f8", "c8", "c16", "u1", "i8", "?"]),
        arrays.array_shapes(min_dims=0, min_side=0),
    )
)
def test_arrays_come_back_bit_for_bit_and_writable(array):
    copy = unpack(pack(array.T), np.ndarray).T
    assert (copy.dtype, copy.shape, copy.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert copy.flags.writeable


def test_sixteen_bit_sound_and_empty_cells_take_little_room():
    sound = np.random.default_rng(0).integers(-32768, 32768, 10_000).astype(np.float32) / 32768
    assert len(pack(sound)) < 0.51 * sound.nbytes
    assert np.array_equal(unpack(pack(sound), np.ndarray), sound)
    assert len(pack(np.zeros(10_000, np.float32))) < 1400


def test_what_is_shared_stays_shared():
    shared = [1]
    first, second, equal = unpack(pack((shared, shared, [1])), tuple)
    assert first is second
    assert first is not equal


@pytest.mark.parametrize("value", [lambda: 0, np.random.default_rng(0), np.array([None]), iter(()), Course])
def test_what_is_not_plain_data_is_refused(value):
    with pytest.raises(PackingError, match="neither plain data nor"):
        pack({"state": value})


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"", "not written by"),
        (pack([1, 2])[:-1], "damaged"),
        (pack({}), "holds a dict"),
        (written_by_hand(["list"], version=FORMAT + 1), f"format {FORMAT + 1}"),
        (written_by_hand(["object", "argparse", "Namespace", {}]), "nor a class of"),
        (written_by_hand(["object", "wheezewatch.stream.tiles", "BaseModel", {}]), "nor a class of"),
        (written_by_hand(["object", "wheezewatch.stream.tiles", "quantize", {}]), "nor a class of"),
        (written_by_hand(["object", "wheezewatch.stream.findings", "Alert", {}]), "cannot be read"),
        (written_by_hand(["object", 1, 2, 3]), "nor a class of"),
        (written_by_hand(["array", "O", [1], "raw"]), "must hold numbers"),
        (written_by_hand(["array", "<f8", [10**12], "sparse"]), "at most"),
        (written_by_hand(["array", "<f8", [3], "raw"]), "cannot be read"),
        (written_by_hand(["same", 5]), "cannot be read"),
        (written_by_hand(["array", "01,f4", [0], "raw"]), "must hold numbers"),
        (written_by_hand(["array", "a4", [0], "raw"]), "must hold numbers"),
        (written_by_hand(["array", "<f8", [-1, -1], "raw"]), "whole numbers"),
        (written_by_hand(["object", "wheezewatch.stream.ward.messages", "Course", {}]), "has no bed"),
        (written_by_hand(["list", " " * MAX_TREE_BYTES]), "beside its arrays"),
        (written_by_hand(doubling(60)), "values"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_bytes_are_refused_with_the_cause(data, complaint):
    with pytest.raises(PackingError, match=complaint):
        unpack(data, list)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"number": "1"}, "number of its Report is a str"),
        ({"course": Course("course", ["bed"], "period")}, "bed of its Course is a list"),
        ({"findings": (7,)}, "no finding"),
        ({"findings": (event_at("other", 0),)}, "speaks of another"),
        ({"findings": (Excerpt("bed", 0.0, "group", 0.0, [1], None),)}, "spectrum of its Excerpt"),
        ({"ongoing": (event_at("bed", 0),)}, "not all alerts"),
    ],
)
def test_a_report_that_makes_no_sense_is_refused(changes, complaint):
    report = Report(Course("course", "bed", "period"), 1, 1, (event_at("bed", 0),), (), 0.0, False)
    assert read_report(pack(report)) == report
    with pytest.raises(PackingError, match=complaint):
        read_report(pack(replace(report, **changes)))


def test_a_report_with_many_clips_is_cut_into_messages():
    clips = tuple(Excerpt("bed", 0.0, str(group), 0.0, None, bytes(200_000)) for group in range(8))
    parts = pack_report(Report(Course("course", "bed", "period"), 1, 1, clips, (), 0.0, False))
    assert max(map(len, parts)) <= MAX_MESSAGE_BYTES
    assert sum((unpack(part, Report).findings for part in parts), ()) == clips
