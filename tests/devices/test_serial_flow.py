import asyncio
import os
import tty

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.sinks import gaps_s, joined, listening_to
from support.waiting import eventually
from wheezewatch.devices.serial_flow import source
from wheezewatch.devices.serial_flow.lines import LineParser
from wheezewatch.devices.serial_flow.source import SerialFlowSettings, SerialFlowSource


class Board:
    """A pseudo-terminal behind a name that lasts, as those in /dev/serial/by-id do."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path.symlink_to(os.ttyname(self._theirs))

    def unplug(self):
        self.path.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def print(self, text):
        os.write(self._ours, text)

    async def repeat(self, text, until):
        await eventually(lambda: self.print(text) or until())


@pytest.fixture
def board(tmp_path):
    board = Board(tmp_path / "sensor")
    yield board
    board.unplug()


async def test_counts_become_litres_per_second(board):
    settings = SerialFlowSettings(
        "bed", str(board.path), rate_hz=50, column=2, unit="slm", scale=0.5, zero=512, invert_flow=True
    )
    async with listening_to(SerialFlowSource(settings)) as sink:
        await board.repeat(b"7,512\r\n", until=lambda: sink.frames)
        board.print(b"8,632\r\n9,3")
        await asyncio.sleep(0)
        board.print(b"92\r\n10,\r\n\xff\xfeFlow sensor 2 at 115200 baud\r\n11,572\r\n")
        await eventually(lambda: np.count_nonzero(joined(sink.frames, "flow")) == 3)
    assert joined(sink.frames, "flow")[-3:, 0] == pytest.approx([-1, 1, -0.5])
    assert sink.frames[0].rate_hz == 50


async def test_a_sensor_that_is_unplugged_is_opened_again_after_a_gap(board, caplog):
    async with listening_to(SerialFlowSource(SerialFlowSettings("bed", str(board.path)))) as sink:
        await board.repeat(b"0.25\n", until=lambda: len(sink.frames) > 3)
        board.unplug()
        await eventually(lambda: "could not open port" in caplog.text)
        board.plug_in()
        await board.repeat(b"0.5\n", until=lambda: sink.frames[-1].samples[-1] == 0.5)
    assert max(length_s for _, length_s in gaps_s(sink.frames, "flow")) > 0.5
    assert set(joined(sink.frames, "flow")[:, 0]) == {0.25, 0.5}


async def test_a_wrong_column_is_explained(board, caplog, monkeypatch):
    monkeypatch.setattr(source, "_SILENT_S", 0.3)
    async with listening_to(SerialFlowSource(SerialFlowSettings("bed", str(board.path), column=3))) as sink:
        await board.repeat(b"1,2\n", until=lambda: "in column 3" in caplog.text)
    assert "'1,2'" in caplog.text
    assert not sink.frames


def test_lines_timed_by_arrival_keep_to_the_clock():
    keeper, rng = source.Timekeeper(None), np.random.default_rng(0)
    taken_s, arrivals_s = np.arange(0, 61, 1 / 73), np.cumsum(rng.uniform(0.04, 0.07, 1000))
    batches = np.split(np.sin(taken_s), np.searchsorted(taken_s, arrivals_s))
    placed = [keeper.place(batches[at], now_s, after_gap=at == 0) for at, now_s in enumerate(arrivals_s)]
    samples = np.concatenate([samples for _, samples in placed])
    assert len(samples) / keeper.rate_hz == pytest.approx(arrivals_s[-1] - arrivals_s[0], abs=0.02)
    assert samples == pytest.approx(
        np.sin(arrivals_s[0] + np.arange(len(samples)) / keeper.rate_hz), abs=0.02
    )


@pytest.mark.parametrize(
    "line",
    [
        "3 -0.25",
        "3,-0.25",
        "3\t-2.5e-1",
        "3;-0,25",
        "t:3,flow:-0.25",
        "p1=3 Flow: -.25 slm",
        '{"t":3,"f":-0.25}',
    ],
)
def test_the_usual_ways_to_print_are_read(line):
    assert LineParser(2).feed(f"{line}\n".encode() * 4) == [-0.25, -0.25]


@given(st.lists(st.integers(-9999, 9999), min_size=3), st.lists(st.integers(0, 200)), st.integers(0, 8))
def test_readings_survive_any_cuts_and_a_half_first_line(values, cuts, missed):
    text = (
        b"0,123456\n"[missed:]
        + b"Sensor 2 at 115200 baud\n"
        + b"".join(b"7,%d\r\n" % value for value in values)
    )
    parser, edges = LineParser(2), sorted(cuts)
    pieces = [text[start:end] for start, end in zip([0, *edges], [*edges, None], strict=True)]
    assert [reading for piece in pieces for reading in parser.feed(piece)] == values[2:]


@given(st.lists(st.binary(max_size=600), max_size=5))
def test_noise_on_the_wire_harms_nothing_after_it(pieces):
    parser = LineParser(1)
    assert all(np.isfinite(parser.feed(piece)).all() for piece in pieces)
    assert parser.feed(b"\n" + b"0.5\n" * 4)[-1] == 0.5
