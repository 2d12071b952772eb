import contextlib
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.sinks import joined
from wheezewatch.devices.files.table.cells import parse_number, parse_numbers
from wheezewatch.devices.files.text import read_text
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings

TIMES_S = np.arange(150) / 50
FLOW_L_S = np.round(0.5 * np.sin(2 * TIMES_S), 3)
HEADING = "time (s),flow (L/s)"


def table(heading=HEADING, row="{t:.2f},{f}", end="\n"):
    lines = [
        row.format(t=t, f=f, n=n, ms=20 * n, lpm=60 * f, ml=1000 * f, clock=clock(t), unix=1.7e9 + t)
        for n, (t, f) in enumerate(zip(TIMES_S, FLOW_L_S, strict=True))
    ]
    return end.join([heading, *lines] if heading else lines) + end


def clock(seconds):
    return datetime(2024, 12, 31, 23, 59, 59) + timedelta(seconds=seconds)


def continental(text):
    return text.translate(str.maketrans(",.", ";,"))


@pytest.fixture(scope="module")
def read_table(read, tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "a.csv"

    def read_table(content, **choice):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **choice)

    return read_table


FORMS = {
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table(end="\r\n").replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "Windows code page": table("Temps (s),Débit (L/s)").encode("cp1252"),
    "old Mac": table("Temps (s),Débit (L/s)", end="\r").encode("mac_roman"),
    "semicolons and decimal commas": continental(table()),
    "quoted decimal commas": table(row='"{t:.2f}";"{f}"').translate(str.maketrans(".;", ",,")),
    "spaces and decimal commas": continental(table()).replace(";", "   "),
    "separator hint": "sep=;\n" + continental(table()),
    "titles": "Night of 3 May, bed 4\nRate,50\n,\n# exported 2024-05-03 10:00:00\n" + table(),
    "blank rows": table(end="\n\n,\n"),
    "footer": table() + "Mean,\nEnd of data\n\x1a",
    "capitals and padding": table(" TIME [SEC] , FLOW [L/SEC] ,", " {t:.2f} , {f} ,"),
    "row of units": table("Time,Flow\nms,L/min", "{ms},{lpm}"),
    "LabChart's range": table("ChannelTitle=\tFlow\tVolume\nRange=\t2.000 L/s\t10 L", "{t:.2f}\t{f}\t1"),
    "LabChart's only range": table("ChannelTitle=\tFlow\nRange=\t2.000 L/s", "{t:.2f}\t{f}"),
    "R's row names": table('"time (s)" "flow (L/s)"', '"{n}" {t:.2f} {f}').replace('"0"', '"1"'),
    "serial monitor": table("23:59:00.000 -> millis,flow (L/s)", "{clock:%H:%M:%S.%f} -> {ms},{f}"),
    "serial monitor, one value": table("23:59:00.000 -> flow (L/s)", "{clock:%H:%M:%S.%f} -> {f}"),
    "units twice": table(HEADING + "\ns,-"),
    "units in the cells": table("time,flow", "{ms} ms,{lpm:.2f} L/min"),
    "a note of two lines": table("time (s),note,flow (L/s)", '{t:.2f},"a\nb",{f}'),
    "inches": table("time (s),note,flow (L/s)", '{t:.2f},1" tube,{f}'),
    "a stray quotation mark": table("time (s),flow (L/s),note", "{t:.2f},{f},").replace(",\n", ',"a\0\n', 1),
    "snake case": table("time_ms,flow_ml_s", "{ms},{ml}"),
    "slm": table("t/s,Q/slm", "{t:.2f},{lpm}"),
    "exponents": table("time (s),flow (l·min⁻¹)", "{t:E},{lpm:+E}").replace("-", "\N{MINUS SIGN}"),
    "thousands": table("time (ms),flow (L/s)", '"{ms:,}",{f}'),
    "continental thousands": continental(table("time (ms),flow (L/s)", "{ms:_},{f}")).replace("_", "."),
    "more columns": table(",note,Flow (L/s),Paw (cmH2O),Time (s)", '{n},"a, b",{f},5,{t:.2f}'),
    "clock past midnight": table("Clock,flow (L/s)", "{clock:%H:%M:%S.%f},{f}"),
    "clock of twelve hours": table("Date,Time,flow (L/s)", "{clock:%m/%d/%Y},{clock:%I:%M:%S.%f %p},{f}"),
    "minutes and seconds": table("time,flow (L/s)", "{clock:%M:%S.%f},{f}"),
    "whole seconds": table("when,flow (L/s)", "{clock:%d.%m.%Y %H:%M:%S},{f}"),
    "ISO dates": table("timestamp,flow (L/s)", "{clock:%Y-%m-%dT%H:%M:%S.%f}+01:00,{f}"),
    "Unix time": table("timestamp,flow (L/s)", "{unix:.2f},{f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_flow(read_table, form):
    take = read_table(FORMS[form])
    assert (take.streams, take.warnings) == ({"flow": (50, ("flow",))}, "")
    assert take.flow == pytest.approx(FLOW_L_S, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "option", "choice"),
    [
        (table("flow (L/s)", "{f}"), "--rate-hz", {"rate_hz": 50}),
        (continental(table("flow (L/s)", "{f}")), "--rate-hz", {"rate_hz": 50}),
        (table("time,flow (L/s)", "{n},{f}"), "--rate-hz", {"rate_hz": 50}),
        (table("", "{t:.2f},{lpm}"), "--flow-channel", {"flow_unit": "L/min"}),
        (table("time (s),flow (V)"), "--flow-unit", {"flow_unit": "L/s"}),
    ],
)
def test_what_a_table_does_not_say_is_asked_for(read_table, text, option, choice):
    with pytest.raises(SourceError, match=option):
        read_table(text)
    assert read_table(text, **choice).flow == pytest.approx(FLOW_L_S, abs=1e-6)


def test_a_guess_is_never_silent(read_table):
    take = read_table(table("time,flow", "{ms},{lpm}"))
    assert take.flow == pytest.approx(FLOW_L_S, abs=1e-6)
    assert "taken as ms" in take.warnings
    assert "looks like L/min" in take.warnings


def test_flow_beyond_any_lungs_points_at_the_unit(read_table):
    assert "check --flow-unit" in read_table(table(row="{t:.2f},{ml}")).warnings


def test_a_number_that_marks_a_missing_value_is_pointed_out(read_table):
    take = read_table(table("time (s),flow (L/min)", "{t:.2f},{lpm}") + "3.00,-999\n")
    assert "flow of 17 L/s, which nobody breathes" in take.warnings


@pytest.mark.parametrize("missing", [",", "", ",NaN", ",n/a", ",#DIV/0!", ",-", ",inf"])
def test_a_missing_cell_is_a_gap_and_never_a_zero(read_table, missing):
    take = read_table(table().replace(f"1.00,{FLOW_L_S[50]}", f"1.00{missing}"))
    assert take.gaps_s == [(1, 0.02)]
    assert take.flow == pytest.approx(np.delete(FLOW_L_S, 50), abs=1e-6)
    assert "lacks 0.02 s of flow" in take.warnings


def test_lost_doubled_and_cut_rows_do_not_change_the_rate(read_table):
    lines = table().splitlines(keepends=True)
    take = read_table("".join(lines[:40] + lines[41:90] + lines[89:]) + "3")
    assert (take.streams["flow"][0], take.gaps_s) == (50, [])
    assert take.flow == pytest.approx(FLOW_L_S, abs=0.01)
    assert take.warnings == "a.csv is cut off in its last row, and is read as far as it goes"


def test_flow_that_looks_inverted_is_pointed_out(read_table):
    flow = joined(SimulatedPatient(PatientSettings(rate_hz=2000)).frames(30), "flow")[:, 0]
    upright, inverted = ("\n".join(["flow (L/s)", *map(str, sign * flow)]) for sign in (1, -1))
    assert read_table(inverted, rate_hz=100).warnings.endswith("try --invert-flow")
    assert read_table(upright, rate_hz=100, invert_flow=True).warnings.endswith("without --invert-flow")
    assert read_table(inverted, rate_hz=100, invert_flow=True).warnings == ""


def test_uneven_steps_are_evened_and_a_long_one_is_a_gap(read_table):
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.035, 20_000))
    times_s[12_000:] += 5
    take = read_table(HEADING + "".join(f"\n{t:.4f},{np.sin(t):.4f}" for t in times_s))
    [(_, gap_s)] = take.gaps_s
    assert gap_s == pytest.approx(5, abs=0.06)
    for frame in take.frames:
        grid_s = times_s[0] + np.arange(frame.index, frame.end_index) / frame.rate_hz
        assert np.abs(frame.samples[:, 0] - np.sin(grid_s)).max() < 0.02


def sound_table(times_s, digits):
    sound = np.random.default_rng(0).integers(-9000, 9000, len(times_s))
    rows = [f"{time_s:{digits}},{value}" for time_s, value in zip(times_s, sound, strict=True)]
    return "\n".join(["time (s),mic", *rows]), sound / 32768


@pytest.mark.parametrize(
    ("rate_hz", "digits"), [(4000, ".3f"), (8000, ".4f"), (12_500, ".4f"), (44_100, ".5f"), (8000, "g")]
)
def test_times_with_too_few_digits_do_not_bend_the_sound(read_table, rate_hz, digits):
    text, sound = sound_table(9 + np.arange(12_000) / rate_hz, digits)
    take = read_table(text)
    assert take.streams == {"chest": (rate_hz, ("mic",))}
    assert np.array_equal(take.sound[:, 0], sound)


def test_a_gap_shows_among_times_with_too_few_digits(read_table):
    text, _ = sound_table(np.r_[:4000, 4400:8000] / 8000, ".4f")
    assert read_table(text).gaps_s == [pytest.approx((0.5, 0.05), abs=0.001)]


def test_sound_with_rounded_times_keeps_its_samples_beside_slower_flow(read_table):
    sound = np.random.default_rng(0).integers(-9000, 9000, 22_050)
    rows = [f"{n / 11025:.5f},{value},{'' if n % 441 else n / 22050}" for n, value in enumerate(sound)]
    take = read_table("time (s),Left base,Flow (L/s)\n" + "\n".join(rows))
    assert take.streams == {"chest": (11025, ("Left base",)), "flow": (25, ("flow",))}
    assert np.array_equal(take.sound[:, 0], sound / 32768)
    assert (len(take.flow), take.warnings) == (50, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADING, "no rows of numbers"),
        (HEADING + "\n0,1", "too few rows"),
        (table() + table(), "goes back in time at line 153"),
        (table().replace("1.00,", "1,00,"), "3 cells in line 52"),
        (table().replace(".", ","), "semicolons or tabs"),
        ("1," * 10_000, "not a table"),
    ],
    ids=range(6),
)
def test_a_table_that_cannot_be_trusted_says_where(read_table, text, message):
    with pytest.raises(SourceError, match=message):
        read_table(text)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp850"]
)
def test_text_is_decoded(tmp_path, encoding):
    (tmp_path / "a").write_bytes('bed = "Zoë Müller"\r\n'.encode(encoding))
    assert read_text(tmp_path / "a") == 'bed = "Zoë Müller"\n'


@given(
    st.decimals(-(10**9), 10**9, places=3),
    st.sampled_from([",.", ".,", " ,", "'.", "\N{NO-BREAK SPACE},"]),
    st.booleans(),
)
def test_a_number_survives_any_spelling(number, marks, grouped):
    cell = format(number, ",f" if grouped else "f").translate(str.maketrans(",.", marks))
    assert parse_number(cell, marks[1]) == float(number)


@given(st.lists(st.text("0123456789.,-e_ n", max_size=6), min_size=1), st.sampled_from(".,"))
def test_a_column_reads_as_its_cells_do(cells, mark):
    np.testing.assert_array_equal(parse_numbers(cells, mark), [parse_number(cell, mark) for cell in cells])


@settings(max_examples=60)
@given(
    st.sampled_from(list(FORMS)),
    st.integers(0, 2000),
    st.integers(0, 200),
    st.text('0123456789.,;:-e"\t\n é', max_size=12),
)
def test_a_damaged_table_gives_finite_frames_in_order_or_one_sentence(read_table, form, at, lost, noise):
    raw = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    with contextlib.suppress(SourceError):
        take = read_table(raw[:at] + noise.encode() + raw[at + lost :])
        assert np.isfinite(take.flow).all()
        assert all(length_s > 0 for _, length_s in take.gaps_s)
