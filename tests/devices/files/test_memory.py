import tracemalloc

import edfio
import numpy as np
import pytest
import soundfile

from wheezewatch.devices import open_recording
from wheezewatch.devices.files.table import rows


def write_wav(path, size):
    soundfile.write(path, np.sin(np.arange(size * 400_000)) / 2, 4000, "FLOAT")


def write_bdf(path, size):
    edfio.Bdf([edfio.BdfSignal(np.sin(np.arange(size * 400_000)), 4000, label="Sound")]).write(path)


def write_csv(path, size):
    path.write_text("time (ms),flow (L/s)\n" + "".join(f"{n * 40},{n % 3}\n" for n in range(size * 3000)))


def peak_bytes(path):
    tracemalloc.start()
    try:
        assert sum(1 for _ in open_recording([path]).frames()) >= 100
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("suffix", "write"), [("wav", write_wav), ("bdf", write_bdf), ("csv", write_csv)])
def test_a_longer_recording_takes_no_more_memory(tmp_path, monkeypatch, suffix, write):
    monkeypatch.setattr(rows, "_CHUNK_LINES", 500)
    short, long = tmp_path / f"short.{suffix}", tmp_path / f"long.{suffix}"
    write(short, 1)
    write(long, 3)
    assert peak_bytes(long) < 1.3 * peak_bytes(short) + 100_000
