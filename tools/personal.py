"""What `edge personalize` gains for each patient of whole-seizures, from their first two seizures.

    python tools/personal.py DATA [--held-out]

With --held-out, each patient's general model is that of the other folds. The personal trees get the
background of the people whom that model learnt from, and false alarms are counted on the rest.
Without it, builtin:scalp-v3 has seen everyone, and only the tool itself is tried.
"""

import warnings
from collections import Counter
from dataclasses import replace

from scalp_sets import BACKGROUND, WHOLE_SEIZURES, parse_options, train_in_folds

import edge
from edge.recordings.datasets.dataset import Dataset

LEARNT = 2


def of_people(datasets: list[Dataset], people: set[str], wanted: bool = True) -> list[Dataset]:
    own = [
        replace(d, entries=[e for e in d.entries if (e.patient in people) == wanted])
        for d in datasets
    ]
    return [dataset for dataset in own if dataset.entries]


def first_and_later(patient: Dataset) -> tuple[Dataset, Dataset]:
    """Each seizure goes with the clip that follows it."""
    third = [index for index, entry in enumerate(patient.entries) if entry.seizures][LEARNT]
    first, later = patient.entries[:third], patient.entries[third:]
    baselines = [entry for entry in first if not entry.seizures]
    return replace(patient, entries=first), replace(patient, entries=baselines + later)


def compare(
    general: edge.Model, patient: Dataset, given: list[Dataset], unseen: list[Dataset]
) -> Counter[str]:
    first, later = first_and_later(patient)
    personal = edge.personalize(general, first, *given, progress=False).model
    counts = Counter({"later seizures": later.seizure_count})
    for name, model in (("general", general), ("personal", personal)):
        calm = edge.evaluate(model, *unseen, progress=False)
        found = edge.evaluate(model, later, progress=False).labelled_seizures_found
        counts[f"{name}: found"] = found or 0
        counts[f"{name}: false alarms"] = calm.false_alarms
        counts[f"{name}: false suspects"] = calm.suspect.false_alarms if calm.suspect else 0
    counts["hours"] = round(calm.hours)
    return counts


def main() -> None:
    warnings.simplefilter("ignore", edge.EdgeWarning)
    options, total = parse_options(__doc__), Counter[str]()
    whole = edge.open_dataset(options.folder / WHOLE_SEIZURES)
    background = [edge.open_dataset(options.folder / name) for name in BACKGROUND]
    patients = {entry.patient for entry in whole.entries}
    some = sorted({entry.patient for dataset in background for entry in dataset.entries})[::4]
    folds = [(edge.load_model("builtin:scalp-v3"), {*patients, *some})]
    if options.held_out:
        tested = train_in_folds(options.folder).tested
        folds = [(f.trained.fit.model, {t.patient for t, _ in f.split.test}) for f in tested]
    for general, unseen in folds:
        given, others = of_people(background, unseen, False), of_people(background, unseen)
        for name in sorted(patients & unseen):
            [patient] = of_people([whole], {name})
            if patient.seizure_count > LEARNT:
                counts = compare(general, patient, given, others)
                print(name, dict(counts), flush=True)
                total.update(counts)
    print("In all", dict(total))


if __name__ == "__main__":
    main()
