import re
import subprocess
from datetime import UTC, datetime
from typing import get_args

import edfio
import pytest

from support.commands import run
from support.night import alert_at, event_at, night
from support.waiting import program
from wheezewatch.cli.errors import CommandError
from wheezewatch.stream.findings import AlertKind, Minute, Tally
from wheezewatch.stream.store.records import Note
from wheezewatch.stream.store.store import Store

START = 1_700_002_800


def stamp(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


@pytest.fixture
def report(tmp_path):
    def report(records, *options):
        with Store(tmp_path) as store:
            store.save(records)
        run("report", "--data-dir", tmp_path, "-o", tmp_path / "night.html", *options)
        return (tmp_path / "night.html").read_text()

    return report


def test_a_night_is_summed_up_with_the_time_that_was_missed(report):
    page = report(night("cot", START))
    assert re.findall("<dd>(.*?)</dd>", page) == ["7 h 40 min", "93%", "3.1%", "19 /min", "2"]
    for words in (
        "right base",
        "75% was expiratory",
        "30 min the sound was not",
        "20 min nothing was",
        "Inhaler",
    ):
        assert words in page


def test_a_part_of_the_night_holds_nothing_from_outside_it(report):
    page = report(night("cot", START), "--since", stamp(START + 7 * 60), "--until", stamp(START + 233 * 60))
    assert "No wheeze was found in the 3 h 16 min that could be heard" in page


def test_a_chest_that_was_never_heard_is_not_reported_as_quiet(report):
    page = report(
        [Minute(id="1", bed="cot", time=START, monitored_s=60, total=Tally(), channels={"chest": Tally()})]
    )
    assert "nothing is known about wheeze" in page
    assert "No wheeze" not in page


def test_wheeze_in_the_minute_that_is_still_running_is_not_passed_over(report):
    heard = Tally(usable_s=60)
    minute = Minute(id="1", bed="cot", time=START, monitored_s=60, total=heard, channels={"chest": heard})
    page = report([minute, event_at("cot", START + 70)])
    assert "too late to count" in page
    assert "No wheeze" not in page


def test_the_latest_patient_is_reported_unless_another_is_named(report):
    two = [*night("cot", START, "First"), *night("cot", START + 86_400, "Second")]
    assert "Second</h1>" in report(two)
    assert "First</h1>" in report([], "--period", "First")
    assert "First</h1>" in report([], "--until", stamp(START + 3600))


def test_a_crowded_night_with_awkward_text_is_one_page(report, tmp_path):
    text = r"<script>$\frac$ 喘鳴 " + "long " * 90
    notes = [Note(id=f"{n}", bed="cot", time=START + 900 * n, text=text, actor="a") for n in range(20)]
    alerts = [alert_at("cot", START + n, kind=kind) for n, kind in enumerate(get_args(AlertKind) * 20)]
    assert "<script>" not in report([*night("cot", START, text[:100]), *notes, *alerts])
    run("report", "--data-dir", tmp_path, "-o", tmp_path / "night.pdf")
    command = [program("pdftotext", "poppler-utils"), tmp_path / "night.pdf", "-"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.count("\f") == 1
    for words in (
        r"<script>$\frac$",
        "17 more notes",
        "more kinds of alert",
        "not a certified medical device",
    ):
        assert words in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "choose one of the beds with --bed: a, b"),
        (["--bed", "c"], "the beds are a, b"),
        (["--bed", "a", "--period", "x"], "the periods are"),
        (["--bed", "a", "--since", "1h", "--until", "2h"], "later than its start"),
        (["--data-dir", "nowhere"], "nothing has been stored"),
        (["-o", "nowhere/night.pdf"], "no folder nowhere"),
        (["some.wav"], "do not go with a recording"),
    ],
)
def test_a_wrong_choice_is_explained(report, options, cause):
    with pytest.raises(CommandError, match=cause):
        report([alert_at("a", START), alert_at("b", START)], *options)


def test_a_wheezy_recording_gives_both_forms(data, tmp_path):
    run("report", data / "lung/sprsound/40976541_2.7_1_p1_3305.flac", "-o", tmp_path / "child")
    assert "Wheeze was found in" in (tmp_path / "child.html").read_text()
    assert (tmp_path / "child.pdf").read_bytes().startswith(b"%PDF")


def test_a_cpap_night_has_apnoeas_at_the_devices_own_marks(data, tmp_path):
    run("report", data / "flow/cpap-night.edf", "--apnoea-s", 10, "-o", tmp_path / "night.html")
    page = (tmp_path / "night.html").read_text()
    assert "no microphone" in page
    row = re.search("<tr><td>Apnoea.*?</tr>", page)[0]
    found_s = [3600 * int(hours) + 60 * int(minutes) for hours, minutes in re.findall(r"(\d+):(\d\d)", row)]
    marks = edfio.read_edf(data / "flow/cpap-night-events.edf").annotations
    # The device marks an apnoea's end, and the report gives the minute in which it began.
    assert found_s == pytest.approx([mark.onset - 50 for mark in marks if "Apnea" in mark.text], abs=45)
