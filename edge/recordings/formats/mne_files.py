"""The formats that MNE reads, and its Raw objects."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import import_extra
from edge.common.text import read_head
from edge.recordings.formats import brainvision
from edge.recordings.formats.arrays import read_mat
from edge.recordings.formats.library_errors import reading
from edge.recordings.rates import settle_rate
from edge.recordings.recording import Annotation, Signal, Source, check_size

MNE_FORMATS = {
    ".vhdr": ("BrainVision", "read_raw_brainvision"),
    ".set": ("EEGLAB", "read_raw_eeglab"),
    ".fif": ("FIF", "read_raw_fif"),
    ".fif.gz": ("FIF", "read_raw_fif"),
    ".gdf": ("GDF", "read_raw_gdf"),
    ".eeg": ("Nihon Kohden", "read_raw_nihon"),
}
_NIHON_KOHDEN_SIDECARS = (".pnt", ".21e", ".PNT", ".21E")
_VOLTS = 107  # FIFF_UNIT_V
_OWN_UNIT = {"RawBrainVision": "range", "RawEEGLAB": "cal"}
"""The field by which MNE multiplied the file's values, even those that are no voltage."""
_GDF_CHANNELS_AT = 252


def mne_suffix(path: Path) -> str | None:
    return next((suffix for suffix in MNE_FORMATS if path.name.lower().endswith(suffix)), None)


def from_raw(raw: Any, path: Path) -> Source:
    rate_hz, length = settle_rate(path, float(raw.info["sfreq"]), None), int(raw.n_times)
    check_size(path, len(raw.ch_names), length / rate_hz)
    kinds = raw.get_channel_types()
    picks = sorted(range(len(kinds)), key=lambda index: kinds[index] == "stim")

    def signal(index: int) -> Signal:
        def read(start: int, stop: int) -> Floats:
            with reading(path):
                values: Floats = raw.get_data([picks[index]], start, stop, verbose="error")[0]
            return values

        about = raw.info["chs"][picks[index]]
        scale = 1e6 if about["unit"] == _VOLTS else None
        own_unit = float(about.get(_OWN_UNIT.get(type(raw).__name__), 1))
        return Signal(rate_hz, length, read, scale, own_unit=own_unit)

    def annotations() -> list[Annotation]:
        notes = ((a["onset"], a["duration"], str(a["description"])) for a in raw.annotations)
        return [Annotation(float(at - raw.first_time), float(s), text) for at, s, text in notes]

    if "boundary" in raw.annotations.description:
        warn(f"{path} has stretches cut out, at its events named boundary. They are closed up.")
    start = raw.info["meas_date"]
    if start:  # a cropped recording keeps the date of the whole
        start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    names, count = tuple(raw.ch_names[index] for index in picks), len(kinds) - kinds.count("stim")
    source = Source(path, names[:count], lambda: length / rate_hz, signal, annotations, start)
    return replace(source, rates_hz=(rate_hz,) * count, others=names[count:])


def _claimed_channels(path: Path, suffix: str) -> int:
    """MNE takes memory for these before it looks for them. The other formats cannot claim many."""
    if suffix == ".vhdr":
        return brainvision.claimed_channels(path)
    if suffix == ".set":
        return int(read_mat(path).get("nbchan", 0))
    if suffix == ".gdf":
        head = read_head(path)
        size = 4 if head[4:8] < b"1.90" else 2
        return int.from_bytes(head[_GDF_CHANNELS_AT : _GDF_CHANNELS_AT + size], "little")
    return 0


def open_with_mne(path: Path, suffix: str) -> Source:
    name, reader = MNE_FORMATS[suffix]
    mne = import_extra("mne", "formats", f"{path} is a {name} file, and reading it")
    with reading(path):
        check_size(path, _claimed_channels(path, suffix), 0)
        raw = getattr(mne.io, reader)(path, preload=False, verbose="error")
    source, files = from_raw(raw, path), list(raw.filenames)
    if suffix == ".vhdr":
        source = brainvision.with_pauses(source, float(raw.info["sfreq"]), int(raw.n_times))
        files.append(brainvision.marker_file(path))
    if suffix == ".eeg":
        files += [path.with_suffix(sidecar) for sidecar in _NIHON_KOHDEN_SIDECARS]
    return replace(source, other_files=tuple(Path(f) for f in files if f and Path(f).is_file()))
