"""`wheezewatch decompose`: the modes of any signal, with their spectra, as arrays and a plot."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from wheezewatch.cli.errors import CommandError

Method = StrEnum("Method", ["emd", "eemd", "ceemd", "ceemdan", "iceemdan", "memd", "na_memd"])
Estimator = StrEnum("Estimator", ["kay", "lspd", "teager"])


def decompose(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Audio, EDF, BDF, BIOPAC or a table: sound, ECG, EEG, anything."),
    ],
    channel: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|NUMBER", help="By name or number. Repeat it for more; memd takes them together."
        ),
    ] = None,
    start_s: Annotated[float, Option(min=0, metavar="SECONDS", help="Where to start.")] = 0.0,
    duration_s: Annotated[
        float | None, Option(min=0, metavar="SECONDS", help="How much to take. [default: all]")
    ] = None,
    rate_hz: Annotated[float | None, Option(metavar="HZ", help="The rate of a table without times.")] = None,
    resample_hz: Annotated[
        float | None, Option(metavar="HZ", help="Lower the rate first; 3125 suits breath sounds.")
    ] = None,
    method: Annotated[Method | None, Option(help="[default: iceemdan]")] = None,
    ensemble: Annotated[int | None, Option(help="Noisy copies. [default: 100]")] = None,
    snr_db: Annotated[
        float | None, Option(help="Signal over added noise. [default: 14 for (i)ceemdan, else 0]")
    ] = None,
    noise_cutoff: Annotated[
        float | None, Option(help="Limit the noise to this share of the Nyquist frequency.")
    ] = None,
    seed: Annotated[int | None, Option(help="Of the noise. [default: 0]")] = None,
    sifts: Annotated[
        str, Option(metavar="NUMBER", help="Sifts for each mode, or 'rilling' for Rilling's rule.")
    ] = "10",
    max_imfs: Annotated[int | None, Option(help="Stop after this many modes.")] = None,
    directions: Annotated[int | None, Option(help="For memd and na_memd. [default: 64]")] = None,
    noise_channels: Annotated[int | None, Option(help="For na_memd. [default: 2]")] = None,
    sweep: Annotated[
        bool, Option("--sweep", help="Use eemd, with the ensemble and SNR that mix the modes least.")
    ] = False,
    estimator: Annotated[Estimator, Option(help="Of instantaneous frequency.")] = Estimator.kay,
    bands: Annotated[
        str, Option(help="For energies: octaves, eeg, lung, or edges in Hz such as 0.5,4,40.")
    ] = "octaves",
    keep: Annotated[
        str | None, Option(help="Modes of the denoised signal, such as 3-6,8. [default: all but noise]")
    ] = None,
    detrend: Annotated[bool, Option("--detrend", help="Leave the trend out of the denoised signal.")] = False,
    out: Annotated[
        Path,
        Option("--output", "-o", metavar="FOLDER", help="The folder for NAME.modes.npz and NAME.modes.png."),
    ] = Path(),
    json: Annotated[bool, Option("--json", help="Print one line of JSON for each channel.")] = False,
) -> None:
    """Split any signal into modes; write them, their spectra and a plot."""
    from wheezewatch.cli.decomposition import analysis, methods, output, reading
    from wheezewatch.cli.waiting import waiting
    from wheezewatch.devices.frame import SourceError

    given = {
        "ensemble": ensemble,
        "snr_db": snr_db,
        "noise_cutoff": noise_cutoff,
        "seed": seed,
        "sifts": int(sifts) if sifts.isdecimal() else sifts,
        "max_imfs": max_imfs,
        "directions": directions,
        "noise_channels": noise_channels,
    }
    try:
        request = methods.Request(method or ("eemd" if sweep else "iceemdan"), given, sweep)
        view = analysis.View.parse(estimator, bands, keep, detrend)
        stretch = reading.Stretch(start_s, duration_s, rate_hz, resample_hz)
        signals = [stretch.read(file, name) for name in channel] if channel else [stretch.read(file, None)]
        out.mkdir(parents=True, exist_ok=True)
        with waiting(reading.describe_work(signals), lambda: "still at work"):
            analyses = [analysis.analyse(result, view) for result in request.run(signals)]
        for number, found in enumerate(analyses, 1):
            name = file.stem if len(analyses) == 1 else f"{file.stem}.{number}"
            output.report(found, out / f"{name}.modes.npz", as_json=json)
    except (SourceError, ValueError) as error:
        raise CommandError(str(error)) from error
    except OSError as error:
        raise CommandError(f"cannot write to {out}: {error.strerror}") from error
    except MemoryError as error:
        raise CommandError("there is too little memory; shorten --duration-s or lower --ensemble") from error
