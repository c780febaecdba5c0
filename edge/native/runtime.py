"""Models and streams, run by the same C as the device."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edge.common.arrays import Array, Counts, Floats
from edge.common.console import warn
from edge.common.errors import EdgeError, suggest
from edge.common.text import read_head
from edge.model.format import MAGIC, ModelData, decode, encode, refusal
from edge.model.frames import FRAME, GATE_OPEN, LEAD_OFF, MISSING, Frames, has
from edge.model.levels import at_sensitivity
from edge.model.row import columns
from edge.model.sampling import sampling_of
from edge.model.side import SIDE_NONE, Push, feeding
from edge.native.library import core, status_name
from edge.recordings.counts import CountStream, checked_rate, microvolts_to_counts
from edge.recordings.recording import Signal

MAX_MODEL_BYTES = 64 << 20
BUILT_IN = "builtin:"


class Model:
    """A checked model.edge."""

    def __init__(self, data: bytes, source: object = "The model") -> None:
        ffi, lib = core()
        self._bytes = bytes(data)
        self._buffer = ffi.from_buffer(self._bytes)
        self._info = ffi.new("edge_info_t *")
        if status := lib.edge_inspect(self._buffer, len(self._bytes), self._info):
            raise refusal(source, status_name(status))
        self._data = decode(self._bytes, source)

    def __bytes__(self) -> bytes:
        return self._bytes

    def __repr__(self) -> str:
        return f"<Model {self.id:08x}: {sampling_of(self._data)}, {len(self._bytes):,} bytes>"

    def __reduce__(self) -> tuple[type["Model"], tuple[bytes]]:
        return Model, (self._bytes,)

    @property
    def id(self) -> int:
        """What a device reports when it holds this model."""
        return int(self._info.id)

    @property
    def rate_hz(self) -> int:
        return self._data.rate_hz

    @property
    def adc_bits(self) -> int:
        return self._data.adc_bits

    @property
    def uv_per_count(self) -> float:
        return self._data.uv_per_count

    @property
    def side_names(self) -> tuple[str, ...]:
        """Of its side inputs, in the order of their indices."""
        return self._data.sides

    def to_counts(self, microvolts: ArrayLike, rate_hz: float | None = None) -> Counts:
        """Resamples and scales a whole signal for this model. NaN becomes a missing sample."""
        rate_hz = self.rate_hz if rate_hz is None else checked_rate(rate_hz)
        counts = microvolts_to_counts(microvolts, rate_hz, self._data)
        if rate_hz != self.rate_hz and 0 < np.size(microvolts) <= rate_hz:
            warn(
                "to_counts resamples each block by itself, which drops samples at its end. For a"
                " signal that comes in blocks, use Stream.push_microvolts."
            )
        return counts

    def stream(self, state: bytes | None = None) -> "Stream":
        """A new instance of the core, or one that goes on from `Stream.save()`."""
        return Stream(self, state)

    def resume(self, state: bytes) -> "Stream":
        """A stream that goes on after a break of any length. It takes only the baselines from
        `state`, which may be of another model with the same stages, and never a warning."""
        return self._going_on(core()[1].edge_resume, state)

    def recover(self, state: bytes) -> "Stream":
        """As `resume`, but after a reset that took only seconds. The baselines of `state` are
        trusted at once, so a seizure that is under way is not learnt as background."""
        return self._going_on(core()[1].edge_recover, state)

    def _going_on(self, call: Callable[[object, bytes, int], int], state: bytes) -> "Stream":
        stream = self.stream()
        if status := call(stream._edge, bytes(state), len(state)):
            raise refusal("The state", status_name(status), "saved state")
        return stream

    def run(self, counts: ArrayLike) -> Frames:
        """The frames of one whole recording. Any side input is missing: `edge.run` takes them."""
        samples = _as_counts(counts)

        def read(start: int, stop: int) -> Floats:
            part = samples[start:stop]
            return np.where(part <= LEAD_OFF, np.nan, part * self.uv_per_count)

        return replace(self.stream().push(samples), _eeg=Signal(self.rate_hz, len(samples), read))


class Stream:
    """One running instance of the core. Get one from `Model.stream()`."""

    def __init__(self, model: Model, state: bytes | None = None) -> None:
        ffi, lib = core()
        self._model = model
        self._shown = model._data
        """With the thresholds that a plot of its frames draws."""
        self._frames = 0
        self._converter: CountStream | None = None
        self._memory = ffi.new("uint64_t[]", model._info.memory_bytes // 8)
        handle = ffi.new("edge_t **")
        size = model._info.memory_bytes
        if status := lib.edge_open(handle, model._buffer, len(model._bytes), self._memory, size):
            raise refusal("The model", status_name(status))
        self._edge = handle[0]
        if state is not None and (status := lib.edge_restore(self._edge, bytes(state), len(state))):
            raise refusal("The state", status_name(status), "saved state")

    def push(self, counts: ArrayLike) -> Frames:
        """Takes any number of ADC counts, and gives the frames that they complete."""
        records, _ = push_for_rows(self, counts, None)
        first, self._frames = self._frames, self._frames + len(records)
        return Frames(records, self._shown.score_scale, first, self._shown)

    def push_microvolts(self, microvolts: ArrayLike, rate_hz: float | None = None) -> Frames:
        """Takes any number of samples at any one rate. NaN is a missing sample. Resampling holds
        back the last 17 or so until more come, and `save` does not keep those."""
        rate_hz = self._model.rate_hz if rate_hz is None else checked_rate(rate_hz)
        self._converter = self._converter or CountStream(rate_hz, self._model._data)
        if rate_hz != self._converter.rate_hz:
            raise EdgeError(
                f"This stream has taken samples at {self._converter.rate_hz:g} Hz. For"
                f" {rate_hz:g} Hz, start another, with Model.resume."
            )
        return self.push(self._converter.push(microvolts))

    def set_sensitivity(self, step: int) -> None:
        """From -2, the strictest, to 2. Nothing is forgotten."""
        self._shown = at_sensitivity(self._model._data, step)
        core()[1].edge_set_sensitivity(self._edge, int(step))

    def set_side(self, side: str | int, value: float) -> None:
        """A side input, by name or index, for the frame that is being filled. NaN is no value."""
        whole = SIDE_NONE if math.isnan(value) else round(min(max(value, -32767), 32767))
        core()[1].edge_set_side(self._edge, self._index_of(side), whole)

    def side_is_missing(self, side: str | int) -> bool:
        """By the latest frame, it had been given no value for five seconds."""
        return bool(core()[1].edge_side_is_missing(self._edge, self._index_of(side)))

    def _index_of(self, side: str | int) -> int:
        names = self._model.side_names
        if side not in (*names, *range(len(names))):
            raise EdgeError(
                f"This model has no side input {side}. It has: {', '.join(names) or 'none'}."
            )
        return names.index(side) if isinstance(side, str) else int(side)

    @property
    def learning(self) -> bool:
        """The baseline is still being learnt, so nothing can warn."""
        return bool(core()[1].edge_is_learning(self._edge))

    @property
    def warning_s(self) -> int:
        """For how long the present warning has lasted; 0 if there is none."""
        return int(core()[1].edge_warning_seconds(self._edge))

    def save(self) -> bytes:
        ffi, lib = core()
        state = ffi.new("uint8_t[]", self._model._info.state_bytes)
        lib.edge_save(self._edge, state, len(state))
        return bytes(ffi.buffer(state))


def model_path(path: str | os.PathLike[str]) -> Path:
    name = os.fspath(path).removeprefix(BUILT_IN)
    if name == os.fspath(path):
        return Path(path)
    known = {file.stem: file for file in (Path(__file__).parents[1] / "builtin").glob("*.edge")}
    if name not in known:
        choices = [BUILT_IN + stem for stem in sorted(known)]
        raise EdgeError(f"There is no model {path}. {suggest(os.fspath(path), choices)}")
    return known[name]


def load_model(path: str | os.PathLike[str]) -> Model:
    """Reads and checks a model.

    Args:
        path: Of a model.edge, or one that comes with the package, such as `builtin:scalp-v3`.
    """
    path = model_path(path)
    if path.is_dir():
        raise EdgeError(f"{path} is a folder. Give the model file, such as {path / 'model.edge'}.")
    if not MAGIC.startswith(read_head(path)[:4]) or path.stat().st_size > MAX_MODEL_BYTES:
        raise refusal(path, "EDGE_ERROR_MAGIC")
    return Model(path.read_bytes(), path)


# The rest is for this package alone.


def model_from(data: ModelData) -> Model:
    return Model(encode(data))


def data_of(model: Model) -> ModelData:
    return model._data


def state_bytes(model: Model) -> int:
    return int(model._info.state_bytes)


def memory_bytes(model: Model, pointer_bytes: int = 4) -> int:
    """What an instance needs on a processor with such pointers."""
    ffi, lib = core()
    saved = lib.edge_batch_pointers(model._buffer) * (ffi.sizeof("void *") - pointer_bytes)
    return int(model._info.memory_bytes - saved)


def head_bytes() -> int:
    """Of the part that every instance has, on a 32-bit processor."""
    return int(core()[1].edge_batch_head_bytes(4))


def _as_counts(counts: ArrayLike) -> Counts:
    array = np.asarray(counts)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise EdgeError(
            "Samples must be one row of whole ADC counts. Convert microvolts with Model.to_counts."
        )
    wide = array.size and not np.can_cast(array.dtype, np.int32)
    if wide and not (int(array.min()) >= MISSING and int(array.max()) < -MISSING):
        raise EdgeError("A sample does not fit 32 bits. Convert microvolts with Model.to_counts.")
    samples = np.ascontiguousarray(array, dtype=np.int32)
    if isinstance(counts, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(counts), np.int32(MISSING), samples)
    return samples


def row_width(model: ModelData, kind: str | None) -> int:
    if kind == "signal":
        return model.history_frames * model.frame_samples
    return len(columns(model)) if kind else 0


def push_for_rows(stream: Stream, counts: ArrayLike, kind: str | None) -> tuple[Array, Array]:
    """Frames, and for each open one its "features", its window of "signal", or nothing."""
    ffi, lib = core()
    samples, model = _as_counts(counts), stream._model._data
    records = np.empty(len(samples) // model.samples_in(1) + 1, FRAME)
    rows = np.empty((len(records), row_width(model, kind)), np.int16)
    pointer = ffi.from_buffer("int16_t[]", rows) if kind else ffi.NULL
    done = lib.edge_batch_run(
        stream._edge,
        ffi.from_buffer("int32_t[]", samples),
        len(samples),
        ffi.from_buffer("edge_frame_t[]", records),
        pointer if kind == "features" else ffi.NULL,
        pointer if kind == "signal" else ffi.NULL,
    )
    return records[:done], rows[: np.count_nonzero(has(records[:done], GATE_OPEN))]


def set_sides(stream: Stream, values: list[int]) -> None:
    for index, value in enumerate(values):
        core()[1].edge_set_side(stream._edge, index, value)


def pusher(stream: Stream, kind: str | None, sides: Array, first: int = 0) -> Push:
    """`push_for_rows`, with a row of `sides` for each frame from number `first` on."""
    push = partial(push_for_rows, stream, kind=kind)
    return feeding(push, partial(set_sides, stream), stream._model._data, sides, first)


def replay_alarm(model: Model, flags: Array, scores: Array) -> tuple[Array, Array]:
    """The flags as they would be with this model's threshold and alarm stage, and the evidence that
    it held against the threshold. It reads GATE_OPEN and NO_SIGNAL."""
    ffi, lib = core()
    result, evidence = np.array(flags, np.uint8), np.empty(len(flags), np.int32)
    lib.edge_batch_alarm(
        model._buffer,
        ffi.from_buffer("uint8_t[]", result),
        ffi.from_buffer("int32_t[]", np.ascontiguousarray(scores, np.int32)),
        ffi.from_buffer("int32_t[]", evidence),
        len(result),
    )
    return result, evidence
