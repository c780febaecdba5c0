"""Where to put two electrodes: each candidate pair, ranked on a split's validation data."""

import math
from collections import Counter
from dataclasses import dataclass

from edge.common.console import say, warn
from edge.common.errors import EdgeError
from edge.model.settings import Settings
from edge.recordings.channels import candidate_pairs, find_terms
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.frames import open_scores
from edge.scoring.scorer import scorer_for
from edge.scoring.statistics import auroc
from edge.training.fit import fit
from edge.training.planning.splits import Split
from edge.training.tracks import Runner


@dataclass(frozen=True)
class RankedChannel:
    channel: str
    merit: float
    auroc: float


def shared_pairs(datasets: list[Dataset], options: ReadOptions) -> list[str]:
    """The candidates that the most files have."""
    montages: Counter[tuple[str, ...]] = Counter()
    for entry in (entry for dataset in datasets for entry in dataset.entries):
        try:
            montages[entry.open(options).labels] += 1
        except EdgeError:
            continue  # reported when the files are checked
    if not montages or not (pairs := candidate_pairs(montages.most_common(1)[0][0])):
        raise EdgeError(
            f"{datasets[0].path} has no readable EEG channel. See `edge inspect` on it."
        )
    files = {p: sum(n for labels, n in montages.items() if find_terms(labels, p)) for p in pairs}
    return [pair for pair in pairs if files[pair] == max(files.values())]


def rank_channels(
    pairs: list[str], settings: Settings, split: Split, runner: Runner
) -> list[RankedChannel]:
    """Best first, by the merit that chooses the alarm and then AUROC. The gate is not tuned."""
    quick = settings.with_gate(tuning_trials=0).with_features(keep=None)
    ranking, failure = [], None
    for pair in pairs:
        try:
            validation = fit(quick, split, runner.on_channel(pair)).validation
        except EdgeError as error:
            warn(f"{pair} is not ranked: {error}")
            failure = error
            continue
        merit, area = scorer_for(quick).merit(validation), auroc(*open_scores(validation))
        say(f"  {pair}: merit {merit:.3f}, AUROC {area:.3f}")
        ranking.append(RankedChannel(pair, merit, area))
    if failure and not ranking:
        raise failure

    def order(item: RankedChannel) -> list[float]:
        return [1 if math.isnan(value) else -value for value in (item.merit, item.auroc)]

    return sorted(ranking, key=order)
