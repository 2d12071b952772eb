import numpy as np
import pytest
import soundfile

from support.beds import FLOW_HZ, SOUND_HZ, wheezing
from wheezewatch.devices import SourceError
from wheezewatch.stream.offline.results import analyze


def test_samples_give_what_their_file_gives(tmp_path):
    counts = (wheezing()[0][: 8 * SOUND_HZ] * 32767).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", counts, SOUND_HZ)
    from_file = analyze(str(tmp_path / "a.wav"))
    assert from_file.events
    assert analyze(counts, SOUND_HZ) == from_file
    assert analyze([list(counts / 32768)], SOUND_HZ) == from_file


def test_missing_samples_are_a_gap_and_a_warning():
    sound = wheezing()[0][: 4 * SOUND_HZ].copy()
    sound[SOUND_HZ : 2 * SOUND_HZ] = np.nan
    result = analyze(sound, SOUND_HZ)
    assert result.usable_s <= 3
    assert "lacks 1 s" in result.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(100),), "need their rate"),
        ((8000, np.zeros(100)), "come after the samples"),
        (("a.wav", 8000), "go with samples"),
        ((np.zeros(100), 50), "from 2000"),
        ((np.zeros((9, 100)), 8000), r"shape \(9, 100\)"),
        (([], 8000), r"shape \(0,\)"),
        ((np.zeros(100, complex), 8000), "real numbers"),
        (("absent.wav",), "does not exist"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, SourceError), match=message):
        analyze(*arguments)


def test_flow_without_its_rate_is_named():
    with pytest.raises(ValueError, match="flow needs its rate"):
        analyze(np.zeros(8000), 8000, flow=np.zeros(400))


def test_the_plot_has_airflow_a_waveform_and_each_event_on_a_spectrum():
    sound, flow = wheezing()
    result = analyze(sound, SOUND_HZ, flow=(flow, FLOW_HZ))
    assert result.breathing_source == "flow"
    airflow, _, spectrum = result.plot(4, 12).axes[:3]
    shown = [event for event in result.events if event["end_s"] > 4 and event["start_s"] < 12]
    assert (airflow.get_ylabel(), spectrum.get_xlim()) == ("Airflow (L/s)", (4, 12))
    assert len(spectrum.collections) == len(shown) > 0
    with pytest.raises(ValueError, match="between 0 and 16 s"):
        result.plot(20)
