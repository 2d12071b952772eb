import pickle

import edfio
import numpy as np
import pytest
import soundfile

from support.sinks import joined
from wheezewatch.devices import open_recording

RATE_HZ = 8000
TIMES_S = np.arange(6 * RATE_HZ) / RATE_HZ
CHIRP = 0.5 * np.sin(2 * np.pi * (200 + 20 * TIMES_S) * TIMES_S)


def write(path):
    if path.suffix == ".edf":
        edfio.Edf([edfio.EdfSignal(CHIRP, RATE_HZ, label="Sound")]).write(path)
    elif path.suffix == ".csv":
        np.savetxt(path, np.column_stack([TIMES_S, CHIRP]), "%.6f", ",", header="time (s),mic")
    else:
        soundfile.write(path, CHIRP, RATE_HZ)
    return path


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3", "edf", "csv"])
def test_a_stretch_is_that_part_of_the_whole(tmp_path, suffix):
    recording = open_recording(write(tmp_path / f"a.{suffix}"))
    whole = joined(list(recording.frames()), "sound")
    for start_s, end_s in [(3.3, 4.7), (0, 0.4), (0.01, 2), (5.5, None), (5, 20)]:
        frames = list(pickle.loads(pickle.dumps(recording)).frames(start_s=start_s, end_s=end_s))
        assert frames[0].index == round(start_s * RATE_HZ)
        expected = whole[frames[0].index : end_s and round(end_s * RATE_HZ)]
        np.testing.assert_allclose(joined(frames, "sound"), expected, atol=1e-5)
    assert list(recording.frames(start_s=15)) == list(recording.frames(start_s=3, end_s=3)) == []
    assert (recording.duration_s, recording.warnings) == (pytest.approx(6), [])


@pytest.mark.parametrize(("start_s", "end_s"), [(-1, 2), (3, 2), (np.nan, None), (0, np.nan)])
def test_a_stretch_must_run_forward(tmp_path, start_s, end_s):
    with pytest.raises(ValueError, match="must run forward"):
        open_recording(write(tmp_path / "a.wav")).frames(start_s=start_s, end_s=end_s)
