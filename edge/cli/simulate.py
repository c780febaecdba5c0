from glob import escape as glob_escape
from pathlib import Path
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report, workers
from edge.common.errors import EdgeError
from edge.common.output import new_folder


def command(
    output: o.OutputFolder,
    patients: Annotated[int, Option(min=1, max=999, metavar="N", help="How many patients.")] = 6,
    hours: Annotated[
        float,
        Option(min=0.1, max=9000, callback=o.finite, metavar="H", help="Of EEG, for each patient."),
    ] = 24,
    seizures: Annotated[
        int | None,
        Option(min=0, metavar="N", help="For each patient; one in three hours by default."),
    ] = None,
    strength: Annotated[
        float,
        Option(
            min=0,
            max=10,
            callback=o.finite,
            metavar="X",
            help="Of the episodes before each seizure: 1 is strong, 0 is none.",
        ),
    ] = 1.0,
    follow: Annotated[
        Path | None,
        Option(metavar="DIR", help="Take files, clocks and seizures from these CHB-MIT summaries."),
    ] = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write a cohort of made-up patients as EDF in CHB-MIT's layout, about 2 MB an hour."""
    from edge.recordings.datasets.chbmit import read_chbmit
    from edge.training.simulate import invent_timeline, simulate

    if follow is None:
        entries = invent_timeline(
            patients, hours, max(round(hours / 3), 1) if seizures is None else seizures, seed or 0
        )
    elif summaries := read_chbmit(follow):
        entries = summaries.entries
    else:
        raise EdgeError(
            f"{follow} holds no CHB-MIT summary. Give a folder with files such as"
            " chb01-summary.txt."
        )
    if (existing := read_chbmit(output)) and not existing.simulated:
        raise EdgeError(f"{output} holds real recordings or their labels. Choose another folder.")
    owns = (
        [
            f"{glob_escape(entry.patient)}/{pattern}"
            for entry in existing.entries
            for pattern in ("*.edf", "*-summary.txt")
        ]
        if existing
        else []
    )
    with new_folder(output, force, sorted(set(owns))) as stage, workers(jobs, None):
        total = simulate(stage, entries, strength, seed or 0)
    result = {
        "simulated": True,
        "file_count": len(entries),
        "duration_s": total * 3600,
        "seizure_count": sum(len(e.seizures) for e in entries),
    }
    report(
        json,
        result,
        f"Wrote {total:.1f} h of simulated EEG with {result['seizure_count']} seizures to"
        f" {output}.",
    )
