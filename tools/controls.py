"""The positive and negative controls of prediction, on simulated EEG.

python tools/controls.py [--classifier cnn] [--seeds 20]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from edge.model.settings import load_settings
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.timeline import EVERYTHING
from edge.simulation.cohort import invent_timeline, write_cohort
from edge.training.cohort import prepare
from edge.training.experiment import split_cohort
from edge.training.fit import fit, scorer_for
from edge.training.tracks import Runner

KEYS = (
    "seizures_found",
    "seizure_count",
    "time_in_warning",
    "improvement_over_chance",
    "p_value",
    "p_value_shifted",
)


def control(patients: int, strength: float, seed: int, classifier: str) -> dict[str, Any]:
    """What `edge simulate` and `edge train` give with their defaults, without the baselines."""
    settings = load_settings(flags={"training": {"classifier": classifier, "seed": seed}})
    with tempfile.TemporaryDirectory() as folder:
        write_cohort(Path(folder), invent_timeline(patients, 24, 8, seed), strength, seed)
        cohort = prepare(
            [open_dataset(Path(folder))], ReadOptions(), False, "predict", settings.labels
        )
        split, runner = split_cohort(cohort, settings)[0], Runner(ReadOptions(), None)
        model = fit(settings, split, runner).model
        test = runner.outcomes(model, split.test, [(t, EVERYTHING) for t, _ in split.test], "test")
    found = scorer_for(settings).measures(test)
    return {"strength": strength, "seed": seed, **{key: round(found[key], 7) for key in KEYS}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classifier", default="catboost")
    parser.add_argument("--seeds", type=int, default=20, help="of the negative control")
    options = parser.parse_args()
    jobs = [(12, 1.0, 100), *((6, 0.0, seed) for seed in range(101, 101 + options.seeds))]
    results = []
    for result in Parallel(-1, return_as="generator")(
        delayed(control)(*job, options.classifier) for job in jobs
    ):
        print(result, flush=True)
        results.append(result)
    for key in ("p_value", "p_value_shifted"):
        print(
            f"With no effect, {key} < 0.05 for {sum(r[key] < 0.05 for r in results[1:])} of"
            f" {options.seeds} seeds."
        )


if __name__ == "__main__":
    main()
