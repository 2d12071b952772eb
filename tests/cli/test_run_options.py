import pytest

from support.commands import run
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running import serving

URLS = ["json://127.0.0.1:9/a", "json://127.0.0.1:9/b"]


@pytest.fixture
def config_of(tmp_path, monkeypatch):
    """What `run` would serve."""

    def config_of(words):
        monkeypatch.setattr(serving, "serve", (served := []).append)
        run("run", *words.split())
        return served[0]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    (tmp_path / "a.toml").write_text('alerts.preset = "child"\n[beds.a.simulator]')
    return config_of


@pytest.mark.parametrize(
    ("words", "device"),
    [
        ("a.toml --speaker", None),
        ("--speaker a.toml", None),
        ("a.toml --speaker --port 1", None),
        ("--speaker USB a.toml", "USB"),
        ("a.toml --speaker=USB", "USB"),
    ],
)
def test_the_speakers_name_may_be_left_out(config_of, words, device):
    config = config_of(words)
    assert (config.speaker.device, list(config.beds)) == (device, ["a"])


def test_the_age_and_the_contacts_reach_the_bed(config_of):
    config = config_of(f"a.toml --age infant --notify {URLS[0]} --notify {URLS[1]}")
    assert config.service_settings().beds["a"].thresholds.max_rate_per_min == 65
    assert [each.secret_url() for each in config.notify] == URLS
    assert config.speaker is None


def test_what_setup_wrote_is_run_only_when_no_input_is_named(config_of, tmp_path):
    (tmp_path / "wheezewatch").mkdir()
    (tmp_path / "wheezewatch" / "wheezewatch.toml").write_text("[beds.home.simulator]")
    assert list(config_of("--port 1").beds) == ["home"]
    assert list(config_of("a.toml").beds) == ["a"]
    assert list(config_of("--replay a.wav").beds) == ["bed-1"]
    assert not config_of("--zmq tcp://127.0.0.1:1").beds


def test_a_replay_that_cannot_be_played_is_refused_before_the_store_is_opened(tmp_path):
    (tmp_path / "a.wav").write_bytes(b"RIFF" + bytes(8))
    with pytest.raises(CommandError, match=r"a\.wav"):
        run("run", "--replay", tmp_path / "a.wav", "--port", 0, "--data-dir", tmp_path / "kept")
    assert not (tmp_path / "kept").exists()
