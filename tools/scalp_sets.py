"""The nine data sets behind builtin:scalp-v3, and its training in four folds by person."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import parallel_config

import edge
from edge.model.settings import load_settings
from edge.recordings.counts import Converter, microvolts_to_counts
from edge.recordings.recording import ReadOptions
from edge.training.cohort import prepare
from edge.training.experiment import Experiment, run_experiment

WITH_SEIZURES = ("scalp-seizures/onsets", "scalp-seizures/siena")
BACKGROUND = (
    "scalp-seizures/headband",
    "scalp-seizures/ambulatory",
    "daily-life/nights",
    "daily-life/field",
    "daily-life/task",
)
WHOLE_SEIZURES = "scalp-seizures/whole-seizures"
ALL_SETS = (*WITH_SEIZURES, WHOLE_SEIZURES, *BACKGROUND, "daily-life/hours")
RATE_HZ = 250
People = dict[str, list[edge.Recording]]


def train_in_folds(folder: Path, **training: object) -> Experiment:
    """As the model card's command does, without the baselines. `folder` is the test data's."""
    settings = load_settings(
        flags={
            "training": {"task": "detect", "folds": 4, **training},
            "signal": {"rate_hz": RATE_HZ},
            "alarm": {"max_false_alarms_per_day": 3, "max_suspects_per_day": 10},
        }
    )
    datasets = [edge.open_dataset(folder / name) for name in ALL_SETS]
    cohort = prepare(datasets, ReadOptions(), False, "detect", settings.labels)
    with parallel_config(n_jobs=-1):
        return run_experiment(cohort, settings, with_baselines=False)


def read_people(folder: Path, sets: Sequence[str]) -> People:
    """At 250 Hz, so that hum and losses are as that front end would have them."""
    people: People = {}
    converter = Converter(RATE_HZ, 0.01, 24)
    for entry in (entry for name in sets for entry in edge.open_dataset(folder / name).entries):
        read = edge.read_recording(entry.path, channel=entry.channel, seizures=entry.seizures)
        counts = microvolts_to_counts(read.microvolts, read.rate_hz, converter)
        microvolts = counts.astype(np.float64) * converter.uv_per_count
        recording = replace(read, microvolts=microvolts, rate_hz=RATE_HZ)
        people.setdefault(entry.patient, []).append(recording)
    return people


def parse_options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="of the test data")
    parser.add_argument("--model", default="builtin:scalp-v3")
    parser.add_argument("--held-out", action="store_true")
    return parser.parse_args()


def unseen_people(
    experiment: Experiment, groups: Sequence[People]
) -> list[tuple[edge.Model, list[People]]]:
    """Each fold's model, with the people of each group whom it did not learn from."""
    judges = []
    for fold in experiment.tested:
        unseen = {timeline.patient for timeline, _ in fold.split.test}
        own = [{name: group[name] for name in group if name in unseen} for group in groups]
        judges.append((fold.trained.fit.model, own))
    return judges


def judged_people(
    options: argparse.Namespace, *groups_of_sets: Sequence[str]
) -> list[tuple[edge.Model, list[People]]]:
    """Each model, with the people of each group whom it is to be scored on."""
    groups = [read_people(options.folder, sets) for sets in groups_of_sets]
    if not options.held_out:
        return [(edge.load_model(options.model), groups)]
    return unseen_people(train_in_folds(options.folder), groups)
