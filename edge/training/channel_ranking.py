"""Where to put two electrodes: each candidate pair, ranked on validation data."""

from collections import Counter
from dataclasses import replace
from typing import Any

from edge.common.console import say, warn
from edge.common.errors import EdgeError
from edge.model.settings import Settings
from edge.recordings.channels import candidate_pairs, find_terms
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.files import open_recording
from edge.recordings.recording import ReadOptions
from edge.scoring.frames import open_scores
from edge.scoring.statistics import auroc
from edge.training.cohort import prepare
from edge.training.experiment import settings_for, split_cohort
from edge.training.fit import fit, scorer_for


def shared_pairs(dataset: Dataset, options: ReadOptions) -> list[str]:
    """The candidates that the most files have."""
    montages: Counter[tuple[str, ...]] = Counter()
    for entry in dataset.entries:
        try:
            montages[open_recording(entry.path, entry.options(options).rate_hz).labels] += 1
        except EdgeError:
            continue  # reported when the files are checked
    if not montages or not (pairs := candidate_pairs(montages.most_common(1)[0][0])):
        raise EdgeError(f"{dataset.path} has no readable EEG channel. See `edge inspect` on it.")
    files = {p: sum(n for labels, n in montages.items() if find_terms(labels, p)) for p in pairs}
    return [pair for pair in pairs if files[pair] == max(files.values())]


def rank_channels(
    dataset: Dataset, options: ReadOptions, skip_unusable: bool, settings: Settings
) -> list[dict[str, Any]]:
    """Best first, by the merit that calibration uses and then AUROC. The gate is not tuned."""
    quick = replace(
        settings.with_gate(tuning_trials=0), features=replace(settings.features, keep=None)
    )
    ranking, failure = [], None
    for pair in shared_pairs(dataset, options):
        try:
            cohort = prepare(
                dataset,
                replace(options, channel=pair),
                skip_unusable,
                quick.training.task,
                quick.labels,
            )
            chosen = settings_for(cohort, quick)
            validation = fit(chosen, split_cohort(cohort, chosen)[0], cohort.runner).validation
        except EdgeError as error:
            warn(f"{pair} is not ranked: {error}")
            failure = error
            continue
        merit, area = scorer_for(chosen).merit(validation)[0], auroc(*open_scores(validation))
        say(f"  {pair}: merit {merit:.3f}, AUROC {area:.3f}")
        ranking.append({"channel": pair, "merit": merit, "auroc": area})
    if failure and not ranking:
        raise failure

    def order(item: dict[str, Any]) -> list[float]:
        return [-value if value == value else 1 for value in (item["merit"], item["auroc"])]

    return sorted(ranking, key=order)
