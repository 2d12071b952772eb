import numpy as np
import pytest

from wheezewatch.devices import SourceError
from wheezewatch.devices.files.table import rows as table_rows

FLOW_L_S = np.round(0.5 * np.sin(np.arange(150) / 25), 3)
LABCHART = (
    "Interval=\t0.02 s\nExcelDateTime=\t4.5e+04\t01/01/24 10:00:00.0\nDateFormat=\t\nChannelTitle=\tFlow\tP\n"
)
RANGE = "Range=\t2.000 L/s\t10.00 V\n"
CALIBRATED = (
    "Range=\t500.0 mV\t10.00 V\nUnitName=\tL/min\t*\nTopValue=\t120.00\t*\nBottomValue=\t-120.00\t*\n"
)
BIOPAC = "take.acq\n20 msec/sample\n2 channels\nECG\nmV\nAirflow\nliters/sec\n"
SENSIRION = (
    "# EdfVersion=4.0\n# Type=float64,Unit=s\tType=string\tType=float,Format=.3f,Signal=Flow,Unit=slm\n"
    "Epoch_UTC\tLocal_Date_Time\tF_SFM3300_0000\n"
)
AUDACITY = "a.txt   1 channel (mono)\nSample Rate: 4000 Hz. Sample values on linear scale.\n"
LENGTH = "Length processed: 150 samples 0.03750 seconds.\n\n\n"


def rows(form, flow=FLOW_L_S):
    return "".join(
        form.format(t=n / 50, minutes=n / 3000, ms=20 * n, f=f, lpm=round(60 * f, 2)) + "\n"
        for n, f in enumerate(flow)
    )


def newest_first(form):
    return "".join(reversed(rows(form).splitlines(keepends=True)))


@pytest.fixture
def read_text(read, tmp_path, monkeypatch):
    monkeypatch.setattr(table_rows, "_CHUNK_LINES", 64)

    def read_text(text, **choice):
        (tmp_path / "a.txt").write_text(text)
        return read(tmp_path / "a.txt", **choice)

    return read_text


FORMS = {
    "LabChart, calibrated": LABCHART + CALIBRATED + rows("{t}\t{lpm}\t4"),
    "LabChart without times": LABCHART + RANGE + rows("{f}\t4"),
    "LabChart with comments": LABCHART + RANGE + rows("{t}\t{f}\t4\t#* cough"),
    "LabChart with decimal commas": (LABCHART + RANGE + rows("{t}\t{f}\t4")).replace(".", ","),
    "BIOPAC": BIOPAC + "min\tCH1\tCH2\t\n\t150\t150\t\n" + rows("{minutes:.6g}\t1\t{f}\t"),
    "BIOPAC without times": BIOPAC + "CH1,CH2,\n150,150,\n" + rows("1,{f},"),
    "BIOPAC without counts": BIOPAC + rows("1\t{f}"),
    "Sensirion": SENSIRION + rows("170409960{t:.3f}\t2024-01-01T10:00:0{t:.6f}+01:00\t{lpm}"),
    "Sensirion, with semicolons": (SENSIRION + rows("170409960{t:.3f}\tx\t{lpm}")).replace("\t", ";"),
    "Sensirion, with commas": '"# Type=float64,Unit=s","Type=float,Signal=Flow,Unit=slm"\nEpoch_UTC,F_1\n'
    + rows("170409960{t:.3f},{lpm}"),
    "Arduino's labels": rows("10:00:0{t:.3f} -> Pressure:4.7,Flow(L/s):{f}"),
    "Arduino's labels after a banner": "sensor ready\ne:7\n"
    + rows("millis:{ms} Flow: {lpm} slm Temp: 20.5 C"),
    "Arduino's stamp before spaces": "10:00:00.000 -> p flow (L/s)\n" + rows("10:00:0{t:.3f} -> 4 {f}"),
    "Arduino's labels in quotes": rows('"10:00:0{t:.3f} -> Pressure:4.7","Flow(L/s):{f}"'),
    "Arduino's lines in quotes": rows('"10:00:0{t:.3f} -> Pressure:4.7,Flow(L/s):{f}"'),
    "Arduino's JSON": rows('{{"millis": {ms}, "flow_l_s": {f}}}'),
    "Arduino's cells in quotes": '"10:00:00.000 -> p","flow (L/s)"\n' + rows('"10:00:0{t:.3f} -> 4","{f}"'),
    "newest first": "time (s),flow (L/s)\n" + newest_first("{t},{f}"),
    "newest first by the clock": "when,flow (L/s)\n" + newest_first("2024-01-01 10:00:0{t:.2f},{f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_header_gives_names_units_and_rate(read_text, form):
    take = read_text(FORMS[form])
    assert (take.streams, take.warnings, take.duration_s) == ({"flow": (50, ("flow",))}, "", 3)
    assert take.flow == pytest.approx(FLOW_L_S, abs=1e-6)


@pytest.mark.parametrize("form", ["{t}\t{f}\t4", "{f}\t4"])
def test_blocks_are_read_one_after_another(read_text, form):
    take = read_text("".join(LABCHART + RANGE + rows(form, part) for part in np.split(FLOW_L_S, [70, 100])))
    assert take.flow == pytest.approx(FLOW_L_S, abs=1e-6)
    assert take.warnings == "a.txt holds several blocks, which are read one after another"


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("choice", [{}, {"rate_hz": 4000}])
def test_audacitys_header_is_no_sample(read_text, choice, mark):
    take = read_text(AUDACITY + LENGTH + rows("{f}").replace(".", mark), **choice)
    assert (take.streams, take.warnings) == ({"chest": (4000, ("chest",))}, "")
    assert take.sound[:, 0] == pytest.approx(FLOW_L_S)


def test_fewer_rows_than_the_header_counts_are_said(read_text):
    assert "is cut off after 2.0 of 3.0 s" in read_text("\n".join(FORMS["BIOPAC"].split("\n")[:109])).warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LABCHART + RANGE + rows("{t}\t{f}\t4") + FORMS["LabChart, calibrated"], "or units at line 156"),
        (AUDACITY.replace("linear", "dB") + LENGTH + rows("{f}"), "on the linear scale"),
        (AUDACITY.replace("mono", "stereo") + LENGTH + rows("{f}"), "two channels in one column"),
        (
            "time (s),flow\n" + rows("{t},{f:.0f}", 32_768 + 4000 * FLOW_L_S),
            "far from zero, as a sensor's raw",
        ),
        (
            "time (s),flow\n" + rows("{t},{f:.0f}", 30_000 + 4000 * FLOW_L_S),
            "far from zero, as a sensor's raw",
        ),
    ],
    ids=range(5),
)
def test_an_export_that_would_be_misread_says_why(read_text, text, message):
    with pytest.raises(SourceError, match=message):
        read_text(text)


def test_small_raw_counts_are_pointed_out(read_text):
    assert (
        "far from zero" in read_text("time (s),flow\n" + rows("{t},{f:.0f}", 512 + 200 * FLOW_L_S)).warnings
    )
