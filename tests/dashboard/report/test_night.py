import re
import subprocess
import time
from datetime import UTC, datetime
from typing import get_args

import edfio
import pytest

from support.commands import run
from support.night import alert_at, event_at, night
from support.nights import dead_sensor, minute_at, minutes, switched_off
from support.waiting import program
from wheezewatch.cli.errors import CommandError
from wheezewatch.stream.findings import AlertKind, Minute, Tally
from wheezewatch.stream.store.preferences import Preferences
from wheezewatch.stream.store.records import Note
from wheezewatch.stream.store.store import Store

START = 1_700_002_800


def stamp(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


def figures(page):
    return dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page))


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
    assert re.findall("<dd>(.*?)</dd>", page) == ["7 h 40 min", "13 min", "3.1%", "19 /min", "90%", "2"]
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
    page = report([minute, event_at("cot", START + 70), event_at("cot", START + 73)])
    assert "Wheeze was found in 1.0 s of the 64 s" in page
    assert "No wheeze" not in page


def test_the_latest_patient_is_reported_unless_another_is_named(report):
    two = [*night("cot", START, "First"), *night("cot", START + 86_400, "Second")]
    assert "Second</h1>" in report(two)
    assert "First</h1>" in report([], "--period", "First")
    assert "First</h1>" in report([], "--until", stamp(START + 3600))


def test_a_crowded_night_prints_every_note_whole_and_inside_the_margins(report, tmp_path):
    text = r"<script>$\frac$ 喘鳴 " + "WIDE " * 40 + "M" * 150
    notes = [
        Note(id=f"{n}", bed="cot", time=START + 900 * n, text=f"{text} end{n}", actor="a") for n in range(20)
    ]
    alerts = [alert_at("cot", START + n, kind=kind) for n, kind in enumerate(get_args(AlertKind) * 20)]
    assert "<script>" not in report([*night("cot", START, text[:100]), *notes, *alerts])
    run("report", "--data-dir", tmp_path, "-o", tmp_path / "night.pdf")
    command = [program("pdftotext", "poppler-utils"), "-bbox", tmp_path / "night.pdf", "-"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    words = re.findall(r'xMax="([\d.]+)" yMax="([\d.]+)">(.*?)</word>', printed)
    assert {f"end{n}" for n in range(20)} | {"fading", r"&lt;script&gt;$\frac$"} <= {
        word for *_, word in words
    }
    assert max(float(right) for right, *_ in words) < 72 * (8.27 - 0.55)
    assert max(float(bottom) for _, bottom, _ in words) < 72 * (11.69 - 0.3)
    assert printed.count("<page") == printed.count(">certified<") > 1


def test_a_sensor_that_died_minutes_ago_is_the_first_thing_said(report):
    died = (time.time() - 540) // 60 * 60
    page = report([*minutes("cot", died - 660, died), dead_sensor("cot", died + 5)])
    assert re.findall("<p>(.*?)</p>", page)[2].startswith("Nothing was monitored after")
    assert 50 <= int(figures(page)["Usable sound"][:-1]) <= 55
    assert re.search("No signal from a sensor</td>.*<td>(9|10) min</td>.*not over by the end", page)


def test_a_sensor_that_was_dead_at_first_or_since_before_the_report_shows(report):
    stored = [dead_sensor("cot", START, START + 3600), *minutes("cot", START + 3600, START + 7200)]
    assert figures(report(stored))["Usable sound"] == "50%"
    later = report([], "--since", stamp(START + 1800), "--until", stamp(START + 7200))
    assert "No signal from a sensor</td><td>Medium</td><td>1</td><td>30 min" in later


def test_the_running_minute_and_time_switched_off_are_not_held_against_the_sensor(report):
    end = (time.time() - 1) // 60 * 60
    stored = [*minutes("cot", end - 1500, end - 1200), switched_off("cot", end - 1200, end - 300)]
    page = report([*stored, *minutes("cot", end - 300, end)])
    assert figures(page)["Usable sound"] == "100%"
    assert "For 15 min the bed was switched off" in page
    assert "Nothing was monitored" not in page


def test_wheeze_throughout_is_not_said_to_have_begun_at_the_end(report):
    stored = [*minutes("cot", START, START + 1200, cas_s=20), event_at("cot", START + 1210)]
    page = report(stored, "--until", stamp(START + 1230))
    assert "<p>Wheeze was found in 7 min of the 20 min" in page


def test_isolated_events_count_in_nothing(report):
    lone = [event_at("cot", START + after_s, isolated=True) for after_s in (30, 125)]
    page = report([*minutes("cot", START, START + 120), *lone])
    assert "No wheeze was found" in page
    assert "Isolated, not counted" in page


@pytest.mark.parametrize("options", [(), ("--nights", 1, "--until", stamp(START + 600))])
def test_crackles_are_reported_only_when_asked_for(report, options):
    assert "rackles" not in report(minutes("cot", START, START + 600, crackles=2), *options)
    assert "Crackles were heard 20 times. That count is unreliable" in report([], *options, "--crackles")
    assert "Crackles were heard" in report([Preferences(crackles=True).memo()], *options)


def test_one_microphone_gives_coughs_and_rates_and_no_empty_plot(report):
    heard = {"coughs": 1, "crackles": 2, "heartbeats": 90, "heart_s": 60, "snore_s": 6}
    page = report(minutes("cot", START, START + 3 * 3600, **heard))
    assert (figures(page)["Coughs"], figures(page)["Breathing rate"]) == ("180", "22 /min")
    for words in (
        "60 an hour",
        "22 a minute, from 3 h 00 min of sound",
        "was 90 a",
    ):
        assert words in page
    titles = re.findall("<text[^>]*font(?:-weight)?: 700[^>]*>(.*?)<", page)
    assert titles == [
        "Usable sound, %",
        "Coughs in each hour",
        "Breaths a minute",
        "Heartbeats a minute, from sound",
    ]


def test_coughs_that_were_not_listened_for_are_not_none(report):
    assert "ough" not in report(night("cot", START))


def test_a_mask_worn_briefly_does_not_speak_for_the_night(report):
    page = report(
        [minute_at("cot", START, breaths=40, breathing_s=60), *minutes("cot", START + 60, START + 1200)]
    )
    assert figures(page)["Breathing rate"] == "22 /min"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "choose one of the beds with --bed: a, b"),
        (["--bed", "c"], "the beds are a, b"),
        (["--bed", "a", "--period", "x"], "the periods are"),
        (["--bed", "a", "--since", "1h", "--until", "2h"], "later than its start"),
        (["--data-dir", "nowhere"], "nothing has been stored"),
        (["-o", "nowhere/night.pdf"], "no folder nowhere"),
        (["--bed", "a", "--nights", "0"], "from 1 to 92"),
        (["--bed", "a", "--nights", "7", "--since", "1h"], "not both"),
        (["some.wav", "--nights", "7"], "which a recording does not have"),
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
    flow, since_s = edfio.read_edf(data / "flow/cpap-night.edf"), 14_400
    flow.slice_between_seconds(since_s, since_s + 2400)
    flow.write(tmp_path / "night.edf")
    run("report", tmp_path / "night.edf", "--apnoea-s", 10, "-o", tmp_path / "night.html")
    page = (tmp_path / "night.html").read_text()
    assert "no microphone" in page
    row = re.search("<tr><td>No breathing.*?</tr>", page)[0]
    found_s = [3600 * int(hours) + 60 * int(minutes) for hours, minutes in re.findall(r"(\d+):(\d\d)", row)]
    marks = edfio.read_edf(data / "flow/cpap-night-events.edf").annotations
    # The device marks an apnoea's end, and the report gives the minute in which it began.
    ends_s = [mark.onset - since_s for mark in marks if "Apnea" in mark.text and mark.onset > since_s]
    assert len(ends_s) == 4
    assert found_s == pytest.approx([end_s - 50 for end_s in ends_s], abs=45)
