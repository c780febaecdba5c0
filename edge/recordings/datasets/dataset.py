"""What every layout gives: files with their labels."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge.recordings.recording import ReadOptions, Seizure


@dataclass(frozen=True)
class Entry:
    path: Path
    patient: str
    seizures: tuple[Seizure, ...] = ()
    duration_s: float | None = None
    """As the labels have it; None if only the signal file knows."""
    start_s: float | None = None
    """On the patient's clock."""
    rate_hz: float | None = None
    """For files that do not state theirs."""
    positive: bool = False
    """For a clip: it is of a seizure, or of the time before one."""
    segment: str = ""
    """Clips with the same name here were cut from one stretch, and stay together in a split."""
    person: str = ""
    """Set when two patients of a data set are one person."""

    def options(self, options: ReadOptions) -> ReadOptions:
        return replace(options, rate_hz=options.rate_hz or self.rate_hz)


@dataclass
class Dataset:
    path: Path
    layout: str
    entries: list[Entry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    clips: str | None = None
    """For a set of clips, the task that their labels suit."""
    simulated: bool = False
    needs_clock: bool = False
    """The layout promises clock times, so a file without one cannot be placed."""

    @property
    def seizure_count(self) -> int:
        return sum(entry.positive if self.clips else len(entry.seizures) for entry in self.entries)

    def add(self, entry: Entry) -> None:
        """Adds an entry, with each seizure held inside the recording or dropped, and says so."""
        kept: list[Seizure] = []
        end_s = entry.duration_s if entry.duration_s is not None else float("inf")
        for seizure in sorted(entry.seizures):
            name = f"{entry.path.name}: the seizure at {seizure.onset_s:g} s"
            if not 0 <= seizure.onset_s < min(seizure.end_s, end_s):
                self.problems.append(f"{name} is not a stretch of the recording, and is ignored.")
            elif kept and seizure.onset_s < kept[-1].end_s:
                self.problems.append(f"{name} overlaps the one before, and is joined to it.")
                kept[-1] = replace(kept[-1], end_s=min(max(seizure.end_s, kept[-1].end_s), end_s))
            else:
                if seizure.end_s > end_s:
                    self.problems.append(f"{name} ends after its recording does, and is cut there.")
                kept.append(replace(seizure, end_s=min(seizure.end_s, end_s)))
        self.entries.append(replace(entry, seizures=tuple(kept)))


def natural_key(name: object) -> list[tuple[int, str]]:
    """Sorts eeg2 before eeg10, and the same on every file system."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", str(name))
    return [(int(digits), digits) if digits else (-1, text) for digits, text in parts]


def find_files(root: Path, pattern: str, depth: int = 4) -> list[Path]:
    """Files whose whole name matches, in any letter case. Hidden and archive litter is skipped."""
    if not root.is_dir():
        return [root] if re.fullmatch(pattern, root.name, re.IGNORECASE) else []
    found = []
    for path in sorted(root.iterdir(), key=lambda p: natural_key(p.name)):
        if not path.name.startswith((".", "__MACOSX", "~$")) and (depth or not path.is_dir()):
            found += find_files(path, pattern, depth - 1)
    return found
