import time

import numpy as np
import pytest
import soundfile

from support.sinks import KeepingSink, gaps_s, joined, listening_to
from support.waiting import eventually
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.replay import ReplaySettings, ReplaySource


@pytest.fixture
def second(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.linspace(-0.5, 0.5, 4000), 4000)
    return (tmp_path / "a.wav",)


async def test_a_replay_is_never_ahead_of_its_speed_and_then_ends(second):
    sink, start = KeepingSink(), time.monotonic()
    await ReplaySource(ReplaySettings("bed", second, speed=4)).run(sink)
    assert time.monotonic() - start > 0.24
    assert len(joined(sink.frames, "sound")) == 4000
    assert (sink.expected, sink.replayed) == ([("bed", "chest", "sound", True)], True)


async def test_a_loop_runs_on_without_a_gap(second):
    async with listening_to(ReplaySource(ReplaySettings("bed", second, speed=50, loop=True))) as sink:
        await eventually(lambda: len(sink.frames) > 25)
    assert not gaps_s(sink.frames, "sound")
    assert np.array_equal(sink.frames[0].samples, sink.frames[20].samples)


async def test_a_missing_file_is_a_fault_at_the_start(tmp_path):
    with pytest.raises(SourceError, match="does not exist"):
        await ReplaySource(ReplaySettings("bed", (tmp_path / "a.wav",))).run(KeepingSink())
