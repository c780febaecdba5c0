"""What every reader gives."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from edge.common.arrays import Floats
from edge.common.errors import EdgeError

MAX_SIGNALS = 4096
MAX_DURATION_S = 400 * 86400
MIN_RATE_HZ, MAX_RATE_HZ = 20, 100_000
BLOCK_SAMPLES = 1 << 19

Read = Callable[[int, int], Floats]
"""Gives the values from a start up to a stop."""

_UNITS_UV = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}


@dataclass(frozen=True, order=True)
class Seizure:
    """A labelled seizure, in seconds from the start of its recording."""

    onset_s: float
    end_s: float


def without_overlaps(seizures: Iterable[Seizure]) -> list[Seizure]:
    """In order, and those that overlap as one."""
    kept: list[Seizure] = []
    for seizure in sorted(seizures):
        if kept and seizure.onset_s < kept[-1].end_s:
            kept[-1] = Seizure(kept[-1].onset_s, max(kept[-1].end_s, seizure.end_s))
        else:
            kept.append(seizure)
    return kept


@dataclass(frozen=True, order=True)
class Annotation:
    onset_s: float
    duration_s: float
    text: str
    is_aside: bool = False
    """It stands beside an event's own name, so only a pattern of the user's makes it a seizure."""


@dataclass(frozen=True)
class ReadOptions:
    channel: str | None = None
    rate_hz: float | None = None
    uv_per_value: float | None = None
    usual_channel: str | None = None
    """Taken when no channel is asked for and the file has several."""
    any_pair: bool = False
    """Failing that, a likely pair is taken, with a warning."""
    sides: tuple[str, ...] = ()
    """The names of the side inputs to read too."""
    without_side: bool = False
    """One that the recording lacks counts as missing."""

    @property
    def wanted(self) -> str | None:
        return self.channel or self.usual_channel


@dataclass(frozen=True)
class Signal:
    """One channel, read on demand. NaN is no signal."""

    rate_hz: float
    length: int
    read: Read
    uv_per_value: float | None = None
    """None when the file does not say."""
    picovolts_per_count: int | None = None
    """For a file from `edge record`, which holds the very counts that a model was given."""
    is_counts: bool = False
    """The file says that its values are an ADC's, and not what they stand for."""
    own_unit: float = 1
    """What a value of 1 in the file is read as, where a library has converted it."""
    channel: str = ""
    sides: tuple["Signal | None", ...] = ()
    """For each side input that was asked for; None if the recording lacks it."""

    @staticmethod
    def of(values: Floats, rate_hz: float) -> "Signal":
        return Signal(rate_hz, len(values), lambda a, b: values[a:b].astype(float), 1.0)

    def blocks(self) -> Iterator[Floats]:
        for start in range(0, self.length, BLOCK_SAMPLES):
            yield self.read(start, min(start + BLOCK_SAMPLES, self.length))


@dataclass(frozen=True)
class Source:
    """A file's named signals, of which nothing is read until it is asked for."""

    path: Path
    labels: tuple[str, ...]
    """Of its channels: the signals that may be EEG."""
    duration_s: Callable[[], float]
    signal: Callable[[int], Signal]
    annotations: Callable[[], Iterable[Annotation]] = list
    start: datetime | None = None
    chosen: bool = False
    """Its one signal has been chosen and scaled already, so no option applies."""
    rates_hz: tuple[float, ...] = ()
    """Of each signal, for a format whose header always states them."""
    stretch: float = 1.0
    """How many times longer the user's rate makes it than its own would."""
    other_files: tuple[Path, ...] = ()
    """That its samples depend on."""
    left_out: Callable[[], list[str]] = list
    """The rows and columns of a table that are not read as samples."""
    others: tuple[str, ...] = ()
    """The names of its other signals. `signal` counts on through them."""
    beside: Callable[[int, int], Signal | None] = lambda _index, _channel: None
    """A signal that has stamps of its own, in the time of a channel; or None, if it shares that."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.labels + self.others


def unit_in_microvolts(unit: str) -> float | None:
    """The size of a unit, however its name is spelt; None if it is not one of voltage."""
    name = unit.strip().lower().removesuffix("s").replace("volt", "v")
    for spelling in ("micro", "\u00b5", "\u03bc", "\u0192\u00ea"):  # the last is Shift JIS
        name = name.replace(spelling, "u")
    return _UNITS_UV.get(name.replace("milli", "m").replace("nano", "n"))


def check_size(path: Path, signals: int, duration_s: float) -> None:
    if signals > MAX_SIGNALS or not duration_s <= MAX_DURATION_S:
        days = f"{duration_s / 86400:,.0f} days"
        claim = f"{signals:,} signals" if signals > MAX_SIGNALS else days
        raise EdgeError(
            f"{path} claims {claim}; the limits are {MAX_SIGNALS:,} signals and 400 days. It is"
            " probably damaged: export it again."
        )
