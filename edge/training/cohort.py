"""Data sets made ready for a task: checked, on their clocks, and with a way to run them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edge.common.console import say, warn
from edge.common.errors import EdgeError
from edge.common.words import first_few
from edge.model.settings import Labels, Task
from edge.recordings.datasets.dataset import Dataset, Entry, with_one_spelling
from edge.recordings.datasets.discover import usable
from edge.recordings.recording import ReadOptions, Signal
from edge.recordings.spectrum import WITHOUT_MUSCLE, lacks_muscle_band, measure_mains
from edge.scoring.timeline import LeftOut, Timeline, build_timelines
from edge.training.tracks import Runner

_FILES_TRIED = 12


@dataclass(frozen=True)
class Cohort:
    datasets: list[Dataset]
    timelines: list[Timeline]
    left_out: list[LeftOut]
    runner: Runner

    @property
    def name(self) -> str:
        return ", ".join(dataset.name for dataset in self.datasets)

    @property
    def paths(self) -> str:
        return " with ".join(str(dataset.path) for dataset in self.datasets)

    @property
    def layout(self) -> str:
        return ", ".join(dict.fromkeys(dataset.layout for dataset in self.datasets))

    @property
    def labels_from(self) -> list[str]:
        return [file for dataset in self.datasets for file in dataset.labels_from]

    @property
    def entries(self) -> list[Entry]:
        """Those that are used."""
        return [piece.entry for timeline in self.timelines for piece in timeline.pieces]

    @property
    def clips(self) -> bool:
        return bool(self.datasets[0].clips)

    @property
    def simulated(self) -> bool:
        return any(dataset.simulated for dataset in self.datasets)

    @property
    def knows_people(self) -> bool:
        return all(dataset.knows_people for dataset in self.datasets)


def _refuse_unfit(datasets: Sequence[Dataset], task: Task) -> None:
    owners: dict[object, Dataset] = {}
    for dataset in datasets:
        if dataset.clips and dataset.clips != task:
            holds = "seizures, with no time before them" if task == "predict" else "no seizures"
            raise EdgeError(
                f"{dataset.path} has clips of {holds}, so it cannot serve to {task}. "
                f"Train with --task {dataset.clips}."
            )
        if bool(dataset.clips) != bool(datasets[0].clips):
            raise EdgeError(
                f"Of {datasets[0].path} and {dataset.path}, one has clips and one has recordings,"
                " and those are scored differently. Give one kind."
            )
        for entry in dataset.entries:
            for path, _ in entry.files:
                key = id(entry.in_memory) if entry.in_memory else path.resolve()
                if (owner := owners.setdefault(key, dataset)) is not dataset:
                    raise EdgeError(
                        f"{path} is in both {owner.path} and {dataset.path}. Give it once."
                    )


def _say_where_labels_are_from(dataset: Dataset) -> None:
    if files := dataset.labels_from:
        say(f"The labels are from {first_few(files)}.")
    else:
        say(f"{dataset.path} has no labelled seizure, so all of it counts as background.")


def _timelines(
    dataset: Dataset,
    options: Sequence[ReadOptions],
    skip_unusable: bool,
    task: Task,
    labels: Labels,
) -> tuple[Dataset, list[Timeline], list[LeftOut]]:
    _say_where_labels_are_from(dataset)
    for problem in dataset.problems:
        warn(problem)
    if others := dataset.other_seizure_like_texts:
        warn(
            f"in {dataset.path} these are not taken as seizures:"
            f" {', '.join(map(repr, list(others)[:12]))}."
            " If some are, give --seizure-pattern."
        )
    if options[0].channel and any(entry.channel for entry in dataset.entries):
        warn(f"the labels of {dataset.path} name each patient's channel; --channel overrides them.")
    skipped = []
    for each in options:
        dataset, more = usable(dataset, each, skip_unusable)
        skipped += more
    timelines, left_out = build_timelines(dataset, task, labels, skipped)
    if not timelines and left_out:
        raise EdgeError(
            f"{dataset.path} has nothing that can be used: {left_out[0].what} {left_out[0].reason}."
            " Add other recordings, or use --task detect, which needs no clock."
        )
    if not timelines:
        raise EdgeError(f"{dataset.path} holds no signal. Copy it again.")
    unclocked = any(len(t.pieces) > 1 and t.pieces[-1].entry.start_s is None for t in timelines)
    if unclocked and task == "predict":
        warn(
            f"{dataset.path} has no usable clock, so a patient's files are taken in order, a day"
            " apart."
        )
    return dataset, timelines, left_out


def prepare(
    datasets: Sequence[Dataset],
    options: ReadOptions,
    skip_unusable: bool,
    task: Task,
    labels: Labels,
    channels: Sequence[str] = (),
) -> Cohort:
    """With `channels`, a file must have every one of them."""
    _refuse_unfit(datasets, task)
    each = [replace(options, channel=channel) for channel in channels] or [options]
    names = Counter(dataset.name for dataset in datasets)
    checked, timelines, left_out = [], [], []
    for given in with_one_spelling(list(datasets)):
        dataset, own, lost = _timelines(given, each, skip_unusable, task, labels)
        source = dataset.name if names[dataset.name] == 1 else str(dataset.path)
        checked.append(dataset)
        timelines += [replace(timeline, source=source) for timeline in own]
        left_out += lost
    if left_out:
        hours = sum(item.hours for item in left_out)
        seizures = sum(item.seizures for item in left_out)
        warn(
            f"{hours:.1f} h and {seizures} seizures are left out; the results list them as"
            " left_out."
        )
    return Cohort(checked, timelines, left_out, Runner(each[0]))


def _some_signals(cohort: Cohort, dataset: Dataset) -> list[Signal]:
    entries = dataset.entries[:: len(dataset.entries) // _FILES_TRIED + 1]
    return [entry.signal(cohort.runner.options) for entry in entries]


def check_muscle_band(cohort: Cohort) -> None:
    for dataset in cohort.datasets:
        if any(map(lacks_muscle_band, _some_signals(cohort, dataset))):
            warn(f"some or all of {dataset.path} {WITHOUT_MUSCLE}")


def check_mains(cohort: Cohort, notch_hz: int) -> None:
    """Warns of each data set whose hum the notch would let through."""
    for dataset in cohort.datasets:
        found = Counter(map(measure_mains, _some_signals(cohort, dataset)))
        for mains in (50, 60):
            if mains != notch_hz and 4 * found[mains] >= found.total():
                notch = f"the notch is at {notch_hz} Hz" if notch_hz else "there is no notch"
                warn(
                    f"{dataset.path} has mains hum at {mains} Hz, but {notch}, and these features"
                    f" need one. Give --mains {mains}."
                )
