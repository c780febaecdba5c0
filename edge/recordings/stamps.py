"""Time stamps: their unit, and the rate that they show."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import binary_dilation

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.recordings.rates import MAX_EEG_HZ
from edge.recordings.recording import MIN_RATE_HZ

DAY_S = 86400
SPREADSHEET_DAYS = (25_569, 73_050)
"""The years 1970 to 2099, as a spreadsheet counts days."""
JITTER_S = 2
"""A late or early stamp is taken to be made up for within this time."""
_UNITS_S = {"ms|milli": 1e-3, "us|[\u00b5\u03bc]s|micro": 1e-6, "ns|nano": 1e-9, "s\\b|sec": 1.0}
USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_FEWEST_PAUSES, _SHORTEST_PAUSE_S, _SPAN_SAMPLES = 3, 0.01, 2000


@dataclass(frozen=True)
class Pace:
    rate_hz: float
    pause_s: float = 0
    """Between the bursts in which the stamps come, if they do."""


def unbroken(stamps_s: Floats) -> Floats:
    """Times of day go on past midnight, and a blank takes a time between its neighbours."""
    known = filled(stamps_s)
    steps_s = np.diff(known, prepend=known[:1])
    return known + DAY_S * np.cumsum(np.abs(steps_s + DAY_S) < DAY_S / 2)


def filled(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return np.nan_to_num(values)
    return np.interp(np.arange(len(values)), known, values[known])


def _rounded(rate: float, tolerance: float) -> float:
    """The simplest rate that the times allow."""
    simple = (*USUAL_RATES_HZ, *(round(rate, digits) for digits in range(5)))
    near = [r for r in simple if abs(r - rate) <= min(tolerance, 0.02) * rate]
    usual = [r for r in near if r in USUAL_RATES_HZ]
    return float(min(usual, key=lambda r: abs(r - rate)) if usual else next(iter(near), rate))


def _between_rows(steps: Floats) -> tuple[float, float] | None:
    """The period, if pauses are gaps; and its relative doubt. None if the stamps hardly move."""
    if np.sum(steps > 0) < min(_FEWEST_PAUSES, len(steps) or 1) or np.mean(steps < 0) > 0.45:
        return None
    usual = float(np.median(steps[steps > 0]))
    even = np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95 and not np.any(steps < 0)
    longest = float(np.quantile(np.abs(steps), 0.99, method="lower"))
    regular = steps[np.abs(steps) <= (1.6 * usual if even else 3 * longest + 3 * usual)]
    parts = np.array([part.mean() for part in np.array_split(regular, len(regular) // 250 + 1)])
    steady = parts[np.abs(parts - np.median(parts)) < 0.1 * np.median(parts)]  # not catching up
    if (period := float(steady.mean() if 2 * len(steady) > len(parts) else regular.mean())) <= 0:
        return None
    stretches = 1 + len(steps) - len(regular)
    doubt = float(np.ptp(regular)) * stretches / float(regular.sum()) + 1e-7
    return period, doubt if even else max(doubt, 0.01)


def _across_pauses(steps_s: Floats, samples: Floats) -> tuple[Pace, float] | None:
    """The pace over the whole span, if pauses are only waits for the next burst; and their share
    of the time. Each burst's last row is on time, so spans run between those."""
    usual_s = np.mean(steps_s * (np.abs(steps_s) <= JITTER_S))
    is_pause = (steps_s > max(3 * usual_s, _SHORTEST_PAUSE_S)) & (samples == 1)
    if len(ends := np.flatnonzero(is_pause)) < _FEWEST_PAUSES:
        return None
    bursts = np.diff(np.cumsum([np.r_[0, steps_s], np.r_[0, samples]], axis=1)[:, ends])
    own_s = bursts[0] / bursts[1]
    middle_s = np.quantile(own_s, 0.5, method="lower")
    has_dropout = own_s - middle_s > max(0.6 * middle_s, 8 * np.median(np.abs(own_s - middle_s)))
    whole = bursts[:, ~binary_dilation(has_dropout)]  # those beside one are part-filled
    if not whole.size or whole[0].sum() <= 0:
        return None
    count = max(min(whole.shape[1] // 2, int(_SPAN_SAMPLES / whole[1].mean())), 1)
    spans_s, lengths = (np.convolve(each, np.ones(count), "valid") for each in whole)
    pause_s, period_s = float(np.median(steps_s[ends])), float(np.median(spans_s / lengths))
    pace = Pace(_rounded(1 / max(period_s, 1e-9), max(0.01, pause_s / whole[0].sum())), pause_s)
    return pace, 1 / (1 + abs(float(steps_s[~is_pause].sum())) / (pause_s * len(ends)))


def shown_pace(stamps_s: Floats, lost: Floats | None, believed_hz: float | None) -> Pace | None:
    """`lost` is a packet counter's word on the samples before each row. A pause is a gap unless the
    rate that is believed, an unbroken counter or the stamps themselves say that it is not."""
    samples = 1 + (np.zeros(len(stamps_s)) if lost is None else lost)[1:]
    steps_s = np.diff(unbroken(stamps_s))
    if not (found := _between_rows(steps_s[samples == 1])):
        return None
    within = Pace(_rounded(1 / found[0], found[1]))
    if not (bursts := _across_pauses(steps_s, samples)):
        return within
    across, share = bursts
    if believed_hz and share < 1:
        return min(across, within, key=lambda pace: abs(np.log(pace.rate_hz / believed_hz)))
    is_short = across.pause_s <= JITTER_S or within.rate_hz > MAX_EEG_HZ or share == 1
    return across if is_short and (lost is not None or share > 0.5) else within


def unit_of(path: Path, name: str, stamps: Floats, rate_hz: float | None) -> float:
    """In seconds, from their column's name or their size. `rate_hz` is one that is known."""
    named = (s for pattern, s in _UNITS_S.items() if re.search(rf"(\b|_)({pattern})", name.lower()))
    if (unit_s := next(named, None)) or not (found := _between_rows(np.diff(unbroken(stamps)))):
        return unit_s or 1.0
    period, first = found[0], np.nanmedian(stamps)
    units = {1.0: "", 1e-3: "milli", 1e-6: "micro", 1e-9: "nano"}
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and period < 2e-5:
        return DAY_S
    if since_1970 := [unit for unit in units if 1e9 < first * unit < 4e9 and period * unit < 100]:
        return since_1970[0]
    if rate_hz:
        return min(units, key=lambda unit: abs(np.log(period * unit * rate_hz)))
    unit_s = next((unit for unit in units if period * unit <= 1 / MIN_RATE_HZ), 1e-9)
    if unit_s != 1:
        warn(f"{path}: its times have no unit, and are taken for {units[unit_s]}seconds.")
    return unit_s
