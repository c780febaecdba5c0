"""What `edge review` does."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Unpack

from edge.api.evaluation import lost_warnings, run_on
from edge.api.recordings import datasets_of, label_options, read_options, skips_unusable
from edge.api.shared import at_step, workers
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.common.reading import DataOptions
from edge.common.results import Result, optional
from edge.common.words import counted
from edge.model.frames import FRAME_S
from edge.recordings.annotations import seizure_pattern
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.datasets.given import as_dataset
from edge.recordings.datasets.unlisted import with_unlisted
from edge.recordings.numbers import to_seconds
from edge.report.review import review_page
from edge.report.review_events import Reviewed, ReviewEvent, reviewed_files


@dataclass(frozen=True)
class Review(Result):
    events: list[ReviewEvent]
    file_count: int
    lost_warnings: int | None = optional()
    """Those in a wearable's log that left no EEG."""

    def __str__(self) -> str:
        levels = Counter(event.level for event in self.events)
        return (
            f"{counted(len(self.events), 'event')} in {counted(self.file_count, 'recording')}:"
            f" {levels['warning']} with a warning, {levels['suspect']} only suspected, and"
            f" {counted(levels['missed'], 'labelled seizure')} missed."
        )


def _at_time_of_day(text: str, time: str, files: list[Reviewed]) -> tuple[Reviewed, float]:
    found = []
    with suppress(ValueError):
        clock_s = datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp()
        offsets = ((file, clock_s - (file.piece.entry.start_s or 0)) for file in files)
        found = [(file, at_s) for file, at_s in offsets if 0 <= at_s < len(file.flags) * FRAME_S]
    if len(found) != 1:
        raise EdgeError(
            f"--at {text} lies in {counted(len(found), 'recording')}. Write it as"
            " FILE@2026-03-01T22:40, or give the time from the file's start."
        )
    return found[0]


def _asked_for(text: str, files: list[Reviewed]) -> tuple[Reviewed, float]:
    """From FILE@TIME, where the file is the end of a path. A date makes it a time of day."""
    name, _, time = text.rpartition("@")
    parts = Path(name).parts
    fits = [
        (file, start_s)
        for file in files
        for path, start_s in file.piece.entry.files[: None if name else 1]
        if not name or path.absolute().parts[-len(parts) :] == parts
    ]
    if re.match(r"\d{4}-\d\d-\d\d[ T]", time):
        return _at_time_of_day(text, time, [file for file, _ in fits])
    if len(fits) != 1:
        raise EdgeError(
            f"--at {text} fits {counted(len(fits), 'recording')}. Name one, as in --at"
            f" {files[0].piece.entry.path.name}@0:50:00."
        )
    [(file, start_s)] = fits
    duration_s = len(file.flags) * FRAME_S - start_s
    with suppress(ValueError):
        if 0 <= (at_s := to_seconds(time, ".")) < duration_s:
            return file, start_s + at_s
    raise EdgeError(
        f"--at {text} is no time in that recording of {duration_s:g} s. Give seconds or h:mm:ss,"
        " from its start; or a date and time, as 2026-03-01T22:40."
    )


def _in_its_file(event: ReviewEvent, recording: Reviewed) -> ReviewEvent:
    file, onset_s = recording.piece.entry.in_file(event.onset_s)
    return replace(event, file=file, onset_s=onset_s)


def _with_new_recordings(paths: Sequence[Path], reading: DataOptions) -> list[Path | Dataset]:
    (experts, pattern), given = label_options(reading), {path.resolve() for path in paths}
    return [
        with_unlisted(as_dataset(path, experts, pattern), given, seizure_pattern(pattern))
        if path.is_dir()
        else path
        for path in paths
    ]


def review(
    model: Path,
    datasets: Sequence[Path],
    output: Path,
    *,
    at: Sequence[str],
    sensitivity: int,
    jobs: int | None,
    force: bool,
    **reading: Unpack[DataOptions],
) -> Review:
    if output.suffix.lower() not in (".html", ".htm"):
        raise EdgeError(f"{output} will not do as the page. Give a name that ends in .html.")
    with new_file(output, force) as temporary, workers(jobs):
        loaded = at_step(model, sensitivity)
        data = datasets_of(_with_new_recordings(datasets, reading), reading)
        if data[0].clips:
            raise EdgeError(
                f"{data[0].path} has clips, which are labelled whole. Give recordings, or list the"
                " clips that were wrong with `edge evaluate`."
            )
        options = read_options(reading, loaded)
        cohort, outcomes = run_on(loaded, data, options, skips_unusable(reading), sensitivity)
        reviewed = reviewed_files(loaded, outcomes)
        asked = [_asked_for(text, reviewed) for text in at]
        files = [(f, f.events([at_s for own, at_s in asked if own is f])) for f in reviewed]
        name = cohort.name if len(data) <= 3 else counted(len(files), "recording")
        lost = {o.timeline.patient: o.unkept.warnings for o in outcomes if o.unkept.warnings}
        temporary.write_bytes(review_page(name, loaded, str(model), files, options, data, lost))
    events = [_in_its_file(event, file) for file, own in files for event in own]
    return Review(events, len(files), lost_warnings(outcomes))
