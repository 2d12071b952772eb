import sys

import numpy as np
import pytest
import wfdb

from support.sinks import joined
from wheezewatch.devices import SourceError, open_recording
from wheezewatch.devices.files.formats import physionet

SOUND, FLOW_L_MIN = 0.5 * np.sin(np.arange(16_000) / 3), 30 * np.sin(np.arange(200) / 20)


def write(folder, name="a", form="16", flow=FLOW_L_MIN):
    wfdb.wrsamp(
        name,
        50,
        ["mV", "L/min"],
        ["Lung sound", "Flow"],
        e_p_signal=[SOUND, flow],
        samps_per_frame=[80, 1],
        fmt=[form] * 2,
        adc_gain=[2000, 50],
        baseline=[0, 0],
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


@pytest.mark.parametrize("form", ["16", "212", "24"])
def test_each_signal_keeps_its_rate_and_unit(read, tmp_path, monkeypatch, form):
    monkeypatch.setattr(physionet, "_BLOCK_SAMPLES", 6000)
    take = read(path := write(tmp_path, form=form))
    assert take.streams == {"chest": (4000, ("Lung sound",)), "flow": (50, ("flow",))}
    assert (take.duration_s, take.warnings) == (4, "")
    np.testing.assert_allclose(take.sound[:, 0], SOUND, atol=1e-3)
    np.testing.assert_allclose(take.flow, FLOW_L_MIN / 60, atol=1e-3)
    later = open_recording(path.with_suffix(".dat")).frames(start_s=2.501)
    assert np.array_equal(joined(list(later), "sound"), take.sound[10_004:])


def test_a_missing_sample_is_a_gap(read, tmp_path):
    flow = np.where(np.arange(200) // 10 == 5, np.nan, FLOW_L_MIN)
    assert read(write(tmp_path, flow=flow)).gaps_s == [(1, 0.2)]


def test_segments_follow_one_another(read, tmp_path):
    for name in "bc":
        write(tmp_path, name)
    (tmp_path / "a.hea").write_text("a/2 2 50 400\nb 200\nc 200\n")
    take = read(tmp_path / "a.hea")
    assert (take.duration_s, len(take.sound), len(take.flow), take.warnings) == (8, 32_000, 400, "")


@pytest.mark.parametrize(
    ("stated", "read_s", "warning"),
    [(" 400", 4, "is cut off after 4.0 of 8.0 s"), (" 100", 2, "its signals last 4.0 s"), ("", 4, "")],
)
def test_the_stated_length_is_compared_with_the_signals(read, tmp_path, stated, read_s, warning):
    path = write(tmp_path)
    path.write_text(path.read_text().replace("a 2 50 200", f"a 2 50{stated}"))
    take = read(path)
    assert len(take.flow) == 50 * read_s
    assert warning in take.warnings if warning else not take.warnings


def test_a_record_that_cannot_be_read_says_why(read, tmp_path, monkeypatch):
    path = write(tmp_path)
    path.with_suffix(".dat").unlink()
    with pytest.raises(SourceError, match=r"needs the file a\.dat"):
        read(path)
    path.write_text(path.read_text().replace("a.dat", "../a.dat"))
    with pytest.raises(SourceError, match="not a WFDB header"):
        read(path)
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(SourceError, match=r"install wheezewatch\[wfdb\]"):
        read(path)
