"""What every layout gives: files with their labels."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge.common.words import counted
from edge.recordings.annotations import Labelled
from edge.recordings.files import open_recording, select_signal
from edge.recordings.joined import Part, joined_source
from edge.recordings.recording import ReadOptions, Seizure, Signal, Source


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
    uv_per_value: float | None = None
    """For files that do not state their unit."""
    positive: bool = False
    """For a clip: it is of a seizure, or of the time before one."""
    segment: str = ""
    """Clips with the same name here were cut from one stretch, and stay together in a split."""
    person: str = ""
    """Set when two patients of a data set are one person."""
    channel: str | None = None
    """The pair that the labels give for this file."""
    unsure: tuple[Seizure, ...] = ()
    """Events that may be seizures, which are left out of training and scores."""
    rejected: tuple[Seizure, ...] = ()
    """Events that someone has looked at, and that are not."""
    stretch: float | None = None
    """Set if its seizures are its own annotations: that of the Source which they were read from."""
    in_memory: Source | None = field(default=None, compare=False)
    """Set if there is no file, and `path` is only a name."""
    parts: tuple[Part, ...] = field(default=(), compare=False)
    """The clips from a wearable that it is made of. `path` is that of the first."""
    is_marked_by_button: bool = False
    """What is unsure or rejected comes from the wearer, who has seen no EEG."""

    def options(self, options: ReadOptions) -> ReadOptions:
        """What the user asked for comes before what the labels say."""
        channel = options.channel or self.channel
        rate_hz, scale = options.rate_hz or self.rate_hz, options.uv_per_value or self.uv_per_value
        return replace(options, channel=channel, rate_hz=rate_hz, uv_per_value=scale)

    def open(self, options: ReadOptions) -> Source:
        own = self.options(options)
        if len(self.parts) > 1:
            sources = [open_recording(part.path, own.rate_hz) for part in self.parts]
            return joined_source(self.parts, sources)
        return self.in_memory or open_recording(self.path, own.rate_hz, own.wanted)

    @property
    def files(self) -> list[tuple[Path, float]]:
        """Each with its start in the recording."""
        return [(part.path, part.start_s) for part in self.parts] or [(self.path, 0)]

    def in_file(self, onset_s: float) -> tuple[str, float]:
        """The first file that holds that time, and the time in that."""
        part = next((part for part in self.parts if onset_s < part.end_s), None)
        path, start_s = (part.path, part.start_s) if part else self.files[-1]
        return str(path), onset_s - start_s

    def signal(self, options: ReadOptions) -> Signal:
        return select_signal(self.open(options), self.options(options))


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
    label_files: set[Path] = field(default_factory=set)
    """Those that were read."""
    seizure_texts: Counter[str] = field(default_factory=Counter)
    other_seizure_like_texts: Counter[str] = field(default_factory=Counter)
    review_ids: dict[tuple[Path, float], str] = field(default_factory=dict)
    """In a table that a review page saved: each event's lasting id, by its file and onset."""
    review_times: dict[Path, float] = field(default_factory=dict)
    """And when each file's rows were saved, in seconds since 1970."""

    def __repr__(self) -> str:
        sizes = counted(len(self.entries), "recording"), counted(self.seizure_count, "seizure")
        return f"<Dataset {self.name} ({self.layout}): {', '.join(sizes)}>"

    def note_texts(self, labelled: Labelled) -> tuple[Seizure, ...]:
        self.seizure_texts.update(labelled.taken)
        self.other_seizure_like_texts.update(labelled.passed)
        if labelled.source and labelled.seizures:
            self.label_files.add(labelled.source)
        return tuple(labelled.seizures)

    @property
    def labels_from(self) -> list[str]:
        """The files that its labels were read from. Those of clips are in their names."""
        found = [self.path] if self.clips else sorted(self.label_files, key=natural_key)
        return [str(path) for path in found]

    @property
    def name(self) -> str:
        """Of its folder."""
        path = self.path.absolute()
        return path.parent.name if path.stem.lower() == "labels" and path.suffix else path.name

    @property
    def knows_people(self) -> bool:
        return not self.clips or self.layout == "Kaggle"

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
        self.entries.append(self._without_contradictions(replace(entry, seizures=tuple(kept))))

    def _without_contradictions(self, entry: Entry) -> Entry:
        """Where marks overlap, a seizure comes first, and then one that is unsure."""
        surer, fields = [(s, "a seizure") for s in entry.seizures], {}
        for field_name, mark in (("unsure", "unsure"), ("rejected", "not a seizure")):
            kept = []
            for event in getattr(entry, field_name):
                over = [m for s, m in surer if s.onset_s < event.end_s and event.onset_s < s.end_s]
                if over:
                    self.problems.append(
                        f"{entry.path.name}: the event at {event.onset_s:g} s is marked both as"
                        f" {over[0]} and as {mark}, and is taken as the first. Keep one mark."
                    )
                else:
                    kept.append(event)
            surer += [(event, mark) for event in kept]
            fields[field_name] = tuple(kept)
        return replace(entry, unsure=fields["unsure"], rejected=fields["rejected"])


def name_key(name: str) -> str:
    """The same for all spellings of one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(". ")


def with_one_spelling(datasets: list[Dataset]) -> list[Dataset]:
    """Two spellings of a name would put one person on both sides of a split."""
    spellings: dict[str, str] = {}
    result = []
    for dataset in datasets:
        patients = [entry.patient for entry in dataset.entries]
        names = {name: spellings.setdefault(name_key(name), name) for name in patients}
        joined = [
            f"{name!a} is taken for the same person as {usual!a}."
            for name, usual in names.items()
            if name != usual
        ]
        entries = [replace(entry, patient=names[entry.patient]) for entry in dataset.entries]
        result.append(replace(dataset, entries=entries, problems=dataset.problems + joined))
    return result


def natural_key(name: object) -> list[tuple[int, str]]:
    """Sorts eeg2 before eeg10, and the same on every file system."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", str(name))
    return [(int(digits), digits) if digits else (-1, text) for digits, text in parts]


def find_files(root: Path, pattern: str, depth: int = 4) -> list[Path]:
    """Files whose whole name matches, in any letter case. Hidden and archive litter is skipped."""
    if not root.is_dir():
        return [root] if re.fullmatch(pattern, root.name, re.IGNORECASE | re.DOTALL) else []
    found = []
    for path in sorted(root.iterdir(), key=lambda p: natural_key(p.name)):
        if not path.name.startswith((".", "__MACOSX", "~$")) and (depth or not path.is_dir()):
            found += find_files(path, pattern, depth - 1)
    return found
