"""Which models are trained, and what each is tested on. It looks at labels, never at signals."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from edge.common.errors import EdgeError
from edge.model.format import Family
from edge.model.settings import Settings
from edge.scoring.timeline import EVERYTHING, LeftOut, Timeline
from edge.training.planning.splits import Split, pooled_split, recorded_hours, seizure_count
from edge.training.planning.within_patient import forward_folds, seizure_folds
from edge.training.tracks import Part

USUAL_FOLDS = 4
SHORTEST_FOR_TIME_S = 4 * 3600
_FEWEST_FOR_INNER_FOLDS = 3


@dataclass(frozen=True)
class Plan:
    main: Split
    """For model.edge."""
    folds: list[Split]
    """If there are any, their own models give the test scores."""
    left_out: list[LeftOut]


def _whole(timelines: list[Timeline]) -> Part:
    return [(timeline, EVERYTHING) for timeline in timelines]


def _people(timelines: list[Timeline]) -> dict[str, Part]:
    people: dict[str, Part] = {}
    for timeline in timelines:
        people.setdefault(timeline.person, []).append((timeline, EVERYTHING))
    return people


def _people_with_seizures(timelines: list[Timeline]) -> int:
    return sum(seizure_count(own) > 0 for own in _people(timelines).values())


def with_usual_split(timelines: list[Timeline], settings: Settings) -> Settings:
    """In time, unless the parts of a recording would be minutes apart, or there are several data
    sets. Then by person, if there are people enough."""
    training = settings.training
    if training.split:
        return settings
    if training.folds:
        return settings.with_training(split="patient")
    seizing = [recorded_hours(own) for own in _people(timelines).values() if seizure_count(own)]
    if timelines[0].is_clip or training.per_patient or len(seizing) < 2:
        return settings.with_training(split="time")
    several_sets = len({timeline.source for timeline in timelines}) > 1
    if several_sets or 3600 * median(seizing) < SHORTEST_FOR_TIME_S:
        return settings.with_training(split="patient", folds=min(USUAL_FOLDS, len(seizing)))
    return settings.with_training(split="time")


def groups_of_people(timelines: list[Timeline], count: int, seed: int) -> list[set[str]]:
    """Even in seizures, and then in hours. The seed breaks ties."""
    people = _people(timelines)
    shuffled = np.random.default_rng(seed).permutation(sorted(people)).tolist()
    sizes = {name: (seizure_count(own), recorded_hours(own)) for name, own in people.items()}
    groups: list[set[str]] = [set() for _ in range(count)]
    seizures, hours = np.zeros(count), np.zeros(count)
    for name in sorted(shuffled, key=lambda name: (-sizes[name][0], -round(sizes[name][1]))):
        own_seizures, own_hours = sizes[name]
        emptiest = int(np.argmin(seizures if own_seizures else hours))
        groups[emptiest].add(name)
        seizures[emptiest] += own_seizures
        hours[emptiest] += own_hours
    return groups


def _development(timelines: list[Timeline], settings: Settings) -> Split:
    """Training and validation data from all of these. A detector that is meant for new people is
    given its thresholds on people whom the trees have not seen."""
    seizing = _people_with_seizures(timelines)
    by_person = settings.family == Family.RELATIVE and settings.training.split == "patient"
    if not by_person or seizing < _FEWEST_FOR_INNER_FOLDS or timelines[0].is_clip:
        split = pooled_split(timelines, settings, with_test=False)
        if split.lack(with_test=False) is None or seizing < 2:
            return split
    inner = [
        Split(
            train=_whole([t for t in timelines if t.person not in group]),
            validation=_whole([t for t in timelines if t.person in group]),
        )
        for group in groups_of_people(timelines, min(USUAL_FOLDS, seizing), settings.training.seed)
    ]
    return Split(_whole(timelines), _whole(timelines), inner=inner)


def _person_folds(timelines: list[Timeline], settings: Settings) -> list[Split]:
    people, count = _people(timelines), settings.training.folds
    if count and count > len(people):
        raise EdgeError(f"has {len(people)} people, too few for {count} folds. Lower --folds.")
    if count:
        groups = groups_of_people(timelines, count, settings.training.seed)
        named = {f"fold {number}": group for number, group in enumerate(groups, 1)}
    else:
        named = {person: {person} for person in people}
    folds = []
    for name, group in named.items():
        fold = _development([t for t in timelines if t.person not in group], settings)
        fold.name, fold.test = name, _whole([t for t in timelines if t.person in group])
        folds.append(fold)
    return folds


def _patient_folds(main: Split, timelines: list[Timeline]) -> list[Split]:
    folds = []
    for patient in dict.fromkeys(timeline.patient for timeline in timelines):
        train, validation, test = (
            [(t, spans) for t, spans in part if t.patient == patient]
            for part in main.parts.values()
        )
        folds.append(Split(train, validation, test, patient))
    return folds


def untested(name: str, test: Part, reason: str) -> LeftOut:
    return LeftOut(name, "the test", reason, recorded_hours(test), seizure_count(test))


def _personal_folds(
    timelines: list[Timeline], settings: Settings
) -> tuple[list[Split], list[LeftOut]]:
    if settings.training.split == "forward":
        make, lack = forward_folds, "nothing after its first five hours and first seizure"
    else:
        make, lack = seizure_folds, "fewer than two seizures that can be parted"
    folds, left_out = [], []
    for timeline in timelines:
        own = make(timeline, settings)
        folds += own
        if not own:
            left_out.append(untested(timeline.patient, _whole([timeline]), lack))
    return folds, left_out


def _advice(timelines: list[Timeline], settings: Settings) -> str:
    if settings.training.split == "paper":
        return (
            "The paper's split tests on every fifth of a patient's files with a seizure, and"
            " validates on every fifth of the rest, so it takes six such files of one patient. With"
            " fewer, give --split time."
        )
    advice = "Add recordings or pool the patients."
    if settings.training.task == "detect":
        instead = "use `edge personalize builtin:scalp-v3`"
        return f"{advice} With one or two seizures of one wearer, {instead}."
    if any(len(timeline.scored) < len(timeline.seizures) for timeline in timelines):
        advice += (
            " A lower labels.lead_gap_s or labels.least_eeg_s in --config lets more seizures count."
        )
    return advice


def make_plan(timelines: list[Timeline], settings: Settings) -> Plan:
    """The message of an error goes on from the data set's name."""
    kind = settings.training.split
    candidates: list[Split] = []
    left_out: list[LeftOut] = []
    if kind == "patient":
        main, candidates = _development(timelines, settings), _person_folds(timelines, settings)
    elif kind in ("forward", "seizure"):
        main = _development(timelines, settings)
        if main.lack(with_test=False):
            main = Split(_whole(timelines), _whole(timelines))
        candidates, left_out = _personal_folds(timelines, settings)
    else:
        main = pooled_split(timelines, settings)
        if settings.training.per_patient:
            candidates = _patient_folds(main, timelines)

    # In a fold by person, test data without seizures still counts, for false alarms.
    with_test, folds = kind not in ("patient", "forward", "seizure"), []
    for fold in candidates:
        if reason := fold.lack(with_test):
            left_out.append(untested(fold.name, fold.test, reason))
        else:
            folds.append(fold)
    reason = main.lack(with_test)
    if left_out and not folds:
        first = left_out[0]
        reason = f"no patient who can be tested alone ({first.patient} has {first.reason})"
    if reason:
        raise EdgeError(f"has {reason}. {_advice(timelines, settings)}")
    return Plan(main, folds, left_out)


def split_note(settings: Settings, clips: bool) -> str:
    """What the split can and cannot show."""
    training = settings.training
    if training.split == "patient":
        how = f"In {training.folds} folds by person, each" if training.folds else "Each"
        return (
            f"{how} person was tested with a model that never saw them. That shows how it does on"
            " new people like these, but not on other amplifiers, electrodes or daily lives."
        )
    if clips:
        return (
            "Clips were split at random, so one person can be on both sides. That shows whether"
            " these clips can be told apart, and nothing about new people or continuous wear."
        )
    if training.split == "forward":
        return (
            "Each patient's model was trained on their past and tested on what followed. That shows"
            " how a personal model would have done, and nothing about new people."
        )
    if training.split == "seizure":
        return (
            "Each seizure was left out in turn. The models learnt from the same patient's later"
            " time too, which no device can, so this flatters, and shows nothing about new people."
        )
    if training.split == "paper":
        return (
            "The paper's split puts neighbouring hours of one patient on both sides. It can be set"
            " beside the paper, but it flatters, and shows nothing about new people."
        )
    return (
        "Each patient was tested on later time than they were trained on. That shows how the model"
        " holds for the same people in the same stay, and nothing about new people."
    )
