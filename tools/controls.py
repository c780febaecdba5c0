"""The positive and negative controls of prediction, on simulated EEG.

python tools/controls.py [--preset paper] [--classifier cnn] [--seeds 20]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed

from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.model.settings import PRESETS, Settings, load_settings
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.scorer import scorer_for
from edge.scoring.scores import Scores
from edge.simulation.cohort import invent_timeline, write_cohort
from edge.training.cohort import prepare
from edge.training.experiment import run_experiment
from edge.training.tracks import Runner


def control(patients: int, strength: float, seed: int, settings: Settings) -> Scores | str:
    """What `edge simulate` and `edge train` give, without the baselines; or why they refuse."""
    with tempfile.TemporaryDirectory() as folder, reporting(False, notify=lambda _: None):
        write_cohort(Path(folder), invent_timeline(patients, 24, 8, seed), strength, seed)
        cohort = prepare(
            [open_dataset(Path(folder))], ReadOptions(), False, "predict", settings.labels
        )
        cohort = replace(cohort, runner=Runner(ReadOptions(), None))
        try:
            experiment = run_experiment(
                cohort, settings.with_training(seed=seed), with_baselines=False
            )
        except EdgeError as error:
            return str(error)
    return scorer_for(settings).scores(experiment.test)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", choices=PRESETS)
    parser.add_argument("--classifier")
    parser.add_argument("--epochs", type=int)
    parser.add_argument("--seeds", type=int, default=20, help="of the negative control")
    parser.add_argument("--null-only", action="store_true")
    options = parser.parse_args()
    settings = load_settings(
        flags={
            "training": {"classifier": options.classifier},
            "network": {"epochs": options.epochs},
        },
        presets=(options.preset,) if options.preset else (),
    )
    jobs = [] if options.null_only else [(12, 1.0, 100)]
    jobs += [(6, 0.0, seed) for seed in range(101, 101 + options.seeds)]
    results = Parallel(-1, return_as="generator")(delayed(control)(*job, settings) for job in jobs)
    nulls = []
    for (_, strength, seed), result in zip(jobs, results, strict=True):
        print(f"Strength {strength:g}, seed {seed}: {result}", flush=True)
        if isinstance(result, Scores):
            print(f"  Improvement {result.improvement_over_chance:.2f}, AUROC {result.auroc:.2f}")
            nulls += [] if strength else [result]
    print(f"With no effect, {sum(r.beats_chance for r in nulls)} of {len(nulls)} beat chance.")


if __name__ == "__main__":
    main()
