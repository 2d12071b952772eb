import json

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from support.beds import FLOW_HZ, SOUND_HZ, wheezing
from wheezewatch.cli import sharing
from wheezewatch.cli.main import build_app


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
