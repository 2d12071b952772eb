import io
import logging
import re
import sys

import numpy as np
import pytest

from support.commands import run
from support.waiting import wait_for
from wheezewatch.cli import main, waiting
from wheezewatch.cli.decomposition.reading import describe_work
from wheezewatch.cli.errors import CommandError
from wheezewatch.devices.files.signal import read_signal


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("export a.wav -o a.xlsx", "a.xlsx does not end in .csv"),
        ("export a.wav -o absent/a.csv", "there is no folder absent"),
        ("report --flow a.csv", "need a recording"),
        ("run a.toml --invert-flow", "--invert-flow goes with --mic or --replay"),
        ("run --mic USB --flow-unit slm", "--flow-unit goes with --replay"),
        ("run --replay a.wav --port 0 --data-dir kept", "a.wav does not exist"),
        ("analyze a.wav --config a.toml --age baby", "^--age is 'baby'"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").touch()
    with pytest.raises(CommandError, match=cause):
        run(*command.split())
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]


def test_help_cuts_no_summary_off_and_doubles_no_brackets():
    assert "..." not in run("--help").partition("Commands:")[2]
    assert "[[" not in run("report", "--help") + run("run", "--help")


def test_output_survives_a_code_page_and_warnings_say_whose_they_are(monkeypatch):
    def app(prog_name):
        print("Zoë \N{RIGHTWARDS ARROW}", end="", flush=True)
        logging.lastResort.handle(logging.makeLogRecord({"msg": "a.wav is cut off"}))

    output, warnings = io.BytesIO(), io.StringIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output, "cp1252"))
    monkeypatch.setattr(logging, "lastResort", logging.StreamHandler(warnings))
    monkeypatch.setattr(main, "build_app", lambda: app)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    main.main()
    assert output.getvalue().decode("cp1252") == "Zoë ?"
    assert warnings.getvalue() == "wheezewatch: warning: a.wav is cut off\n"


def test_a_log_hears_of_long_work_in_whole_lines_and_nothing_of_short_work(monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    with waiting.waiting("Resting.", lambda: "busy"):
        pass
    monkeypatch.setattr(waiting, "TICK_S", 0.01)
    monkeypatch.setattr(waiting, "FIRST_LOG_S", 0.02)
    with waiting.waiting("Working.", lambda: "busy"):
        wait_for(lambda: log.getvalue().count("busy") > 1)
    assert re.fullmatch(r"Working\.\n(  busy after \d+ s\n)+", log.getvalue())


@pytest.mark.parametrize(("rate_hz", "remedy"), [(44_100, "--resample-hz 3125"), (250, "--duration-s")])
def test_a_long_decomposition_says_how_to_shorten_it(tmp_path, rate_hz, remedy):
    np.savetxt(tmp_path / "a.csv", np.sin(np.arange(1000)))
    assert remedy in describe_work([read_signal(tmp_path / "a.csv", None, rate_hz=rate_hz)])
