"""Channels by meaning: which stored signals, added or subtracted, give the one asked for."""

import itertools
import re
from collections.abc import Sequence

Terms = list[tuple[int, list[int]]]
"""A sign, and the stored signals that claim to be that term."""

_NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_REFERENCES = ("REF", "LE", "AR", "AV", "AVG")
_NOT_EEG = re.compile(r"(E[CKMO]G|VNS|SPO2|HR|MK|STATUS|RESP|LOC|ROC|PHOTIC|EVENT|ACC)|\W*$")
_SCALP = re.compile(r"(FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O)(\d+|Z)")
_DOUBLE_BANANA = "FP1 F7 T7 P7 O1, FP2 F8 T8 P8 O2, FP1 F3 C3 P3 O1, FP2 F4 C4 P4 O2, FZ CZ PZ"


def electrodes(label: str) -> tuple[str, str]:
    """What a label measures, and against what."""
    written = (part.strip() for part in label.upper().split("-"))
    parts = [re.sub(r"^(EEG|POL|RAW)[ _.]+", "", part).strip(" .") for part in written]
    if len(parts) == 3 and parts[2].isdigit():  # MNE numbers a repeated label
        parts.pop()
    if len(parts) == 4 and parts[1] == parts[3]:  # T3-REF-T5-REF
        parts = parts[::2]
    if len(parts) != 2 or not all(parts):
        parts = ["-".join(parts), "REF"]
    return _NEW_NAMES.get(parts[0], parts[0]), _NEW_NAMES.get(parts[1], parts[1])


def find_terms(labels: Sequence[str], wanted: str) -> Terms | None:
    wanted = wanted.strip().replace("\u2013", "-")
    if same := [i for i, label in enumerate(labels) if label.upper() == wanted.upper()]:
        return [(1, same)]
    if re.fullmatch(r"[0-9]{1,6}", wanted):
        return [(1, [int(wanted) - 1])] if 1 <= int(wanted) <= len(labels) else None
    stored: dict[tuple[str, str], list[int]] = {}
    for index, label in enumerate(labels):
        stored.setdefault(electrodes(label), []).append(index)
    steps = {(b, a): (-1, found) for (a, b), found in stored.items()}
    steps |= {pair: (1, found) for pair, found in stored.items()}

    first, second = electrodes(wanted)
    for end in _REFERENCES if second == "REF" else (second,):
        if (first, end) in steps:
            return [steps[first, end]]
    for start, middle in steps:
        if start == first != second and (middle, second) in steps:
            return [steps[first, middle], steps[middle, second]]
    if columns := re.fullmatch(r"([0-9]{1,6})-([0-9]{1,6})", wanted):
        a, b = (int(number) - 1 for number in columns.groups())
        if a != b and 0 <= min(a, b) <= max(a, b) < len(labels):
            return [(1, [a]), (-1, [b])]
    return None


def first_signal_of(labels: Sequence[str], wanted: str | None) -> int | None:
    terms = find_terms(labels, wanted) if wanted else None
    return terms[0][1][0] if terms else None


def eeg_labels(labels: Sequence[str]) -> list[str]:
    """One label for each different EEG signal."""
    found: dict[frozenset[str], str] = {}
    for label in labels:
        if not _NOT_EEG.match(electrodes(label)[0]) and label.strip("-. "):
            found.setdefault(frozenset(electrodes(label)), label)
    return list(found.values())


def is_named_as_eeg(label: str) -> bool:
    return bool(_SCALP.fullmatch(electrodes(label)[0]) or re.match(r"\d+$|E[EX]G", label.upper()))


def candidate_pairs(labels: Sequence[str]) -> list[str]:
    """Where two electrodes could go: the stored pairs, and neighbours that can be derived."""
    eeg = eeg_labels(labels)
    stored = [label for label in eeg if all(map(_SCALP.fullmatch, electrodes(label)))]
    chains = [chain.split() for chain in _DOUBLE_BANANA.split(",")]
    neighbours = [f"{a}-{b}" for chain in chains for a, b in itertools.pairwise(chain)]
    return eeg_labels(stored + [pair for pair in neighbours if find_terms(labels, pair)]) or eeg


def likeliest_pair(labels: Sequence[str]) -> str | None:
    """Most focal seizures are temporal."""
    pairs = ("T7-P7", "T8-P8", "F7-T7", "F8-T8", "C3-P3", "C4-P4")
    return next((pair for pair in pairs if find_terms(labels, pair)), None)
