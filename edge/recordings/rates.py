"""Which sampling rate to believe: the user's, the one that time stamps show, or the header's."""

from dataclasses import replace
from numbers import Real
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.channels import candidate_pairs, first_signal_of
from edge.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ, Annotation, Signal, Source

MAX_EEG_HZ = 2100
"""Only a few amplifiers are faster."""
STAMP_TOLERANCE = 0.05
_HEADER_TOLERANCE = 1e-3
_FASTER_IN_A_CONVERSION = 4
"""Stamps that run so much faster than the stated rate were made when the file was converted."""
_FAST_RATES_HZ = [first << n for first in (1000, 1024, 1200, 1250, 1500, 1875) for n in range(1, 7)]
_FAST_RATES_HZ += [12_500, 25_000, 44_100, 50_000, 100_000]


def as_rate(value: object) -> float | None:
    """One that is given from Python, as a number of any type."""
    if value is None:
        return None
    if not isinstance(value, Real) or not 0 < float(value) <= MAX_RATE_HZ:
        raise EdgeError(
            f"{value!r} is not a sampling rate. Give a number of hertz, from {MIN_RATE_HZ} to"
            f" {MAX_RATE_HZ:,}."
        )
    return float(value)


def differ(a_hz: float, b_hz: float, tolerance: float = _HEADER_TOLERANCE) -> bool:
    return abs(a_hz - b_hz) > tolerance * b_hz


def own_rate(stated: float | None, shown: float | None) -> float | None:
    """By the file alone. `shown` is the rate of its time stamps."""
    if stated and shown and differ(shown, stated, STAMP_TOLERANCE):
        return shown if shown < _FASTER_IN_A_CONVERSION * stated else stated
    return stated or shown


def settle_rate(
    path: Path, stated: float | None, given: float | None, shown: float | None = None
) -> float:
    """The user's word wins, and any disagreement is said."""
    if shown and shown < MIN_RATE_HZ:
        raise EdgeError(
            f"{path}: its time stamps show {shown:.3g} Hz, which is too slow for EEG. Save every"
            " sample, each in a row of its own and not as a window in each row. If the stamps are"
            " wrong, remove them and give --rate."
        )
    rate = given or own_rate(stated, shown)
    if rate is None:
        raise EdgeError(f"{path} does not state its sampling rate. Give it with --rate HZ.")
    if not 0 < rate <= MAX_RATE_HZ:
        raise EdgeError(
            f"{path} would have a rate of {rate:g} Hz; the limit is {MAX_RATE_HZ:,}. "
            "Check the file's header or time column, or --rate."
        )
    if not given and rate > MAX_EEG_HZ and all(differ(rate, each, 0.01) for each in _FAST_RATES_HZ):
        warn(
            f"{path} is read at {rate:g} Hz, which no EEG amplifier has. If that is wrong, give"
            " --rate."
        )
    against = []
    if stated and differ(stated, rate):
        against.append(f"it states {stated:g} Hz")
    if shown and differ(shown, rate, STAMP_TOLERANCE):
        against.append(f"its time stamps show {shown:g} Hz")
    if against:
        why = "its time stamps show" if rate == shown else "it states"
        advice = "" if given else " If that is wrong, give --rate."
        warn(
            f"{path} is read at {rate:g} Hz, as {'--rate says' if given else why}, though"
            f" {' and '.join(against)}.{advice}"
        )
    return rate


def at_given_rate(source: Source, given: float | None, channel: str | None) -> Source:
    """For a format whose header states its rates. `given` is that of the channel, or of what looks
    most like EEG. The other signals and the annotations keep their places beside it."""
    if not given or not any(source.rates_hz):
        return source
    places = [first_signal_of(source.labels, channel)]
    if places == [None]:
        places = [first_signal_of(source.labels, pair) for pair in candidate_pairs(source.labels)]
    rates = [source.rates_hz[place] for place in places if place is not None] or source.rates_hz
    if not (stated := min(rates, key=lambda rate: abs(rate - given))) or not differ(stated, given):
        return source
    stretch = stated / settle_rate(source.path, stated, given)

    def signal(index: int) -> Signal:
        own = source.signal(index)
        return replace(own, rate_hz=given * (own.rate_hz / stated))

    def moved(note: Annotation) -> Annotation:
        return replace(note, onset_s=note.onset_s * stretch, duration_s=note.duration_s * stretch)

    return replace(
        source,
        duration_s=lambda: source.duration_s() * stretch,
        signal=signal,
        annotations=lambda: map(moved, source.annotations()),
        stretch=stretch,
    )
