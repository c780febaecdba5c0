"""A wearable's clips hold only its events. Its log tells what lay between them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.common.arrays import runs
from edge.common.console import say, warn
from edge.common.words import counted
from edge.model.format import Family
from edge.model.frames import FRAME_S, SUSPECT, WARNING
from edge.native.runtime import Model, data_of
from edge.recordings.board_run import clip_number, is_from_a_board
from edge.recordings.datasets.dataset import find_files
from edge.recordings.joined import joined_run
from edge.recordings.recording import ReadOptions
from edge.recordings.wear import WEAR_FILE, Wear, read_wear
from edge.scoring.labels import frames_between
from edge.scoring.outcome import Outcome, Unkept
from edge.scoring.standing import standing_of
from edge.scoring.timeline import Piece


def _frames(outcome: Outcome) -> list[slice]:
    ends_s = [(piece.first * FRAME_S, piece.end * FRAME_S) for piece in outcome.kept_events]
    return [frames_between(outcome.time_s, *each) for each in ends_s]


def events_kept(outcome: Outcome) -> tuple[int, int]:
    """As the log counts them: the warnings, and the suspects that never became one."""
    warnings = suspects = 0
    for frames in _frames(outcome):
        flags = outcome.flags[frames]
        warnings += len(runs(flags & WARNING))
        suspects += sum(not np.any(flags[a:b] & WARNING) for a, b in runs(flags & SUSPECT))
    return warnings, suspects


def check_clips(model: Model, pieces: Sequence[Piece], options: ReadOptions) -> bool:
    """Says how those that are clips replay. True if they are all this model's own."""
    entries = [piece.entry for piece in pieces if piece.entry.parts]
    joined = [(entry, joined_run(entry.parts)) for entry in entries]
    found = [standing_of(model, run, entry.signal(options), entry.path) for entry, run in joined]
    for standing, how in (
        ("exact", "the very frames that the board had"),
        ("other model", "other frames than the board had, which held another model or step"),
    ):
        own = [entry for entry, its in zip(entries, found, strict=True) if its == standing]
        if own:
            say(f"{counted(sum(len(entry.parts) for entry in own), 'clip')} gave {how}.")
    steps = {step for _, run in joined for _, step in run.steps}
    if steps - {0}:
        say(f"The board ran at sensitivity {', '.join(map(str, sorted(steps)))}.")
    return set(found) <= {"exact", "outdated"}


def _wear_of(outcome: Outcome) -> list[Wear] | str:
    """The logs of its clips' folders, or why those do not hold for them."""
    parts = [part for piece in outcome.kept_events for part in piece.entry.parts]
    given = {part.path.absolute().parent.resolve() / part.path.name for part in parts}
    folders = {path.parent for path in given}
    there = {path for folder in folders for path in find_files(folder, r".+\.bdf", 0)}
    logs = [read_wear(folder) for folder in folders]
    numbers = {clip_number(path) or 0 for path in given}
    if Wear() in logs:
        return f"their folder has no {WEAR_FILE}, which `edge log --eeg` writes"
    if given != set(filter(is_from_a_board, there)):
        return "that takes all the clips of their folder, as one data set"
    if any(set(log.model_ids) - {f"{parts[0].run.model_id:08x}"} for log in logs):
        return "some of the hours were watched by another model"
    if max(numbers) - min(numbers) >= len(numbers) and not all(log.counts_all for log in logs):
        return "some are missing, and release 1.3 did not count their events"
    return logs


def with_wear(model: Model, outcome: Outcome, options: ReadOptions) -> Outcome:
    """With the hours and events that its clips stand for, if those are this model's own."""
    if not outcome.kept_events or data_of(model).family != Family.RELATIVE:
        return outcome
    patient = outcome.timeline.patient
    if not check_clips(model, outcome.pieces, options):
        warn(f"what this model would have raised between the clips of {patient} is not known.")
        return outcome
    if isinstance(logs := _wear_of(outcome), str):
        warn(f"the clips of {patient} give no rate: {logs}.")
        return outcome
    kept_h = sum(outcome.counted[frames].sum() for frames in _frames(outcome)) * FRAME_S / 3600
    warnings, suspects = events_kept(outcome)
    lost = max(sum(log.warnings for log in logs) - warnings, 0)
    lost_suspects = max(sum(log.suspects for log in logs) - suspects, 0)
    if lost:
        warn(
            f"{counted(lost, 'warning')} in the log of {patient} left no EEG here. Nobody can"
            " review those, and rates count them as false."
        )
    if not (is_counted := all(log.counts_all for log in logs)):
        warn(
            f"the {WEAR_FILE} of {patient} has hours from release 1.3, which did not count the"
            " events that left no EEG. If there were any, the rates are too low."
        )
    hours = (sum(log.hours_watched for log in logs) or math.nan) - float(kept_h)
    return replace(outcome, unkept=Unkept(hours, lost, lost + lost_suspects, is_counted))
