"""Which free-text annotations are seizures, and how marks of onset and end pair up."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.recording import Annotation, Seizure, without_overlaps

_SEIZURE_WORDS = {"seizure", "seizures", "seiz", "sz", "ictal"}
_TUH_TYPES = {"fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz"}
_DENIALS = {"no", "not", "without", "never", "denies"}
_PREFIXES = {"non", "pre", "post", "inter", "peri", "before", "after", "since", "anti"}
_SUFFIXES = {"free", "no", "none", "absent"}
_ABOUT_SOMETHING_ELSE = re.compile(
    r"\b(button|pressed|alarm|detector|diary|history|precautions?|medications?|meds|psychogenic"
    r"|pseudo|non ?epileptic|ruled out)\b"
)
_ONSET_MARK = re.compile(r"(eeg|electric(al)?|electrographic|clinical) onset")
_END_MARK = re.compile(r"((eeg|electric(al)?|electrographic|clinical) )?(end|offset)")
_END = re.compile(r"\b(end|ends|ended|offset|stop|stops|stopped|off|over)\b")
_ONSET = re.compile(r"\b(onset|start|starts|started|begin|begins)\b")
_SEIZURE_LIKE = re.compile(
    r"seiz|sz\b|\bsz|ictal|ictus|convuls|epilep|clonic|\btonic|absence|spasm|\baura\b|\bfit\b"
    r"|gtc|anfall|crise|crisi|onset"
)

_LONGEST_MARK_S = 2
"""Some programs give every mark a duration."""
_FARTHEST_MARKS_S = 600
"""Two onsets, or two ends, that lie further apart are not of one seizure."""


@dataclass(frozen=True)
class Labelled:
    seizures: list[Seizure]
    taken: Counter[str] = field(default_factory=Counter)
    """The texts that were taken as seizures."""
    passed: Counter[str] = field(default_factory=Counter)
    """Texts that might be about a seizure, and were not."""
    source: Path | None = None
    """The file that they were read from."""


def _words(text: str) -> str:
    return re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()).strip()


def _affirms_seizure(clause: str) -> bool:
    words = _words(clause).split()
    for at, word in enumerate(words):
        if word in _SEIZURE_WORDS or word in _TUH_TYPES:
            denied = _DENIALS & set(words[max(at - 4, 0) : at])
            qualified = _PREFIXES & set(words[:at][-1:])
            dismissed = at + 2 == len(words) and words[-1] in _SUFFIXES
            if not (denied or qualified or dismissed or words[at + 1 : at + 2] == ["free"]):
                return True
    return False


def names_seizure(text: str) -> bool:
    """A negation counts only where it bears on the seizure itself. So this is true for
    `non-convulsive seizure` and `seizure, no clinical signs`, and false for `no seizure`."""
    if text.lower().startswith("sz_"):
        return True
    if _ABOUT_SOMETHING_ELSE.search(_words(text)):
        return False
    clauses = re.split(r"[,;:.()/]| - ", text)
    return any(map(_affirms_seizure, clauses)) or bool(_ONSET_MARK.fullmatch(_words(clauses[-1])))


def seizure_pattern(text: str | None) -> re.Pattern[str] | None:
    try:
        return None if text is None else re.compile(text, re.IGNORECASE)
    except re.error as error:
        raise EdgeError(
            f"--seizure-pattern {text} is not a regular expression ({error}). Give one such as"
            " 'seizure|absence'."
        ) from None


class _Pairing:
    """Takes annotations in order of time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.found: list[Seizure] = []
        self.begun: Annotation | None = None
        self.ended_by_mark = False

    def span(self, note: Annotation) -> None:
        end_s = note.onset_s + note.duration_s
        joins = self.begun and note.onset_s - self.begun.onset_s <= _FARTHEST_MARKS_S
        onset_s = self.begun.onset_s if self.begun and joins else note.onset_s
        if not joins:
            self.finish()
        self.begun, self.ended_by_mark = None, False
        self.found.append(Seizure(onset_s, end_s))

    def onset(self, note: Annotation) -> None:
        if self.begun and note.onset_s - self.begun.onset_s > _FARTHEST_MARKS_S:
            self.finish()
        inside = self.found and note.onset_s < self.found[-1].end_s
        if not (self.begun or inside):
            self.begun = note

    def end(self, note: Annotation, names_it: bool) -> bool:
        """False if there is no seizure for it to end."""
        last, at_s = self.found[-1] if self.found else None, note.onset_s
        if self.begun:
            self.found.append(Seizure(self.begun.onset_s, max(at_s, self.begun.onset_s + 1)))
            self.begun, self.ended_by_mark = None, True
        elif last and at_s <= last.end_s + _LONGEST_MARK_S:
            pass  # it repeats what a duration has said
        elif last and names_it and self.ended_by_mark and at_s - last.end_s < _FARTHEST_MARKS_S:
            self.found[-1] = Seizure(last.onset_s, note.onset_s)
        else:
            return False
        return True

    def finish(self) -> None:
        if note := self.begun:
            if note.duration_s < 1:
                warn(
                    f"{self.path}: the seizure at {note.onset_s:g} s has no end, and is taken to"
                    " last a second."
                )
            self.found.append(Seizure(note.onset_s, note.onset_s + max(note.duration_s, 1)))
            self.begun, self.ended_by_mark = None, False


def _within(seizures: list[Seizure], duration_s: float, path: Path) -> list[Seizure]:
    inside = []
    for seizure in sorted(seizures):
        if (at_s := seizure.onset_s) > duration_s or seizure.end_s < 0:
            warn(f"{path}: the seizure at {at_s:g} s lies outside the recording, and is ignored.")
        else:
            inside.append(Seizure(max(at_s, 0), min(seizure.end_s, duration_s)))
    return without_overlaps(inside)


def seizures_from(
    annotations: Iterable[Annotation],
    duration_s: float,
    path: Path,
    pattern: re.Pattern[str] | None = None,
) -> Labelled:
    """A seizure has a duration, or runs from its first mark of onset to its last mark of end."""
    pairing, result = _Pairing(path), Labelled([])
    for note in sorted(annotations):
        words, is_mark = _words(note.text), note.duration_s <= _LONGEST_MARK_S
        named = names_seizure(note.text) and not note.is_aside
        if pattern:
            named = bool(pattern.search(note.text))
        ends = _END.search(words) and not _ONSET.search(words) and is_mark
        ends = ends and (named or not note.is_aside)
        taken = named
        if ends and (named or _END_MARK.fullmatch(words.removeprefix("comment "))):
            taken = pairing.end(note, names_it=named or " " in words)
            if named and not taken:
                warn(f"{path}: {note.text!r} at {note.onset_s:g} s ends no seizure that has begun.")
        elif named and is_mark and (note.duration_s < 0.1 or _ONSET.search(words)):
            pairing.onset(note)
        elif named:
            pairing.span(note)
        if taken:
            result.taken[note.text] += 1
        elif named or _SEIZURE_LIKE.search(words):
            result.passed[note.text] += 1
    pairing.finish()
    return Labelled(_within(pairing.found, duration_s, path), result.taken, result.passed, path)
