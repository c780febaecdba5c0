"""Recordings saved as arrays: NumPy's .npy, and MATLAB's .mat, Kaggle's clips among them."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.errors import EdgeError
from edge.recordings.recording import Recording, Signal, check_size, settle_rate

MAX_MAT_VALUES = 1 << 28
_RATE_NAMES = (
    "sampling_frequency",
    "fs",
    "srate",
    "sfreq",
    "rate",
    "sample_rate",
    "sampling_rate",
    "ieegsamplingrate",
)


def _recording(
    path: Path, load: Callable[[], Array], rate: Callable[[], float], names: list[str]
) -> Recording:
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

    def signal(index: int) -> Signal:
        def read(start: int, stop: int) -> Floats:
            table = load().squeeze()
            row = (
                table
                if table.ndim == 1
                else table[index]
                if len(table) == count
                else table[:, index]
            )
            values = np.array(row[start:stop], float)
            return np.where(np.abs(values) < 1e30, values, np.nan)

        check_size(path, count, length / rate())
        return Signal(rate(), length, read)

    labels = names if len(names) == count else [str(n + 1) for n in range(count)]
    return Recording(path, tuple(labels), lambda: length / rate(), signal)


def open_npy(path: Path, rate_hz: float | None) -> Recording:
    def load() -> Array:
        try:  # mapped afresh for each block, so that pages already read do not stay in memory
            array: Array = np.load(path, mmap_mode="r", allow_pickle=False)
        except Exception as error:  # NumPy's header parser raises many kinds
            raise EdgeError(
                f"{path} cannot be read as an array of numbers ({error}). Save it again with"
                " numpy.save."
            ) from None
        return array

    return _recording(path, load, lambda: settle_rate(path, None, rate_hz), [])


def read_mat(path: Path) -> dict[str, Any]:
    """The variables, with the fields of structs among them."""
    import scipy.io

    try:
        if sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)) > MAX_MAT_VALUES:
            raise EdgeError(
                f"{path} claims over {MAX_MAT_VALUES:,} values. Save it as .npy or EDF."
            )
        variables = scipy.io.loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise EdgeError(
            f"{path} is a MATLAB 7.3 file. Save it again with save(..., '-v7')."
        ) from None
    except EdgeError:
        raise
    except Exception as error:  # SciPy's reader raises many kinds
        raise EdgeError(f"{path} cannot be read as a .mat file ({error}). Copy it again.") from None
    flat = {}
    for name, value in variables.items():
        if not name.startswith("__"):
            flat.update(value if isinstance(value, dict) else {name: value})
    return {name.lower(): value for name, value in flat.items()}


def open_mat(path: Path, rate_hz: float | None) -> Recording:
    variables = read_mat(path)
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 64
        if name not in ("t", "time", "times")
    }
    name = next((n for n in ("data", "eeg", "signal") if n in arrays), None)
    if name is None and len(arrays) != 1:
        raise EdgeError(
            f"{path} has {len(arrays)} arrays that could be the signal ({', '.join(arrays)}). "
            "Save it with the signal named `data`."
        )
    rates = (variables.get(key) for key in _RATE_NAMES)
    stated = next((float(r) for r in rates if isinstance(r, int | float | np.number)), None)
    labels = np.ravel(variables.get("channels", variables.get("labels", [])))
    return _recording(
        path,
        lambda: arrays[name] if name else next(iter(arrays.values())),
        lambda: settle_rate(path, stated, rate_hz),
        [str(label).strip() for label in labels],
    )
