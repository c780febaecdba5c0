"""Opening any recording, and getting one channel of it in microvolts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_head
from edge.recordings.channels import find_terms, likeliest_pair
from edge.recordings.formats.arrays import open_mat, open_npy
from edge.recordings.formats.edf import open_edf
from edge.recordings.formats.mne_files import MNE_FORMATS, mne_suffix, open_with_mne
from edge.recordings.formats.text import open_text_recording
from edge.recordings.formats.wfdb_record import open_wfdb
from edge.recordings.formats.xdf import open_xdf
from edge.recordings.not_eeg import check_is_eeg
from edge.recordings.rates import at_given_rate, differ
from edge.recordings.recording import MIN_RATE_HZ, ReadOptions, Signal, Source
from edge.recordings.scale import check_scale
from edge.recordings.side import find_side, side_signal

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
ANNOTATED_SUFFIXES = (*EDF_SUFFIXES, *MNE_FORMATS, ".xdf", ".hea")
TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".easy", ".m00", ".mul")
SIGNAL_SUFFIXES = (*ANNOTATED_SUFFIXES, *TEXT_SUFFIXES, ".npy", ".mat")
_HEADERS = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".hea"),
    ".mat": (".hea",),
    ".fdt": (".set",),
}


def header_of(path: Path) -> Path:
    """Of a recording that is several files, the one to open."""
    for suffix in _HEADERS.get(path.suffix.lower(), ()):
        for header in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if header.is_file():
                return header
    return path


def files_of(path: Path) -> tuple[Path, ...]:
    """Every file that a recording's samples depend on."""
    path = header_of(path)
    has_others = mne_suffix(path) or path.suffix.lower() == ".hea"
    return (path, *open_recording(path).other_files) if has_others else (path,)


def open_recording(path: Path, rate_hz: float | None = None, channel: str | None = None) -> Source:
    """`channel` matters only in a file whose signals have several rates or clocks."""
    if path.is_dir():
        raise EdgeError(f"{path} is a folder. Give one recording from it.")
    path = header_of(path)
    head, suffix = read_head(path), path.suffix.lower()
    if not head:
        raise EdgeError(f"{path} is empty. Copy or export it again.")
    looks_like_edf = head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head[:256]
    if suffix in EDF_SUFFIXES or looks_like_edf:
        return at_given_rate(open_edf(path), rate_hz, channel)
    if known := mne_suffix(path):
        return at_given_rate(open_with_mne(path, known), rate_hz, channel)
    if suffix == ".hea":
        return at_given_rate(open_wfdb(path), rate_hz, channel)
    if suffix == ".xdf" or head.startswith(b"XDF:"):
        return open_xdf(path, rate_hz, channel)
    if head.startswith(b"\x93NUMPY"):
        return open_npy(path, rate_hz)
    if suffix == ".mat" or head.startswith(b"MATLAB"):
        return open_mat(path, rate_hz)
    return open_text_recording(path, rate_hz, channel)


def _stored(recording: Source, index: int, options: ReadOptions) -> tuple[Signal, float]:
    """A stored signal, and the microvolts in one of its values."""
    signal, path = recording.signal(index), recording.path
    if not signal.length or signal.rate_hz < MIN_RATE_HZ:
        raise EdgeError(
            f"{path}: {recording.names[index]} has {signal.length} samples at {signal.rate_hz:g} "
            "Hz, too few for EEG. Check --channel and --rate, and that the file is whole."
        )
    if options.rate_hz and differ(signal.rate_hz, options.rate_hz):
        warn(
            f"{path} has signals of several rates. {recording.names[index]} is read at"
            f" {signal.rate_hz:g} Hz. To give it --rate, name it with --channel."
        )
    check_is_eeg(recording, index, signal)
    if options.uv_per_value is None:
        check_scale(path, signal)
    elif signal.uv_per_value and differ(signal.uv_per_value, options.uv_per_value):
        warn(f"{path} states another unit; --unit overrides it.")
    return signal, options.uv_per_value or signal.uv_per_value or 1.0


def only_channel(recording: Source, options: ReadOptions) -> str | None:
    """Its number, if every other signal is a side input or too slow for EEG."""
    others = {found[0] for name in options.sides if (found := find_side(name, recording))}
    others |= {index for index, rate in enumerate(recording.rates_hz) if rate < MIN_RATE_HZ}
    left = [index for index in range(len(recording.labels)) if index not in others]
    return "1" if len(recording.labels) == 1 else str(left[0] + 1) if len(left) == 1 else None


def select_signal(recording: Source, options: ReadOptions) -> Signal:
    """The channel that `options` ask for, in microvolts."""
    path, labels = recording.path, recording.labels

    def sides(channel: int) -> tuple[Signal | None, ...]:
        return tuple(side_signal(recording, name, channel, options) for name in options.sides)

    if recording.chosen:
        return replace(recording.signal(0), sides=sides(0))
    if not labels:
        raise EdgeError(f"{path} holds annotations but no signal. Give the recording itself.")
    wanted = options.channel or only_channel(recording, options) or options.usual_channel
    if len(labels) > 1 and not wanted and options.any_pair and (wanted := likeliest_pair(labels)):
        warn(f"{path} has several signals, and {wanted} is taken. Choose another with --channel.")
    terms = find_terms(labels, wanted) if wanted else None
    if wanted in recording.others and not terms:
        terms = [(1, [recording.names.index(wanted)])]
    if terms is None:
        lack = f"no channel {wanted}, and no pair to derive it from"
        lack = lack if wanted else "several signals"
        raise EdgeError(
            f"{path} has {lack}. It has: {', '.join(labels[:40])}{', ...' * (len(labels) > 40)}.\n"
            "Choose one with --channel, by label or by number from 1."
        )
    parts = [(sign, [_stored(recording, i, options) for i in found]) for sign, found in terms]
    signals = [signal for _, copies in parts for signal, _ in copies]
    if len({(signal.rate_hz, signal.length) for signal in signals}) > 1:
        raise EdgeError(f"{path}: the signals in {wanted} have different rates. Choose another.")

    def read(start: int, stop: int) -> Floats:
        values = []
        for (sign, copies), (_, found) in zip(parts, terms, strict=True):
            first, *others = (s.read(start, stop) * (sign * scale) for s, scale in copies)
            if not all(np.array_equal(first, other, equal_nan=True) for other in others):
                numbers = " and ".join(str(index + 1) for index in found)
                raise EdgeError(
                    f"{path}: signals {numbers} are both {labels[found[0]]}, but differ. "
                    "Choose one by its number with --channel."
                )
            values.append(first)
        return values[0] if len(values) == 1 else values[0] + values[1]

    name = labels[terms[0][1][0]] if wanted and wanted.isdigit() else wanted or ""
    own_sides = sides(terms[0][1][0])
    return replace(signals[0], read=read, uv_per_value=1.0, channel=name, sides=own_sides)


def open_signal(path: Path, options: ReadOptions) -> Signal:
    return select_signal(open_recording(path, options.rate_hz, options.wanted), options)
