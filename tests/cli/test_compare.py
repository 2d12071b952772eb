import json
from datetime import datetime, timedelta

import pytest
from typer.testing import CliRunner

from support.takes import made_take, simulate, write_take
from wheezewatch.cli.comparing.takes import parse_span
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.main import build_app
from wheezewatch.stream.store.records import Manoeuvre
from wheezewatch.stream.store.store import Store

NINE = datetime(2025, 3, 14, 9).timestamp()


def run(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    louder = simulate(30, seed=1, site_gains_db=(0, 0, 0, 5, 0))
    return write_take(folder / "before", *simulate(30)), write_take(folder / "after", *louder)


@pytest.fixture
def stored(tmp_path):
    with Store(tmp_path) as store:
        for time, changes in ((NINE, {"cas_share": 1}), (NINE + 1200, {"gain_db": 4})):
            take = made_take(time=time, **changes)
            store.save(
                [
                    *take.breaths,
                    *take.events,
                    Manoeuvre(id=str(time), bed="bed", time=time, end_time=time + 120),
                ]
            )
    return "--bed", "bed", "--data-dir", tmp_path


def test_two_folders_give_tables_findings_and_a_report(takes, tmp_path):
    shown = run("compare", *takes, "-o", tmp_path / "report.html")
    assert "left-base: breath sound rose from" in shown
    assert "right-base: breath sound" not in shown
    assert all(words in shown for words in ("Q1", "Q4", "CAS pitch", "dB per L/s"))
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_each_sound_file_may_bring_its_own_flow_file(takes):
    sounds, flows = ([take / name for take in takes] for name in ("left-base.wav", "flow.csv"))
    result = json.loads(run("compare", *sounds, "--flow", flows[0], "--flow-after", flows[1], "--json"))
    assert result["rows"][0]["measures"]["intensity_db"]["change"] == pytest.approx(5, abs=1)
    with pytest.raises(CommandError, match="go together"):
        run("compare", *sounds, "--flow", flows[0])


def test_sound_alone_is_compared_and_says_what_it_cannot_compare(takes, tmp_path):
    shown = run("compare", *(take / "left-base.wav" for take in takes), "-o", tmp_path / "report.html")
    for text in (" ".join(shown.split()), (tmp_path / "report.html").read_text()):
        assert "Wheeze rate, %" in text
        assert "for lack of airflow before and after: the loudness of the breath sound" in text


def test_analyze_gives_each_breath_the_curves_and_the_sides(takes):
    intensity = json.loads(run("analyze", takes[1], "--together", "--json"))["intensity"]
    assert intensity["pairs"]["base"]["difference_db"] == pytest.approx(5, abs=1)
    assert intensity["sites"]["left-base"]["measured"] == len(intensity["breaths"]) >= 9
    assert "a breath hold" in run("analyze", takes[1], "--together")


def test_a_bed_gives_its_last_two_manoeuvres_or_any_two_spans(stored, tmp_path):
    latest = run("compare", *stored, "--json", "-o", tmp_path / "plots.png")
    assert "breaths with CAS fell from 100 to 0%" in json.loads(latest)["findings"][1]
    assert run("compare", "2025-03-14 09:00..09:02", "2025-03-14 09:20..09:22", *stored, "--json") == latest
    assert (tmp_path / "plots.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["09:00..09:02"], "give two recordings"),
        (["09:00", "09:20"], "is not a span"),
        (["soon..later", "1m..0m"], "'soon' is not a time"),
        (["2025-03-14 09:20..09:22", "2025-03-14 09:00..09:02"], "must end by the time"),
        (["2025-03-14 06:00..09:02", "2025-03-14 09:20..09:22"], "at most 2 h"),
        (["2025-03-14 09:00..09:02", "2025-03-14 10:20..10:22"], "has 0 breaths"),
        (["-o", "plots.gif"], "must end in one of"),
    ],
)
def test_a_bad_request_names_its_cause(stored, words, cause):
    with pytest.raises(CommandError, match=cause):
        run("compare", *words, *stored)


def test_a_bare_time_of_day_is_the_latest_and_a_span_may_cross_midnight():
    soon = datetime.now() + timedelta(minutes=5)
    since, _ = parse_span(f"{soon:%H:%M:%S}..0m")
    assert since == pytest.approx((soon - timedelta(days=1)).timestamp(), abs=1)
    since, until = parse_span("2025-03-14 23:58..0:03")
    assert until - since == 300
