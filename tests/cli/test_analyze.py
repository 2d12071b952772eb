import csv
import hashlib
import io
import json
from importlib.metadata import version

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from support.beds import FLOW_HZ, SOUND_HZ, wheezing
from support.tones import RATE_HZ, breath, glide
from wheezewatch.cli.analyzing import sharing
from wheezewatch.cli.main import build_app
from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.listening.networks.model import SHIPPED
from wheezewatch.stream.offline import results


def analyze(*arguments):
    return CliRunner().invoke(build_app(), ["analyze", *map(str, arguments)], catch_exceptions=False)


def lines(*arguments):
    return [json.loads(line) for line in analyze(*arguments, "--json").stdout.splitlines()]


@pytest.fixture
def files(tmp_path):
    sound, flow = wheezing()
    soundfile.write(tmp_path / "[red]chest.wav", sound, SOUND_HZ, "FLOAT")
    table = np.column_stack([np.arange(len(flow)) / FLOW_HZ, flow])
    np.savetxt(tmp_path / "flow.csv", table, "%.4f", ",", header="time (s),flow (L/s)", comments="")
    return tmp_path / "[red]chest.wav", tmp_path / "flow.csv"


def test_explain_lists_each_tone_that_does_not_count_with_the_reason(tmp_path):
    swell = 0.15 + np.abs(np.sin(np.pi * np.arange(24 * RATE_HZ) / RATE_HZ / 1.6))
    sound = breath(24) * swell + glide(24, 2, 2.6, 430, 380, snr_db=3) + glide(24, 20, 20.8, 880)
    soundfile.write(file := tmp_path / "a.wav", 0.02 * sound, RATE_HZ)
    (result,) = lines(file, "--explain")
    assert [(round(tone["start_s"]), tone["why"]) for tone in result["passed_over"]] == [
        (2, "isolated"),
        (20, "machine"),
    ]
    assert result["passed_over"][0]["score"] == result["events"][0]["score"]
    assert lines(file) == [{name: value for name, value in result.items() if name != "passed_over"}]
    assert "as steady as a beep" in " ".join(analyze(file, "--explain").stdout.split())


def test_json_has_the_promised_fields(files):
    (result,) = lines(files[0], "--flow", files[1])
    assert (result["file"], result["duration_s"], result["usable_s"]) == (str(files[0]), 16, 16)
    assert 0.1 < result["wheeze_rate"] < 0.5
    promised = {
        "id",
        "channel",
        "start_s",
        "end_s",
        "mean_hz",
        "intensity_db",
        "kind",
        "score",
        "phase",
        "group",
    }
    assert result["events"][0].keys() >= promised
    assert "expiration" in {event["phase"] for event in result["events"]}
    assert result["breaths"][0].keys() >= {"start_s", "inspiration_end_s", "end_s", "peak_flow_l_s"}
    assert result["alerts"][0].items() >= {"kind": "wheeze", "priority": "medium"}.items()


def test_flow_alone_gives_breaths_and_no_wheeze_rate(files):
    (result,) = lines(files[1])
    assert (len(result["breaths"]), result["usable_s"], result["wheeze_rate"]) == (4, 0, None)


def test_a_file_that_cannot_be_read_stops_no_other(files, tmp_path):
    outcome = analyze(tmp_path / "absent.wav", files[1], "--json")
    bad, good = map(json.loads, outcome.stdout.splitlines())
    assert (bad.keys(), bool(good["breaths"]), outcome.exit_code) == ({"file", "error"}, True, 1)


def test_files_of_one_name_are_told_apart_in_messages(tmp_path):
    for night in ("monday", "tuesday"):
        (tmp_path / night).mkdir()
        (tmp_path / night / "chest.wav").touch()
    assert f"{tmp_path / 'monday' / 'chest.wav'} is empty" in analyze(tmp_path).stderr


def test_the_table_shows_the_name_as_it_is(files, monkeypatch):
    monkeypatch.chdir(files[0].parent)
    table = analyze(files[0].name).stdout
    assert "[red]chest.wav" in table
    assert "1 wheeze" in table


def test_other_processes_give_the_same_lines_in_order(files, tmp_path, monkeypatch):
    (tmp_path / "two.toml").write_text("cores = 2")
    here = lines(*files)
    monkeypatch.setattr(sharing, "MUCH_BYTES", 0)
    assert lines(*files, "--config", tmp_path / "two.toml") == here


def test_csv_has_a_row_for_each_recording_and_says_what_made_it(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=broken.wav").touch()
    (tmp_path / "notes.docx").write_bytes(b"PK")
    outcome = analyze(".", "--csv", "--sensitivity", "high")
    broken, sound, flow = csv.DictReader(io.StringIO(outcome.stdout))
    assert (broken["file"], broken["error"], outcome.exit_code) == (
        "'=broken.wav",
        "'=broken.wav is empty",
        1,
    )
    assert float(sound["wheeze_rate"]) > 0.1
    assert int(sound["events"]) > 2
    assert (flow["wheeze_rate"], flow["events"], flow["breathing_source"]) == ("", "", "flow")
    assert float(flow["breathing_rate_per_min"]) == pytest.approx(16, abs=1)
    assert sound["version"] == version("wheezewatch")
    assert hashlib.sha256(SHIPPED.read_bytes()).hexdigest()[:12] == sound["model"]
    assert json.loads(sound["settings"])["cas"]["sensitivity"] == "high"
    assert "notes.docx is passed over" in outcome.stderr


def test_recordings_of_one_name_each_get_a_figure(tmp_path):
    for night in ("monday", "tuesday"):
        (tmp_path / night).mkdir()
        soundfile.write(tmp_path / night / "$x^$.wav", wheezing()[0][:SOUND_HZ], SOUND_HZ)
    analyze(tmp_path, "--plot", tmp_path / "out")
    figures = sorted(path.relative_to(tmp_path / "out").as_posix() for path in tmp_path.rglob("*.png"))
    assert figures == ["monday/$x^$.wav.png", "tuesday/$x^$.wav.png"]


def test_six_milliseconds_are_too_short_for_a_wheeze_rate(tmp_path):
    soundfile.write(tmp_path / "a.wav", wheezing()[0][4000:4024], SOUND_HZ)
    assert lines(tmp_path / "a.wav")[0]["wheeze_rate"] is None
    assert "too short" in analyze(tmp_path / "a.wav", "--plot", tmp_path).stdout


def test_python_gives_what_the_command_prints(files):
    (line,) = lines(files[0], "--flow", files[1])
    result = results.analyze(files[0], choice=ChannelChoice(flow_file=files[1]))
    assert (
        json.loads(json.dumps({key: getattr(result, key) for key in line.keys() - {"file"}})).items()
        < line.items()
    )
