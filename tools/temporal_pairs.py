"""The seizures of `siena` and `whole-seizures`, on the four pairs where a wearable may sit."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scalp_sets import WHOLE_SEIZURES

import edge

PAIRS = {
    "scalp-seizures/siena": ("F7-T3", "T3-T5", "F8-T4", "T4-T6"),
    WHOLE_SEIZURES: ("F7-T7", "T7-P7", "F8-T8", "T8-P8"),
}
VIOLENT = ("PN03-1", "PN03-2", "PN14-4", "chb07_13-2-seizure", "chb13_21-2-seizure")
"""Model-labelled as violent, by the size of their muscle. Their publishers say only seizure."""
CALM_MINUTES = {"chb07": "chb07_19-3-after", "chb13": "chb13_60-9-after"}
"""A clip of `whole-seizures` has nothing before it, so `edge evaluate` takes the baseline from the
minute after the seizure before. For these two patients that is itself full of muscle, and this is
their minute with the least."""


def _warns_after_calm(model: edge.Model, path: Path, patient: str, pair: str) -> bool:
    paths = [path.with_stem(CALM_MINUTES[patient]), path] if patient in CALM_MINUTES else [path]
    parts = [edge.read_recording(each, channel=pair) for each in paths]
    counts = np.concatenate([model.to_counts(part.microvolts, part.rate_hz) for part in parts])
    return bool(model.run(counts)[2 * 59 :].warning.any())


def on_temporal_pairs(model: edge.Model, folder: Path, people: set[str]) -> Counter[str]:
    """A trial is one seizure on one pair."""
    counts: Counter[str] = Counter()
    for name, pairs in PAIRS.items():
        whole = edge.open_dataset(folder / name)
        own = replace(whole, entries=[entry for entry in whole.entries if entry.patient in people])
        for pair in pairs if own.entries else ():
            scores = edge.evaluate(model, own, channel=pair, progress=False)
            counts[f"temporal, {whole.name}: trials"] += scores.labelled_seizures or 0
            counts[f"temporal, {whole.name}: warn"] += scores.labelled_seizures_found or 0
            missed = {Path(each.file).stem for each in scores.missed_seizures}
            for entry in (entry for entry in own.entries if entry.path.stem in VIOLENT):
                counts["violent: trials"] += 1
                counts["violent: warn, as evaluated"] += entry.path.stem not in missed
                counts["violent: warn, after a calm minute"] += _warns_after_calm(
                    model, entry.path, entry.patient, pair
                )
    return counts
