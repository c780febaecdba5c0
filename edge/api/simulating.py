"""What `edge simulate` does."""

from dataclasses import dataclass
from glob import escape
from pathlib import Path

from edge.api.shared import workers
from edge.common.errors import EdgeError
from edge.common.output import new_folder
from edge.common.results import Result, attached
from edge.recordings.datasets.chbmit import read_chbmit
from edge.simulation.cohort import invent_timeline, write_cohort


@dataclass(frozen=True, kw_only=True)
class Simulation(Result):
    simulated: bool = True
    file_count: int
    duration_s: float
    seizure_count: int
    _folder: Path = attached()

    def __str__(self) -> str:
        return (
            f"Wrote {self.duration_s / 3600:.1f} h of simulated EEG with {self.seizure_count}"
            f" seizures to {self._folder}."
        )


def _earlier_files(folder: Path) -> list[str]:
    if not (existing := read_chbmit(folder)):
        return []
    if not existing.simulated:
        raise EdgeError(f"{folder} holds real recordings or their labels. Choose another folder.")
    patients = sorted({escape(entry.patient) for entry in existing.entries})
    return [f"{patient}/{files}" for patient in patients for files in ("*.edf", "*-summary.txt")]


def simulate(
    output: Path,
    *,
    patients: int = 6,
    hours: float = 24,
    seizures: int | None = None,
    strength: float = 1,
    follow: Path | None = None,
    seed: int = 0,
    jobs: int | None = None,
    force: bool = False,
) -> Simulation:
    if follow is None:
        count = max(round(hours / 3), 1) if seizures is None else seizures
        entries = invent_timeline(patients, hours, count, seed)
    elif summaries := read_chbmit(follow):
        entries = summaries.entries
    else:
        raise EdgeError(
            f"{follow} holds no CHB-MIT summary. Give a folder with files such as"
            " chb01-summary.txt."
        )
    with new_folder(output, force, _earlier_files(output)) as stage, workers(jobs):
        total_hours = write_cohort(stage, entries, strength, seed)
    return Simulation(
        file_count=len(entries),
        duration_s=total_hours * 3600,
        seizure_count=sum(len(entry.seizures) for entry in entries),
        _folder=output,
    )
