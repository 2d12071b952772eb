import json

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.main import build_app
from wheezewatch.dsp.classes import classify
from wheezewatch.dsp.classes.classifier import SHIPPED

SOUND = np.random.default_rng(0).standard_normal(20_000).astype(np.float32) / 20


@pytest.fixture
def analyze(tmp_path):
    soundfile.write(tmp_path / "chest.wav", SOUND, 4000, "FLOAT")

    def run(*options):
        words = ["analyze", tmp_path / "chest.wav", *options]
        return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False).stdout

    return run


def test_every_two_seconds_get_a_class_when_asked(analyze):
    clips = json.loads(analyze("--classes", "--json"))["classes"]
    assert [(clip["start_s"], clip["end_s"]) for clip in clips] == [(0, 2), (2, 4), (4, 5)]
    expected = classify(SOUND[8000:16_000], 4000)
    assert (clips[1]["class"], clips[1]["score"]) == (expected.name, round(expected.score, 3))
    assert "classes" not in json.loads(analyze("--json"))


def test_a_users_own_classes_are_shown_as_text(analyze, tmp_path):
    np.savez(tmp_path / "own.npz", **dict(np.load(SHIPPED), names=np.full(6, "[red]squawk")))
    assert "[red]squawk 100%" in analyze("--class-model", tmp_path / "own.npz")


def test_a_missing_model_is_refused_at_once(analyze, tmp_path):
    with pytest.raises(CommandError, match="cannot read the model"):
        analyze("--class-model", tmp_path / "none.npz")
