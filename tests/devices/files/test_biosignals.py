import zlib
from types import SimpleNamespace

import bioread
import edfio
import numpy as np
import pytest

from wheezewatch.devices.files.formats import acq
from wheezewatch.devices.files.signal import read_signal
from wheezewatch.devices.frame import SourceError


def wave(rate_hz, seconds=4):
    return np.sin(np.arange(seconds * rate_hz) / 7)


def write_edf(path, *signals, annotations=None):
    """Each signal is a label, a unit and a rate."""
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    made = [
        signal(wave(rate_hz), rate_hz, label=label, physical_dimension=unit, physical_range=(-2, 2))
        for label, unit, rate_hz in signals
    ]
    file(made, annotations=annotations).write(path)
    return path


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_sound_and_flow_are_known_by_their_labels(read, tmp_path, suffix):
    signals = [
        ("ECG chest", "uV", 4000),
        ("Trachea", "mV", 4000),
        ("Leak", "L/min", 25),
        ("Airflow", "L/min", 50),
        ("Chest", "mV", 25),
        ("Mic 2", "mV", 4000),
    ]
    take = read(write_edf(tmp_path / f"a.{suffix}", *signals, annotations=[]))
    assert take.streams == {"chest": (4000, ("Trachea", "Mic 2")), "flow": (50, ("flow",))}
    assert take.sound[:, 1] == pytest.approx(wave(4000) / 2, abs=1e-4)
    assert take.flow == pytest.approx(wave(50) / 60, abs=1e-5)
    assert not take.warnings


def test_an_ambiguity_lists_the_channels_and_the_option(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow nose", "L/s", 25), ("Flow mouth", "mL/s", 50))
    listed = r"1 'Flow nose' \(L/s, 25 Hz\), 2 'Flow mouth' \(mL/s, 50 Hz\); .*--flow-channel"
    for choice in (None, "flow", "3"):
        with pytest.raises(SourceError, match=listed):
            read(path, flow_channel=choice)
    for choice in ("2", "MOUTH", "flow mouth"):
        assert read(path, flow_channel=choice, invert_flow=True).flow == pytest.approx(
            -wave(50) / 1000, abs=1e-6
        )


def test_what_is_left_out_in_doubt_is_said(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Sound", "V", 4000), ("CH2", "V", 4000), ("Airflow", "uV", 25))
    take = read(path)
    assert list(take.streams) == ["chest"]
    assert "may also hold sound in 2 'CH2'" in take.warnings
    assert "has flow in 'uV', which is left out" in take.warnings
    chosen = read(path, sound_channels=("ch2", "1"), flow_unit="L/s", names=("left", "right"))
    assert (chosen.streams["chest"][1], len(chosen.flow), chosen.warnings) == (("left", "right"), 100, "")


def test_a_discontinuous_edf_keeps_its_gaps(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25), annotations=[])
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(raw.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14"))
    take = read(path)
    assert (take.gaps_s, take.duration_s) == ([(2, 5)], 9)
    with pytest.raises(SourceError, match="has a gap at 2 s"):
        read_signal(path)
    assert len(read_signal(path, duration_s=2).samples) == len(read_signal(path, start_s=7).samples) == 50


@pytest.mark.parametrize("count", [b"0", b"2", b"-1"])
@pytest.mark.parametrize("zeros", [0, 100])
def test_an_edf_is_read_beyond_a_stale_count_but_not_into_empty_room(read, tmp_path, count, zeros):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25))
    raw = path.read_bytes()
    path.write_bytes(raw[:236] + count.ljust(8) + raw[244:] + bytes(zeros))
    take = read(path)
    assert take.flow == pytest.approx(wave(25), abs=1e-4)
    assert ("was not closed" in take.warnings) == (count != b"-1")


def test_a_second_edf_behind_the_first_is_not_taken_for_samples(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25))
    path.write_bytes(2 * path.read_bytes())
    assert (read(path).duration_s, "several files joined" in read(path).warnings) == (4, True)


def test_an_unused_channel_without_a_scale_is_passed_over(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25), ("-", "", 25))
    path.write_bytes(path.read_bytes().replace(b"-32768  32767   32767   ", b"0       32767   0       "))
    take = read(path)
    assert take.flow == pytest.approx(wave(25), abs=1e-4)
    assert take.warnings == "a.edf gives no scale for its channel 2 '-', which is passed over"


@pytest.mark.parametrize(
    ("record", "gaps_s", "warning"), [(3, [], "cut off after 3.0"), (1, [(1, 1)], "left out")]
)
def test_a_record_of_zeros_in_a_discontinuous_edf_is_left_out(read, tmp_path, record, gaps_s, warning):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25), annotations=[])
    raw = bytearray(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    size = (len(raw) - 768) // 4
    raw[768 + record * size : 768 + (record + 1) * size] = bytes(size)
    path.write_bytes(raw)
    take = read(path)
    assert (len(take.flow), take.gaps_s) == (75, gaps_s)
    assert warning in take.warnings


def test_a_cut_edf_is_read_as_far_as_it_goes(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25))
    raw = path.read_bytes()
    path.write_bytes(raw[:-60])
    assert read(path).warnings == "a.edf is cut off after 2.0 of 4.0 s, and is read as far as it goes"
    path.write_bytes(raw[:300])
    with pytest.raises(SourceError, match="header that is damaged or cut off"):
        read(path)


def test_an_edf_that_claims_a_billion_signals_is_refused(read, tmp_path):
    path = write_edf(tmp_path / "a.edf", ("Flow", "L/s", 25))
    raw = path.read_bytes()
    path.write_bytes(raw[:252] + b" 1e9" + raw[256:])
    with pytest.raises(SourceError, match="header that is damaged or cut off"):
        read(path)


@pytest.mark.parametrize("name", ["test_generator_datarec_generator_0_5.bdf", "test_subsecond.edf"])
def test_every_signal_is_what_edfio_reads(data, name):
    path = data / "formats" / name
    for theirs in (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path).signals:
        ours = read_signal(path, theirs.label)
        assert (ours.rate_hz, ours.unit) == (theirs.sampling_frequency, theirs.physical_dimension)
        np.testing.assert_allclose(ours.samples, theirs.data, atol=1e-6)


@pytest.mark.parametrize("name", ["iso_8859_1.acq", "r42_test.acq"])
def test_every_signal_is_what_bioread_reads(data, name):
    path = data / "formats" / name
    for number, theirs in enumerate(bioread.read(str(path)).channels, 1):
        np.testing.assert_allclose(read_signal(path, str(number)).samples, theirs.data)
    np.testing.assert_allclose(
        read_signal(path, "4", start_s=2, duration_s=1).samples,
        theirs.data[2 * int(theirs.samples_per_second) : 3 * int(theirs.samples_per_second)],
    )


def test_a_cut_acq_is_read_as_far_as_it_goes(read, data, tmp_path):
    whole = data / "formats" / "iso_8859_1.acq"
    (tmp_path / "a.acq").write_bytes(whole.read_bytes()[:80_000])
    take = read(tmp_path / "a.acq")
    assert "is cut off after" in take.warnings
    assert 1000 < len(take.flow) < 1500
    assert np.array_equal(take.flow, read(whole).flow[: len(take.flow)])
    (tmp_path / "a.acq").write_bytes(whole.read_bytes()[:1000])
    with pytest.raises(SourceError, match="header is damaged or cut off"):
        read(tmp_path / "a.acq")


@pytest.mark.parametrize(
    ("name", "stream", "rate_hz", "duration_s"),
    [
        ("formats/107_3p2_Tc_mc_AKGC417L.wav", "chest", 44100, 20),
        ("formats/122_2b1_Al_mc_LittC2SE.wav", "chest", 44100, 20),
        ("formats/41012107_7.9_0_p3_707.wav", "chest", 8000, 15.36),
        ("formats/iso_8859_1.acq", "flow", 125, 19.64),
        ("flow/ventilator.csv", "flow", 50, 940.36),
        ("flow/cpap-night.edf", "flow", 25, 23280),
    ],
)
def test_real_files_open(read, data, name, stream, rate_hz, duration_s):
    take = read(data / name)
    assert (take.streams, take.warnings) == ({stream: (rate_hz, (stream,))}, "")
    assert take.duration_s == pytest.approx(duration_s)
    assert len(take.sound) + len(take.flow) == round(rate_hz * duration_s)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/r42_test.acq", "no channel that is known to be breath sound or airflow.*ECG"),
        ("formats/test_subsecond.edf", "no channel that is known.*Fp1"),
        ("formats/test_generator_datarec_generator_0_5.bdf", "no channel that is known.*pink noise"),
        ("flow/cpap-night-events.edf", "only annotations"),
        ("flow/ventilator-onsets.csv", "no values"),
    ],
)
def test_real_files_with_nothing_to_analyse_say_why(read, data, name, message):
    with pytest.raises(SourceError, match=message):
        read(data / name)


def test_the_seven_sites_of_a_take_are_one_stream(read, data):
    take = read(*sorted(data.glob("lung/icbhi/107_3p2_*")))
    assert take.sound.shape == (80_000, 7)
    assert take.streams["chest"][1][-2:] == ("right-back", "trachea")


def test_a_compressed_acq_is_inflated_piece_by_piece(data, monkeypatch, tmp_path):
    """The real headers, with their samples packed as AcqKnowledge packs them: one zlib stream a channel."""
    path = tmp_path / "a.acq"
    path.write_bytes((data / "formats" / "r42_test.acq").read_bytes())
    with path.open("rb") as file:
        datafile = bioread.read(file)
    datafile.channel_compression_headers = []
    for channel in datafile.channels:
        datafile.channel_compression_headers.append(
            SimpleNamespace(compressed_data_offset=path.stat().st_size)
        )
        path.write_bytes(path.read_bytes() + zlib.compress(channel.raw_data.tobytes()))
    headers = SimpleNamespace(datafile=datafile, is_compressed=True, data_length=0, data_start_offset=0)
    monkeypatch.setattr(acq.Reader, "read_headers", lambda file: headers)
    monkeypatch.setattr(acq, "_BLOCK_SAMPLES", 1000)
    for number, theirs in enumerate(datafile.channels, 1):
        np.testing.assert_allclose(read_signal(path, str(number)).samples, theirs.data)
