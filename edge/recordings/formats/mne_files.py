"""The formats that MNE reads, and its Raw objects."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge.common.arrays import Floats
from edge.common.errors import EdgeError, import_extra
from edge.recordings.recording import Annotation, Signal, Source, check_size, settle_rate

MNE_FORMATS = {
    ".vhdr": ("BrainVision", "read_raw_brainvision"),
    ".set": ("EEGLAB", "read_raw_eeglab"),
    ".fif": ("FIF", "read_raw_fif"),
    ".fif.gz": ("FIF", "read_raw_fif"),
    ".gdf": ("GDF", "read_raw_gdf"),
    ".eeg": ("Nihon Kohden", "read_raw_nihon"),
}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_VOLTS = 107  # FIFF_UNIT_V


def header_of(path: Path) -> Path:
    """Of a recording that is several files, the one to open."""
    suffix = _HEADERS.get(path.suffix.lower(), "")
    beside = (path.with_suffix(spelt) for spelt in (suffix, suffix.upper()) if suffix)
    return next((header for header in beside if header.is_file()), path)


def mne_suffix(path: Path) -> str | None:
    return next((suffix for suffix in MNE_FORMATS if path.name.lower().endswith(suffix)), None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # MNE's readers raise many kinds
        raise EdgeError(
            f"{path} cannot be read ({error}). Check that all of the recording's files are there,"
            " under their own names, or export it again."
        ) from None


def from_raw(raw: Any, path: Path) -> Source:
    rate_hz, length = settle_rate(path, float(raw.info["sfreq"]), None), int(raw.n_times)
    check_size(path, len(raw.ch_names), length / rate_hz)
    kinds = raw.get_channel_types()
    picks = [index for index, kind in enumerate(kinds) if kind != "stim"]

    def signal(index: int) -> Signal:
        def read(start: int, stop: int) -> Floats:
            with _reading(path):
                values: Floats = raw.get_data([picks[index]], start, stop, verbose="error")[0]
            return values

        in_volts = raw.info["chs"][picks[index]]["unit"] == _VOLTS
        return Signal(rate_hz, length, read, 1e6 if in_volts else None)

    def annotations() -> list[Annotation]:
        return [
            Annotation(
                float(a["onset"] - raw.first_time), float(a["duration"]), str(a["description"])
            )
            for a in raw.annotations
        ]

    start = raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None)
    labels = tuple(raw.ch_names[index] for index in picks)
    return Source(path, labels, lambda: length / rate_hz, signal, annotations, start)


def open_with_mne(path: Path, suffix: str) -> Source:
    name, reader = MNE_FORMATS[suffix]
    mne = import_extra("mne", "formats", f"{path} is a {name} file, and reading it")
    with _reading(path):
        raw = getattr(mne.io, reader)(path, preload=False, verbose="error")
    return from_raw(raw, path)
