"""Recordings saved as arrays: NumPy's .npy, and MATLAB's .mat, Kaggle's clips among them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra
from edge.recordings.not_eeg import CLOCK, COUNTER, what_else
from edge.recordings.rates import settle_rate
from edge.recordings.recording import Annotation, Signal, Source, check_size

MAX_MAT_VALUES, _MOST_LOOKED_AT = 1 << 28, 300
_NAME_FIELDS = ("channels", "labels", "label", "titles", "chanlocs")
_RATE_NAMES = ["sampling_frequency", "fs", "fsample", "samplerate", "srate", "sfreq", "rate"]
_RATE_NAMES += ["sample_rate", "sampling_rate", "ieegsamplingrate"]


def from_array(
    path: Path, load: Callable[[], Array], rate: Callable[[], float], names: list[str]
) -> Source:
    """Time runs along the longer side."""
    array = load()
    shape = [side for side in array.shape if side != 1]
    if array.dtype.kind not in "iuf" or len(shape) not in (1, 2):
        raise EdgeError(
            f"{path} holds an array of {array.dtype} with shape {array.shape}. Save real numbers "
            "in one or two dimensions."
        )
    length, count = max(shape), min(shape) if len(shape) == 2 else 1
    check_size(path, count, 0)

    def read(row: int, start: int, stop: int) -> Floats:
        table = load().squeeze()
        by_channel = np.atleast_2d(table.T if table.ndim == 2 and len(table) != count else table)
        values = np.array(by_channel[row, start:stop], float)
        return np.where(np.abs(values) < 1e30, values, np.nan)

    kinds = {}
    if len(names) != count and 1 < count <= _MOST_LOOKED_AT:  # as BrainFlow's first and last rows
        kinds = {row: what_else(read(row, 0, 2000)) for row in range(count)}
    has_eeg = None in kinds.values()
    odd = [row for row, kind in kinds.items() if kind in (COUNTER, CLOCK) and has_eeg]
    rows = [row for row in range(count) if row not in odd]

    def signal(index: int) -> Signal:
        check_size(path, count, length / rate())
        for row in (row for row in odd if row < rows[index]):
            warn(f"{path}: its signal {row + 1} is {kinds[row]}, and is not numbered as a channel.")
        return Signal(rate(), length, partial(read, rows[index]))

    labels = names if len(names) == count else [str(n + 1) for n in range(len(rows))]
    left_out = [f"signal {row + 1}, {kinds[row]}" for row in odd]
    return Source(path, tuple(labels), lambda: length / rate(), signal, left_out=lambda: left_out)


def open_npy(path: Path, rate_hz: float | None) -> Source:
    def load() -> Array:
        try:  # mapped afresh for each block, so that pages already read do not stay in memory
            array: Array = np.load(path, mmap_mode="r", allow_pickle=False)
        except Exception as error:  # NumPy's header parser raises many kinds
            raise EdgeError(
                f"{path} cannot be read as an array of numbers ({error}). Save it again with"
                " numpy.save."
            ) from None
        return array

    return from_array(path, load, lambda: settle_rate(path, None, rate_hz), [])


def _too_large(path: Path) -> EdgeError:
    return EdgeError(f"{path} claims over {MAX_MAT_VALUES:,} values. Save it as .npy or EDF.")


def _load_mat(path: Path) -> Any:
    import scipy.io

    if scipy.io.matlab.matfile_version(path)[0] < 2:
        if sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)) > MAX_MAT_VALUES:
            raise _too_large(path)
        return scipy.io.loadmat(path, simplify_cells=True)
    purpose = f"{path} is a MATLAB 7.3 file, and reading it"
    pymatreader, h5py = (import_extra(name, "formats", purpose) for name in ("pymatreader", "h5py"))
    sizes: list[int] = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    if sum(sizes) > MAX_MAT_VALUES:
        raise _too_large(path)
    return pymatreader.read_mat(path)


def read_mat(path: Path) -> dict[str, Any]:
    """The variables, with the fields of structs among them."""
    try:
        variables = _load_mat(path)
    except EdgeError:
        raise
    except Exception as error:  # the readers raise many kinds
        raise EdgeError(f"{path} cannot be read as a .mat file ({error}). Copy it again.") from None
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        if not name.startswith("__"):
            is_struct = isinstance(value, dict) and name not in ("event", "chanlocs")
            flat.update(value if is_struct else {name: value})
    return {name.lower(): value for name, value in flat.items()}


def _as_labchart(path: Path, variables: dict[str, Any]) -> dict[str, Any]:
    """It saves all channels in one row, and says where each block of each lies."""
    titles = np.ravel(variables.get("titles", [""]))
    try:
        starts, ends, rates = (
            np.reshape(variables[key], (len(titles), -1))
            for key in ("datastart", "dataend", "samplerate")
        )
        used = np.flatnonzero(starts[:, 0] > 0)
        [rate_hz], [_] = np.unique(rates[used]), starts.T
        rows = [variables["data"][int(starts[n, 0]) - 1 : int(ends[n, 0])] for n in used]
        return {"data": np.stack(rows), "titles": titles[used], "samplerate": float(rate_hz)}
    except (ValueError, TypeError, IndexError):
        raise EdgeError(
            f"{path} is LabChart's, with several blocks or rates. Export one block at one rate."
        ) from None


def _records(value: Any) -> list[dict[str, Any]]:
    """A struct array, which one reader gives as a list and the other as a dict of lists."""
    if isinstance(value, dict):
        columns = [each if isinstance(each, list) else [each] for each in value.values()]
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=False)]
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _names(variables: dict[str, Any]) -> list[str]:
    """As Kaggle, FieldTrip, LabChart and EEGLAB keep them."""
    stored: Any = next((variables[key] for key in _NAME_FIELDS if key in variables), [])
    names = [record.get("labels", "") for record in _records(stored)] or np.ravel(stored).tolist()
    return [str(name).strip() for name in names]


def _events(variables: dict[str, Any], rate_hz: float) -> list[Annotation]:
    """EEGLAB's, whose times count samples from 1."""

    def seconds(value: Any, first: int = 0) -> float:
        is_known = isinstance(value, int | float) and math.isfinite(value)
        return float(value - first) / rate_hz if is_known else 0

    return [
        Annotation(seconds(e["latency"], 1), seconds(e.get("duration")), str(e["type"]))
        for e in _records(variables.get("event"))
        if {"latency", "type"} <= e.keys()
    ]


def open_mat(path: Path, rate_hz: float | None) -> Source:
    variables = read_mat(path)
    if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
        variables |= _as_labchart(path, variables)
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 64
        if name not in ("t", "time", "times")
    }
    name = next((n for n in ("data", "eeg", "signal", "trial") if n in arrays), None)
    if name is None and len(arrays) != 1:
        raise EdgeError(
            f"{path} has {len(arrays)} arrays that could be the signal ({', '.join(arrays)}). "
            "Save it with the signal named `data`."
        )
    rates = (variables.get(key) for key in _RATE_NAMES)
    stated = next((float(r) for r in rates if isinstance(r, int | float | np.number)), None)
    rate = partial(settle_rate, path, stated, rate_hz)
    source = from_array(path, lambda: arrays[name or min(arrays)], rate, _names(variables))
    if "event" not in variables or not (stated or rate_hz):
        return source
    stretch = stated / rate_hz if stated and rate_hz else 1.0
    return replace(source, annotations=lambda: _events(variables, rate()), stretch=stretch)
