"""What `edge review` does."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from edge.api.evaluation import run_on
from edge.api.recordings import datasets_of, read_options, skips_unusable
from edge.api.shared import at_step, workers
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.common.reading import DataOptions
from edge.common.results import Result
from edge.common.words import counted
from edge.report.review import review_page
from edge.report.review_events import ReviewEvent, reviewed_files


@dataclass(frozen=True)
class Review(Result):
    events: list[ReviewEvent]
    file_count: int

    def __str__(self) -> str:
        levels = Counter(event.level for event in self.events)
        return (
            f"{counted(len(self.events), 'event')} in {counted(self.file_count, 'recording')}:"
            f" {levels['warning']} with a warning, {levels['suspect']} only suspected, and"
            f" {counted(levels['missed'], 'labelled seizure')} missed."
        )


def review(
    model: Path,
    datasets: Sequence[Path],
    output: Path,
    *,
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
        cohort, outcomes = run_on(loaded, data, options, skips_unusable(reading))
        files = [(file, file.events()) for file in reviewed_files(loaded, outcomes)]
        name = cohort.name if len(data) <= 3 else counted(len(files), "recording")
        temporary.write_bytes(review_page(name, loaded, files, options))
    return Review([event for _, own in files for event in own], len(files))
