"""What `edge review` does."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from edge.api.evaluation import lost_warnings, run_on
from edge.api.recordings import datasets_of, read_options, skips_unusable
from edge.api.shared import at_step, workers
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.common.reading import DataOptions
from edge.common.results import Result, optional
from edge.common.words import counted
from edge.model.frames import FRAME_S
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


def _asked_for(text: str, files: list[Reviewed]) -> tuple[Reviewed, float]:
    """From FILE@TIME, where the file is the end of a path."""
    name, _, time = text.rpartition("@")
    parts = Path(name).parts
    fits = [
        (file, start_s)
        for file in files
        for path, start_s in file.piece.entry.files[: None if name else 1]
        if not name or path.absolute().parts[-len(parts) :] == parts
    ]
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
        " from its start."
    )


def _in_its_file(event: ReviewEvent, recording: Reviewed) -> ReviewEvent:
    file, onset_s = recording.piece.entry.in_file(event.onset_s)
    return replace(event, file=file, onset_s=onset_s)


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
        data = datasets_of(datasets, reading)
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
        labels = [Path(path) for path in cohort.labels_from]
        name = cohort.name if len(data) <= 3 else counted(len(files), "recording")
        lost = {o.timeline.patient: o.unkept.warnings for o in outcomes if o.unkept.warnings}
        temporary.write_bytes(review_page(name, loaded, str(model), files, options, labels, lost))
    events = [_in_its_file(event, file) for file, own in files for event in own]
    return Review(events, len(files), lost_warnings(outcomes))
