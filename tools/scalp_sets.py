"""The five data sets behind builtin:scalp, and its training in four folds by person."""

from pathlib import Path

import edge
from edge.model.settings import load_settings
from edge.recordings.recording import ReadOptions
from edge.training.cohort import prepare
from edge.training.experiment import Experiment, run_experiment

WITH_SEIZURES, BACKGROUND = ("onsets", "siena"), ("headband", "ambulatory")
ALL_SETS = (*WITH_SEIZURES, *BACKGROUND, "whole-seizures")


def train_in_folds(folder: Path, trees: int | None = None, depth: int | None = None) -> Experiment:
    """As the model card's command does, without the baselines."""
    settings = load_settings(
        flags={
            "training": {"task": "detect", "folds": 4, "trees": trees, "depth": depth},
            "signal": {"rate_hz": 250},
            "alarm": {"max_false_alarms_per_day": 6},
        }
    )
    datasets = [edge.open_dataset(folder / name) for name in ALL_SETS]
    cohort = prepare(datasets, ReadOptions(), False, "detect", settings.labels)
    return run_experiment(cohort, settings, with_baselines=False)
