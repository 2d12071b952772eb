import csv
import io
import json
import os

import pytest
import soundfile

from support.beds import SOUND_HZ, wheezing
from support.commands import run

LEGACY = os.fsdecode("b_흡.wav".encode("cp949"))

pytestmark = pytest.mark.filterwarnings("error:Glyph")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name):
        with (tmp_path / name).open("wb") as file:
            soundfile.write(file, wheezing()[0][: 10 * SOUND_HZ], SOUND_HZ, format="WAV")
        return name

    return write


def test_a_name_in_a_legacy_code_page_is_exported_with_the_others(write, tmp_path):
    write("a.wav"), write(LEGACY)
    run("export", ".", "-o", "out.csv")
    exported = (tmp_path / "out.csv").read_text("utf-8-sig")
    assert exported.count("a.wav") == exported.count(r"b_\udcc8\udced.wav") > 0
    (row,) = csv.DictReader(io.StringIO(run("analyze", LEGACY, "--csv")))
    assert row["file"] == r"b_\udcc8\udced.wav"


def test_such_a_name_is_decomposed_and_plotted(write, tmp_path):
    run("decompose", write(LEGACY), "--duration-s", 0.1, "--method", "emd", "--json")
    assert (tmp_path / LEGACY).with_suffix(".modes.png").stat().st_size


def test_a_name_that_no_font_can_show_gets_one_sentence(write):
    result = json.loads(run("analyze", write("\U0010fabc.wav"), "--json", "--plot", "figures"))
    assert ["no installed font" in warning for warning in result["warnings"]] == [True]
