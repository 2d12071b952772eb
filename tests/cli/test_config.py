import re
import tomllib
from pathlib import Path

import pytest
from pydantic import SecretStr
from typer.testing import CliRunner

from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.main import build_app
from wheezewatch.cli.running.serving import sources_of
from wheezewatch.devices.lsl import LslSource

TEXT = """# Chambre de Zoé
[alerts]
preset = "child"
high_wheeze_rate = 0.35

[analysis]
clips = true

[beds."Zoé".alerts]
apnoea_s = 12

[[beds."Zoé".replay]]
files = ["night.wav"]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", options=None):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "a.toml", options)

    return load


def test_a_bed_starts_from_the_common_tables_and_paths_from_the_files_folder(load, tmp_path):
    config = load(TEXT)
    settings = config.service_settings().beds["Zoé"]
    limits = settings.thresholds
    assert (limits.apnoea_s, limits.high_wheeze_rate, limits.max_rate_per_min, settings.clips) == (
        12,
        0.35,
        40,
        True,
    )
    (replay,) = config.beds["Zoé"].replay
    assert (replay.bed, replay.files) == ("Zoé", (tmp_path / "night.wav",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_and_line_end(load, encoding):
    assert load(TEXT.replace("\n", "\r\n"), encoding) == load(TEXT)


@pytest.mark.parametrize(
    ("usual", "typed"),
    [
        ('preset = "child"', 'Preset = "Child "'),
        ("[alerts]", "[ALERTS]"),
        ("apnoea_s = 12", 'apnoea-s = "12"'),
        ("0.35", "0,35"),
        ("true", "True"),
        ('"child"', "\u201cchild\u201d"),
        (" = 12", "\u00a0=\u00a012"),
        ('[[beds."Zoé".replay]]', '[beds."Zoé".replay]'),
        ('["night.wav"]', '"night.wav"'),
    ],
)
def test_as_people_type_it(load, usual, typed):
    assert load(TEXT.replace(usual, typed)) == load(TEXT)


@pytest.mark.parametrize(("encoding", "warned"), [("cp1252", True), ("utf-8", False)])
def test_a_guessed_code_page_is_said(load, caplog, encoding, warned):
    load(TEXT, encoding)
    assert ("read as cp1252" in caplog.text) == warned


def test_backslashes_in_a_windows_path_are_not_escapes(load):
    assert str(load('[store]\ndata_dir = "C:\\new\\tests"').store.data_dir).endswith("C:\\new\\tests")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[http]\nprot = 1", "http.prot is not a setting; did you mean port?"),
        ("port = 1", "port is not a setting there; it belongs in the table http"),
        ("[http]\nport = 99999", "http.port is 99999; it should be less than or equal to 65535"),
        ("[beds.a.alerts]\napnoea_s = nan", "beds.a.alerts.apnoea_s is nan"),
        ("[alerts]\napnoea_s = true", "alerts.apnoea_s is True"),
        ("[alerts]\nmin_rate_per_min = 40", "alerts: min_rate_per_min is 40; it must be below"),
        ('[analysis]\nsensitivity = "max"', "analysis.sensitivity is 'max'; it should be 'low', 'normal' or"),
        ("[analysis]\nsifts = 0", "analysis: sifts"),
        (
            "[analysis.breath]\nflor_l_s = 1",
            "analysis.breath.flor_l_s is not a setting; did you mean floor_l_s?",
        ),
        ("[[beds.a.serial_flow]]", "beds.a.serial_flow.port is missing"),
        ('[beds."a\\nb"]', "a bed's name is 'a\\nb'"),
        ("http = 1", "http must be a table"),
        ("[store]\nmax_mb = 1,500", "not valid TOML for 'max_mb'"),
        ("[http]\nport = 1\nPort = 2", "port is given twice"),
        ('[http]\nkey_file = "nowhere"', "nowhere, which is not a file"),
        ('[http]\nhost = "0.0.0.0"', "http: host 0.0.0.0 reaches beyond this machine, so it needs tokens"),
        ('[zeromq]\nendpoint = "tcp://0.0.0.0:5555"', "needs CURVE keys"),
    ],
)
def test_an_error_names_the_key_in_one_line(load, text, said):
    with pytest.raises(CommandError, match=re.escape(said)) as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_a_lab_stream_becomes_a_source_of_its_bed(load):
    config = load('[beds.lab.lsl]\nname = "Amplifier"\nchannels = "trachea"')
    assert (config.beds["lab"].lsl[0].bed, config.beds["lab"].lsl[0].channels) == ("lab", ("trachea",))
    assert [type(source) for source in sources_of(config)] == [LslSource]


def test_options_win_over_the_file_unless_left_out(load):
    http = load('[http]\nport = 1\nhost = "::1"', options={"http": {"port": 2, "host": None}}).http
    assert (http.host, http.port) == ("::1", 2)


@pytest.mark.parametrize("variable", ["WHEEZEWATCH_OPERATOR_TOKEN", "WHEEZEWATCH_VIEWER_TOKEN"])
def test_a_short_token_is_refused_without_being_shown(monkeypatch, variable):
    monkeypatch.setenv(variable, "hunter2")
    with pytest.raises(CommandError, match="has 7 characters") as caught:
        load_config(None)
    assert "hunter2" not in str(caught.value)


def test_keys_prints_a_configuration_that_allows_other_machines_and_never_overwrites(load, tmp_path):
    def make(*more):
        return CliRunner().invoke(build_app(), ["keys", str(tmp_path / "keys"), *more]).stdout

    assert "zeromq" not in make()
    printed = make("--sender", "sender")
    config = load(
        printed[printed.index("[http]") : printed.index("Give")], options={"http": {"host": "0.0.0.0"}}
    )
    token = config.http.token("operator")
    assert token not in printed
    assert config.http.operator_token_file.stat().st_mode & 0o077 == 0
    make("--sender", "cot")
    assert config.http.token("operator") == token
    assert {path.stem for path in config.zeromq[0].sender_keys_dir.glob("*.key")} == {"sender", "cot"}


def test_a_configuration_of_the_first_release_means_what_it_meant_and_turns_nothing_on(load, tmp_path):
    def assert_holds(written, loaded):
        if isinstance(written, dict):
            for key, value in written.items():
                assert_holds(value, loaded[key] if isinstance(loaded, dict) else getattr(loaded, key))
        elif isinstance(written, list):
            for pair in zip(written, loaded, strict=True):
                assert_holds(*pair)
        elif isinstance(loaded, Path):
            assert loaded == tmp_path / written
        else:
            assert written == (loaded.get_secret_value() if isinstance(loaded, SecretStr) else loaded)

    text = Path(__file__).with_name("first-release.toml").read_text()
    for name in re.findall(r"\w+\.secret", text):
        (tmp_path / name).write_text(f"what is kept in {name}")
    config = load(text)
    assert_holds(tomllib.loads(text), config)
    assert config.service_settings().beds["cot"].thresholds.apnoea_s == 12
    assert not any((config.notify, config.speaker, config.heartbeat, config.http.listen_live))


@pytest.mark.parametrize(
    ("http", "here", "far"),
    [
        ("", "http://127.0.0.1:1", None),
        ('host = "0.0.0.0"', "http://127.0.0.1:1", None),
        ('host = "fd00::5"', "http://[fd00::5]:1", "http://[fd00::5]:1"),
        ('url = "https://box.example.org/"', "http://127.0.0.1:1", "https://box.example.org"),
    ],
)
def test_a_phone_is_only_given_an_address_that_it_can_reach(load, monkeypatch, http, here, far):
    monkeypatch.setenv("WHEEZEWATCH_OPERATOR_TOKEN", "sixteen characters")
    section = load(f"[http]\n{http}").http
    assert (section.address(1), section.far_address(1)) == (here, far)
