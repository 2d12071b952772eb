"""Fits the networks of breathing rate and heart rate: on everyone, and without each fold.

It writes rhythm.npz, for the monitor, and rhythm0.npz to rhythm4.npz, for `training.rates --models`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from training.common import data_folder
from training.corpus import CHOOSING_FOLDS
from training.rhythm.clips import load_labelled
from training.rhythm.examples import gather_clips
from training.rhythm.fit import fit
from training.tables import CorpusError
from wheezewatch.dsp.listening.rhythm.model import save_model
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, HEART

LEFT_OUT = (CHOOSING_FOLDS, (), (1,), (3, 4))  # folds share fits, as the detector's do


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.rhythm", description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/models"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--updates", type=int, default=2500, help="for breathing; the heart takes three fifths"
    )
    options = parser.parse_args()
    try:
        clips = gather_clips(list(load_labelled(data_folder())), np.random.default_rng(options.seed))
    except CorpusError as error:
        sys.exit(str(error))
    options.output.mkdir(parents=True, exist_ok=True)
    for left_out in LEFT_OUT:
        kept = [clip for clip in clips if clip.fold not in left_out]
        breathing = fit(kept, BREATHING, options.updates, options.seed)
        heart = fit(kept, HEART, options.updates * 3 // 5, options.seed)
        for name in [f"rhythm{fold}" for fold in left_out] or ["rhythm"]:
            save_model(options.output / f"{name}.npz", breathing.arrays() | heart.arrays())


if __name__ == "__main__":
    main()
