"""The bytes of model.edge. docs/formats/model.md describes them; csrc/src/check.c checks them."""

import json
import re
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum, IntFlag, StrEnum
from typing import Any

from edge.common.errors import ModelError

MAGIC = b"EDGE"
SLOW_RATE_HZ, SLOW_FRAME, SLOW_UNITS_PER_UV = 64, 32, 8
MUSCLE_LOOKS, MUSCLE_OUTPUTS = 2, 4
MOST_STEP = 2
STEPS = tuple(range(-MOST_STEP, MOST_STEP + 1))
"""Of sensitivity, from the strictest."""
WINDOWS_S = (1, 2, 10, 60)

MOST_SIDES, SIDE_NAME_BYTES = 8, 24
SIDE_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9 _.-]{0,22}[A-Za-z0-9])?")

NEVER = 2**31 - 1
"""A threshold that no score passes."""

Biquad = tuple[int, int, int, int]


class Kind(IntEnum):
    GATE = 0
    RULE = 1
    TREES = 2
    NETWORK = 3
    COMPILED = 4


class Family(StrEnum):
    """Whose gate a model has, and so which stages run on every frame."""

    RELATIVE = "relative"
    """A detector on the relative features alone."""
    WIDE = "wide-band"
    """The published gate, behind the filter, trend and curve."""


class Group(IntFlag):
    HJORTH = 1
    HIGUCHI = 2
    SHAPE = 4
    SPECTRUM = 8


@dataclass(frozen=True)
class Resampler:
    """With no taps, there is none."""

    taps: int = 0
    shift: int = 0
    starts: tuple[int, ...] = ()
    """The first input of each row."""
    weights: tuple[int, ...] = ()
    """Row after row."""


@dataclass(frozen=True)
class Extension:
    """What format 2 adds, under the names of extension_t."""

    wide_rate_hz: int
    slow: Resampler
    wide: Resampler
    hum_q13: tuple[int, int]
    unit_q8: int
    relative: int = 0
    rise_q8: int = 0
    smoothing_q8: int = 0
    least_score: int = 0
    most_score: int = 0


@dataclass(frozen=True)
class Levels:
    """What format 3 adds, under the names of levels_t. Each list has an entry for each of STEPS."""

    warning_offsets: tuple[int, ...] = (0,) * len(STEPS)
    suspect_thresholds: tuple[int, ...] = (NEVER,) * len(STEPS)
    release: int = NEVER
    hold_frames: int = 0
    blind_frames: int = 0


@dataclass(frozen=True)
class Format4:
    """What format 4 adds, under the names of format4_t. Its lists are for each of STEPS."""

    muscle: Resampler
    rise_q8: tuple[int, ...]
    loud_frames: tuple[int, ...]
    least_q8: int
    weak_frames: int
    sides: tuple[str, ...] = ()
    """The names of the side inputs."""


@dataclass(frozen=True)
class ModelData:
    """A model as the integers that the core reads, under the names of model_t."""

    picovolts_per_count: int
    score_scale: int
    threshold: int
    notch: Biquad
    lowpass: Biquad
    unit_log_q8: int
    spectrum_log_q8: int
    rate_hz: int
    adc_bits: int
    narrow_shift: int
    offset_gain: int
    flat_counts: int
    curve_frames: int
    always_open: int
    skip: int
    tw: int
    dfm_percent: int
    mr_permille: int
    min_outliers: int
    block_frames: int
    block_count: int
    history_frames: int
    groups: tuple[int, ...]
    classifier: int
    alarm_frames: int
    leak: int
    min_frames: int
    gap_frames: int
    warning_frames: int
    band_bins: tuple[tuple[int, int], ...] = ()
    hann: tuple[int, ...] = ()
    tables: bytes = b""
    notes: dict[str, Any] = field(default_factory=dict)
    """For the tools, not the core: the task, the channel, the labelling."""
    extension: Extension | None = None
    """None in format 1, which has no input stage."""
    levels: Levels | None = None
    """None before format 3."""
    format4: Format4 | None = None

    @property
    def version(self) -> int:
        return 4 if self.format4 else 3 if self.levels else 2 if self.extension else 1

    @property
    def family(self) -> Family:
        return Family.WIDE if self.wide_rate_hz else Family.RELATIVE

    @property
    def sides(self) -> tuple[str, ...]:
        return self.format4.sides if self.format4 else ()

    @property
    def has_relative(self) -> bool:
        return bool(self.extension and self.extension.relative)

    @property
    def wide_rate_hz(self) -> int:
        """The rate of the wide-band stages, or 0 if they are off."""
        return self.extension.wide_rate_hz if self.extension else self.rate_hz

    @property
    def frame_samples(self) -> int:
        """The length of a frame in the wide-band stages."""
        return self.wide_rate_hz // 2

    @property
    def fft_length(self) -> int:
        return 1 << (self.wide_rate_hz - 1).bit_length()

    def samples_of_frame(self, number: int) -> int:
        return self.samples_in(number + 1) - self.samples_in(number)

    def samples_in(self, frames: int) -> int:
        """The input samples that the first so many frames of a stream take."""
        return frames * self.rate_hz // 2

    def extended(self, **changes: Any) -> "ModelData":
        """A copy with changes to what format 2 adds."""
        assert self.extension
        return replace(self, extension=replace(self.extension, **changes))

    @property
    def uv_per_count(self) -> float:
        return self.picovolts_per_count / 1e6

    @property
    def band_count(self) -> int:
        return len(self.band_bins)


# magic, version, wide rate, total bytes, id, classifier words
_ENVELOPE = struct.Struct("<4sHHIII")
_EXTENSION_CODE = "4H2hHHhHii"
_LEVELS_CODE = "5i5iiHH"
_FORMAT4_CODE = "2H5h5HhHH2x"
_WORDS_BEFORE_GROUPS = (
    "rate_hz adc_bits narrow_shift offset_gain flat_counts curve_frames always_open skip tw "
    "dfm_percent mr_permille min_outliers block_frames block_count history_frames"
)
_WORDS_AFTER_GROUPS = "band_count classifier alarm_frames leak min_frames gap_frames warning_frames"
_FIELDS = {
    "picovolts_per_count": "I",
    "score_scale": "I",
    "threshold": "i",
    "notch": "4h",
    "lowpass": "4h",
    "unit_log_q8": "h",
    "spectrum_log_q8": "h",
    **dict.fromkeys(_WORDS_BEFORE_GROUPS.split(), "H"),
    "groups": "4H",
    **dict.fromkeys(_WORDS_AFTER_GROUPS.split(), "H"),
}

_REASONS = {
    "MAGIC": "is not a {what}. Give a file that edge wrote as one.",
    "TRUNCATED": "is cut short. Copy the {what} again.",
    "VERSION": "has a format from a newer release. Upgrade seizure-edge.",
    "CHECKSUM": "is damaged: its checksum is wrong. Copy the {what} again.",
    "INVALID": "holds a value or shape that is out of range. Make the {what} again.",
    "UNSUPPORTED": "needs a stage that this build leaves out. Build with `edge firmware` for it.",
    "MEMORY": "needs more memory than there is. Make a smaller model.",
    "OTHER_MODEL": "was saved under another model. Use that model, or start afresh.",
}


def refusal(source: object, status: str, what: str = "model") -> ModelError:
    reason = _REASONS.get(status.removeprefix("EDGE_ERROR_"), "was refused.")
    return ModelError(f"{source} {reason.format(what=what)}", status)


def resampler_rows(rate_hz: int, outputs: int) -> int:
    """One for each output of a frame, or of two at an odd rate. A spare makes the number even."""
    return 2 * outputs if rate_hz % 2 else outputs + outputs % 2


def side_symbol(name: str) -> str:
    """How a side input's name ends its macro in C."""
    return re.sub("[^A-Z0-9]+", "_", name.upper())


def side_names_in(data: bytes) -> tuple[str, ...]:
    """They go into C, tables and headers, so a character that no name may have becomes an x."""
    padded = (data[at : at + SIDE_NAME_BYTES] for at in range(0, len(data), SIDE_NAME_BYTES))
    names = (each.rstrip(b"\0").decode("latin-1") for each in padded)
    return tuple(
        n if SIDE_NAME.fullmatch(n) else re.sub("[^A-Za-z0-9]", "x", n or " ") for n in names
    )


def _encode_extension(more: Extension, levels: Levels | None, newest: Format4 | None) -> bytes:
    shapes = (more.slow.taps, more.slow.shift, more.wide.taps, more.wide.shift)
    gate = (more.relative, more.rise_q8)
    alarm = (more.smoothing_q8, more.least_score, more.most_score)
    data = struct.pack(f"<{_EXTENSION_CODE}", *shapes, *more.hum_q13, more.unit_q8, *gate, *alarm)
    if levels:
        thresholds = (*levels.warning_offsets, *levels.suspect_thresholds, levels.release)
        data += struct.pack(
            f"<{_LEVELS_CODE}", *thresholds, levels.hold_frames, levels.blind_frames
        )
    if newest:
        shape, lists = (
            (newest.muscle.taps, newest.muscle.shift),
            newest.rise_q8 + newest.loud_frames,
        )
        data += struct.pack(
            f"<{_FORMAT4_CODE}",
            *shape,
            *lists,
            newest.least_q8,
            newest.weak_frames,
            len(newest.sides),
        )
    for table in (more.slow, more.wide, newest.muscle if newest else Resampler()):
        code = f"<{len(table.starts)}H{len(table.weights)}h"
        data += struct.pack(code, *table.starts, *table.weights)
    names = newest.sides if newest else ()
    return data + b"".join(name.encode().ljust(SIDE_NAME_BYTES, b"\0") for name in names)


def _decode_extension(
    take: Callable[[str], Any], version: int, rate_hz: int, wide_rate_hz: int
) -> tuple[Extension, Levels | None, Format4 | None]:
    slow_taps, slow_shift, wide_taps, wide_shift, hum50, hum60, *rest = take(_EXTENSION_CODE)
    levels = Levels(take("5i"), take("5i"), *take("iHH")) if version >= 3 else None
    newest = take(_FORMAT4_CODE) if version >= 4 else ()

    def resampler(taps: int, shift: int, outputs: int) -> Resampler:
        rows = resampler_rows(rate_hz, outputs) if taps else 0
        return Resampler(taps, shift, take(f"{rows}H"), take(f"{rows * taps}h"))

    slow = resampler(slow_taps, slow_shift, SLOW_FRAME)
    wide = resampler(wide_taps, wide_shift, wide_rate_hz // 2)
    more = Extension(wide_rate_hz, slow, wide, (hum50, hum60), *rest)
    if not newest:
        return more, levels, None
    muscle = resampler(newest[0], newest[1], MUSCLE_OUTPUTS)
    sides = side_names_in(*take(f"{newest[14] * SIDE_NAME_BYTES}s"))
    return more, levels, Format4(muscle, newest[2:7], newest[7:12], newest[12], newest[13], sides)


def encode(model: ModelData, model_id: int | None = None) -> bytes:
    """The id is the CRC-32 of what the core reads, unless a compiled library carries one over."""
    body = b""
    for name, code in _FIELDS.items():
        value = getattr(model, name)
        body += struct.pack(f"<{code}", *(value if isinstance(value, tuple) else (value,)))
    wide_rate_hz = 0
    if model.extension:
        wide_rate_hz = model.extension.wide_rate_hz
        body += _encode_extension(model.extension, model.levels, model.format4)
    spectrum = [edge for band in model.band_bins for edge in band] + list(model.hann)
    body += struct.pack(f"<{len(spectrum)}H", *spectrum) + model.tables
    model_id = zlib.crc32(body, wide_rate_hz) if model_id is None else model_id
    if model.notes:
        body += json.dumps(model.notes, sort_keys=True, separators=(",", ":")).encode()
    body += b" " * (-len(body) % 4)
    total = _ENVELOPE.size + len(body) + 4
    words = len(model.tables) // 2
    data = _ENVELOPE.pack(MAGIC, model.version, wide_rate_hz, total, model_id, words) + body
    return data + struct.pack("<I", zlib.crc32(data))


def format_version(data: bytes) -> int:
    """Of a model's bytes, which need not have been checked; 0 if they are too few."""
    return int(_ENVELOPE.unpack_from(data)[1]) if len(data) >= _ENVELOPE.size else 0


def decode(data: bytes, source: object) -> ModelData:
    """Reads bytes that the core's loader has accepted."""
    _, version, wide_rate_hz, total, _, words = _ENVELOPE.unpack_from(data)
    at = _ENVELOPE.size

    def take(code: str) -> tuple[int, ...]:
        nonlocal at
        taken = struct.unpack_from(f"<{code}", data, at)
        at += struct.calcsize(f"<{code}")
        return taken

    values: dict[str, Any] = {
        name: take(code) if len(code) > 1 else take(code)[0] for name, code in _FIELDS.items()
    }
    if version == 1:
        wide_rate_hz = values["rate_hz"]
    else:
        values["extension"], values["levels"], values["format4"] = _decode_extension(
            take, version, values["rate_hz"], wide_rate_hz
        )
    bins = tuple(take("2H") for _ in range(values.pop("band_count")))
    hann = take(f"{wide_rate_hz // 2 + 1}H") if bins else ()
    try:
        notes = json.loads(data[at + 2 * words : total - 4].strip() or b"{}")
    except (ValueError, RecursionError):
        notes = None
    if not isinstance(notes, dict) or not values["picovolts_per_count"] * values["score_scale"]:
        raise refusal(source, "EDGE_ERROR_INVALID")
    values |= {"band_bins": bins, "hann": hann, "tables": data[at : at + 2 * words], "notes": notes}
    return ModelData(**values)


def field_offset(name: str) -> int:
    """Where a setting lies in the file."""
    if name == "rise_q8":
        return field_offset("warning_frames") + 2 + struct.calcsize("<4H2hHH")
    before = list(_FIELDS.values())[: list(_FIELDS).index(name)]
    return _ENVELOPE.size + struct.calcsize("<" + "".join(before))
