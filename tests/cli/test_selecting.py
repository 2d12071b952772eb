"""Several recordings given to `export` and `report`."""

import csv
import io
import json
import shutil

import pytest
import soundfile
from typer.testing import CliRunner

from support.commands import run
from support.takes import simulate
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.main import build_app


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for seed, name in enumerate("ab"):
        sound, _ = simulate(8, seed=seed, wheeze_amount=1, manoeuvre=False)
        soundfile.write(folder / f"{name}.wav", sound[:, 1], 4000)
    return folder


def invoke(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def test_a_folders_recordings_stay_apart_with_the_ids_that_analyze_gives(folder):
    rows = csv.DictReader(io.StringIO(run("export", folder)))
    results = [json.loads(run("analyze", path, "--json")) for path in folder.iterdir()]
    expected = {(result["file"], event["id"]) for result in results for event in result["events"]}
    assert {(row["file"], row["id"]) for row in rows} == expected
    assert len({file for file, _ in expected}) == 2


def test_named_files_are_one_take_with_a_warning_unless_one_says_which(folder):
    words = "export", *sorted(folder.iterdir()), "--table", "minutes"
    unsaid, together, apart = (invoke(*words, *more) for more in ([], ["--together"], ["--apart"]))
    assert "give --apart if they are not" in unsaid.stderr
    assert (together.stdout, together.stderr, apart.stderr) == (unsaid.stdout, "", "")
    assert [result.stdout.count("\n") for result in (together, apart)] == [2, 3]


def test_a_folder_gets_a_report_for_each_recording_that_can_be_read(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "in")
    (tmp_path / "in/0.wav").touch()
    result = invoke("report", tmp_path / "in", "-o", tmp_path / "night.html")
    assert (result.exit_code, "0.wav is empty" in result.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["night-a.html", "night-b.html"]


def test_what_cannot_be_done_with_several_is_refused_and_costs_no_file(folder, tmp_path):
    with pytest.raises(CommandError, match="belongs to one recording, and there are 2"):
        run("export", folder, "--format", "audacity")
    with pytest.raises(CommandError, match="the recording itself"):
        run("export", folder, "--format", "csv", "-o", folder / "a.wav")
    (tmp_path / "old.csv").write_text("kept")
    with pytest.raises(CommandError):
        run("export", tmp_path / "missing.wav", "-o", tmp_path / "old.csv")
    assert (tmp_path / "old.csv").read_text() == "kept"
