"""A data set made ready for a task: checked, on its clocks, and with a way to run it."""

from dataclasses import dataclass

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.model.settings import Labels, Task
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.datasets.discover import usable
from edge.recordings.recording import ReadOptions
from edge.scoring.timeline import LeftOut, Timeline, build_timelines
from edge.training.tracks import Runner


@dataclass(frozen=True)
class Cohort:
    dataset: Dataset
    timelines: list[Timeline]
    left_out: list[LeftOut]
    runner: Runner


def prepare(
    dataset: Dataset, options: ReadOptions, skip_unusable: bool, task: Task, labels: Labels
) -> Cohort:
    if dataset.clips and dataset.clips != task:
        holds = "seizures, with no time before them" if task == "predict" else "no seizures"
        raise EdgeError(
            f"{dataset.path} has clips of {holds}, so it cannot serve to {task}. "
            f"Train with --task {dataset.clips}."
        )
    for problem in dataset.problems:
        warn(problem)
    dataset, skipped = usable(dataset, options, skip_unusable)
    timelines, left_out = build_timelines(dataset, task, labels, skipped)
    if not timelines:
        raise EdgeError(
            f"{dataset.path} has nothing that can be used: {left_out[0].what} {left_out[0].reason}."
            " Add other recordings, or use --task detect, which needs no clock."
            if left_out
            else f"{dataset.path} holds no signal. Copy it again."
        )
    if (
        not dataset.clips
        and task == "predict"
        and any(p.entry.start_s is None for t in timelines for p in t.pieces)
    ):
        warn(
            f"{dataset.path} has no usable clock, so a patient's files are taken in order, a day"
            " apart."
        )
    if left_out:
        hours, seizures = (
            sum(item.hours for item in left_out),
            sum(item.seizures for item in left_out),
        )
        warn(
            f"{hours:.1f} h and {seizures} seizures are left out; the results list them as"
            " left_out."
        )
    return Cohort(dataset, timelines, left_out, Runner(options))
