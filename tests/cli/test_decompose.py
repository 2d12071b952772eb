import json

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.main import build_app

TIME_S = np.arange(1000) / 250
ALPHA, DELTA = 20 * np.sin(2 * np.pi * 10 * TIME_S), 40 * np.sin(2 * np.pi * 2 * TIME_S)
NOISE = 3 * np.random.default_rng(0).standard_normal(len(TIME_S))


@pytest.fixture
def eeg(tmp_path):
    columns = np.c_[TIME_S, ALPHA + DELTA + NOISE + 100, DELTA, 0 * DELTA]
    np.savetxt(tmp_path / "eeg.csv", columns, delimiter=",", header="time,O1 $x^$,Fz,Ref", comments="")
    return tmp_path / "eeg.csv"


@pytest.fixture
def decompose(tmp_path):
    def run(*arguments):
        words = ["decompose", "--output", tmp_path / "out", *arguments]
        return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False).stdout

    return run


def test_an_outlier_is_named_and_a_pulse_is_none(decompose, tmp_path):
    def write(values):
        np.savetxt(tmp_path / "a.csv", np.c_[TIME_S, values], delimiter=",", header="time,v")
        return tmp_path / "a.csv"

    with pytest.raises(CommandError, match="has an outlier, -999999 at 1 s"):
        decompose(write(np.where(TIME_S == 1, -999_999, ALPHA)))
    assert json.loads(decompose(write(ALPHA * np.exp(-100 * (TIME_S - 2) ** 2)), "--json"))["modes"]


def test_an_eeg_gives_its_rhythms_arrays_and_a_plot(decompose, eeg, tmp_path):
    summary = json.loads(decompose(eeg, "--channel", 2, "--bands", "eeg", "--json"))
    delta, theta, alpha, *_ = (band["energy"] for band in summary["bands"])
    assert delta == pytest.approx(40**2 / 2 * 4, rel=0.25)
    assert alpha == pytest.approx(20**2 / 2 * 4, rel=0.25)
    assert theta < alpha / 10
    with np.load(tmp_path / "out" / "eeg.modes.npz") as arrays:
        np.testing.assert_allclose(
            arrays["imfs"].sum(axis=0) + arrays["residue"], ALPHA + DELTA + NOISE + 100
        )
        assert np.std(arrays["denoised"] - ALPHA - DELTA) < 0.8 * NOISE.std()
        assert arrays["marginal"].argmax() * arrays["step_hz"] == pytest.approx(2, abs=0.2)
    assert (tmp_path / "out" / "eeg.modes.png").read_bytes().startswith(b"\x89PNG")


def test_chosen_modes_are_kept_and_the_table_shows_names_as_they_are(decompose, eeg, tmp_path):
    options = "--channel 2 --method emd --sifts rilling --estimator teager --keep 1-2,4 --detrend"
    assert "O1 $x^$" in decompose(eeg, *options.split())
    with np.load(tmp_path / "out" / "eeg.modes.npz") as arrays:
        np.testing.assert_allclose(arrays["denoised"], arrays["imfs"][[0, 1, 3]].sum(axis=0))


def test_channels_taken_together_share_their_modes(decompose, eeg):
    lines = decompose(eeg, "--channel", 2, "--channel", "Fz", "--method", "na_memd", "--json").splitlines()
    one, other = ([mode["energy"] for mode in json.loads(line)["modes"]] for line in lines)
    assert (len(one), np.argmax(one)) == (len(other), np.argmax(other))


def test_a_sweep_on_a_real_wheeze_uses_its_best_trial(decompose, data):
    wheeze = data / "lung" / "sprsound" / "40976541_2.7_1_p1_3305.flac"
    options = "--start-s 1.42 --duration-s 0.15 --resample-hz 3125 --sweep --json"
    summary = json.loads(decompose(wheeze, *options.split()))
    assert max(summary["modes"], key=lambda mode: mode["energy"])["mean_hz"] == pytest.approx(395, abs=20)
    trials = {(trial["ensemble"], trial["snr_db"]): trial["mixing"] for trial in summary["sweep"]}
    chosen = trials[summary["settings"]["ensemble"], summary["settings"]["snr_db"]]
    assert max(chosen["psdr_percent"], *chosen["fo_percent"]) <= 3
    assert summary["mixing"]["psdr_percent"] == pytest.approx(chosen["psdr_percent"], rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "choose one with --channel"),
        ("--channel Ref", "does not oscillate"),
        ("--channel 2 --method emd --ensemble 10", "--ensemble does not apply to emd"),
        ("--channel 2 --sweep --snr-db 3", "--sweep chooses"),
        ("--channel 2 --sifts many", "rilling"),
        ("--channel 2 --bands 8,4", "rising edges"),
        ("--channel 2 --keep 5-2", "--keep takes"),
        ("--channel 2 --keep 40", "none of the"),
        ("--channel 2 --resample-hz 0", "--resample-hz must be"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_cause(decompose, eeg, options, cause):
    with pytest.raises(CommandError, match=cause):
        decompose(eeg, *options.split())


def test_too_long_a_recording_is_refused_with_the_way_out(decompose, tmp_path):
    soundfile.write(tmp_path / "night.wav", np.zeros(2**22 + 10, np.int16), 8000)
    with pytest.raises(CommandError, match="limit is 524 s; choose a part"):
        decompose(tmp_path / "night.wav")
