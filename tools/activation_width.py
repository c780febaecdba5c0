"""What 8-bit inputs or activations would cost a network, on Bonn's validation clips.

python tools/activation_width.py RUN PATH/TO/bonn
"""

import sys
from pathlib import Path

import numpy as np

import edge
from edge.common.arrays import Array
from edge.compiler.quantize_network import FloatLayer, run_float_layer
from edge.model.settings import load_settings
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.statistics import auroc
from edge.training.classifiers.networks import load_float_layers
from edge.training.cohort import prepare
from edge.training.experiment import plan_for
from edge.training.tracks import Rows


def log_odds(
    layers: list[FloatLayer], windows: Array, input_bits: int, activation_bits: int
) -> Array:
    """Each layer's input is rounded to so many bits of its own range."""
    x = windows[:, :, None].astype(np.float32)
    for number, layer in enumerate(layers):
        step = np.abs(x).max() / (2 ** (activation_bits if number else input_bits - 1) - 1)
        x = run_float_layer(layer, np.rint(x / step) * step)
    return np.asarray(x[:, 0, 1] - x[:, 0, 0])


def main(run: Path, bonn: Path) -> None:
    settings = load_settings(flags={"training": {"task": "detect"}})
    cohort = prepare([open_dataset(bonn)], ReadOptions(), False, "detect", settings.labels)
    part = plan_for(cohort, settings)[1].main.validation
    tracks = cohort.runner.tracks(
        edge.load_model(run / "model.edge"), part, "windows", Rows("signal")
    )
    windows, labels = (
        np.concatenate([t.rows for t in tracks]),
        np.concatenate([t.row_labels for t in tracks]),
    )
    layers = load_float_layers(run / "classifier.npz")
    exact = log_odds(layers, windows, 24, 24)
    for bits in ((8, 8), (16, 8), (16, 15)):
        found = log_odds(layers, windows, *bits)
        print(
            f"input {bits[0]} bits, activations {bits[1]}: largest change in log-odds"
            f" {np.abs(found - exact).max():.3f}, AUROC {auroc(found, labels):.5f}"
        )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
