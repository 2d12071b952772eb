"""Run by test_lsl.py, in a network namespace that has only loopback."""

import asyncio
import fcntl
import os
import socket
import struct
import time

import numpy as np
import pytest

from support.sinks import gaps_s, joined, listening_to
from wheezewatch.devices import SourceError
from wheezewatch.devices.blocking import DeviceLostError
from wheezewatch.devices.lsl import THIS_COMPUTER_ONLY, LslSettings, LslSource

SET_INTERFACE_FLAGS, UP = 0x8914, 1
SOUND = np.round(10_000 * np.sin(np.arange(4000) / 3)).astype(np.int16)


@pytest.fixture(scope="module")
def pylsl():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SET_INTERFACE_FLAGS, struct.pack("16sh22x", b"lo", UP))
    os.environ.pop("LSLAPICFG", None)
    import pylsl

    pylsl.set_config_content(THIS_COMPUTER_ONLY)
    return pylsl


def outlet_of(pylsl, name, channels=1, rate_hz=4000, kind="float32", units=None):
    info = pylsl.StreamInfo(name, "Audio", channels, rate_hz, kind, f"{name}-{time.monotonic()}")
    if units:
        info.set_channel_units(units)
    return pylsl.StreamOutlet(info)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def test_sound_and_flow_arrive_in_their_units_and_what_is_lost_is_a_gap(pylsl):
    rows = np.column_stack([SOUND, 0 * SOUND, SOUND // 20])
    outlet = outlet_of(pylsl, "Ann's chest", 3, kind="int16", units=["V", "V", "mL/s"])
    settings = LslSettings("bed", "Ann's chest", ("left", "", "air"), flow_channel="air", invert_flow=True)
    async with listening_to(LslSource(settings)) as sink:
        await until(outlet.have_consumers)
        sent_s, sent = pylsl.local_clock(), time.time()
        outlet.push_chunk(rows, sent_s - 3)
        outlet.push_chunk(rows, sent_s)
        await until(lambda: len(joined(sink.frames, "sound")) == 8000)
        assert joined(sink.frames, "sound")[:, 0] == pytest.approx(np.tile(SOUND, 2) / 32_768)
        assert joined(sink.frames, "flow")[:, 0] == pytest.approx(np.tile(SOUND // 20, 2) / -1000)
        assert gaps_s(sink.frames, "sound") == [pytest.approx((1, 2), abs=0.05)]
        assert sink.frames[0].time == pytest.approx(sent - 4, abs=0.5)

        del outlet
        outlet = outlet_of(pylsl, "Ann's chest", 3, kind="int16", units=["V", "V", "mL/s"])
        await until(outlet.have_consumers)
        outlet.push_chunk(rows)
        absent_s = pylsl.local_clock() - sent_s - 1
        await until(lambda: len(joined(sink.frames, "sound")) == 12_000)
    assert gaps_s(sink.frames, "sound")[1] == pytest.approx((4, absent_s), abs=0.5)
    assert [expected[1:3] for expected in sink.expected] == [("chest", "sound"), ("flow", "flow")]


async def test_a_value_that_is_no_measurement_is_a_gap(pylsl):
    outlet, flow = outlet_of(pylsl, "Flow", rate_hz=50), np.full((100, 1), 30, np.float32)
    flow[50], flow[75] = np.nan, 1e9
    settings = LslSettings("bed", "Flow", ("flow",), flow_channel="flow", flow_unit="L/min")
    async with listening_to(LslSource(settings)) as sink:
        await until(outlet.have_consumers)
        outlet.push_chunk(flow)
        await until(lambda: sink.frames and sink.frames[-1].end_index == 100)
    assert gaps_s(sink.frames, "flow") == [(1, 0.02), (1.5, 0.02)]
    assert joined(sink.frames, "flow") == pytest.approx(0.5)


def test_a_stream_in_doubt_is_not_taken(pylsl):
    outlets = [outlet_of(pylsl, "Twin"), outlet_of(pylsl, "Twin"), outlet_of(pylsl, "Slow", rate_hz=250)]
    for name, fault, message in [
        ("Twin", DeviceLostError, "2 streams are called 'Twin'"),
        ("Tw", DeviceLostError, "no stream is called 'Tw'; there are: 'Slow', 'Twin'"),
        ("Slow", SourceError, "rate_hz is 250.0; for sound"),
    ]:
        with pytest.raises(fault, match=message):
            next(LslSource(LslSettings("bed", name)).read_once())
    assert not any(outlet.have_consumers() for outlet in outlets)
