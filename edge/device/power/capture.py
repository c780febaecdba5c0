"""A Nordic Power Profiler Kit II export, read in constant memory."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edge.common.arrays import Array, Floats, runs
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.text import open_text
from edge.common.words import lines
from edge.recordings.numbers import clean, decimal_mark, to_number
from edge.recordings.table import SEPARATORS, column_key, split_rows

_ROWS_AT_ONCE = 200_000
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "n": 1e-9}


def _find_header(path: Path) -> tuple[int, str, list[str], str]:
    """Its line number, the separator, its cells, and the decimal mark below it."""
    with open_text(path) as file:
        head = list(islice(iter(lambda: file.readline(4096), ""), 500))
    for separator in SEPARATORS:
        rows = list(split_rows(head, separator, path))
        for at, (line, row) in enumerate(rows[:30]):
            if {"timestamp", "current"} <= set(map(column_key, row)):
                mark = decimal_mark(cell for _, below in rows[at + 1 :] for cell in below)
                return line, separator, [clean(cell) for cell in row], mark or "."
    raise EdgeError(
        f"{path} has no header with Timestamp(ms) and Current(uA). Export it as CSV with both."
    )


def _scale(name: str, base: str, usual: str, path: Path) -> float:
    unit = match[1].strip() if (match := re.search(r"[(\[](.*)[)\]]", name)) else usual
    if unit[-1:].lower() != base or unit[:-1].lower() not in _PREFIXES:
        raise EdgeError(f"{path}: the unit of {name} is not known. Export it in {usual}.")
    return _PREFIXES[unit[:-1].lower()]


def _numbers(column: Any, decimal: str, path: Path) -> Floats:
    if column.dtype.kind in "fiu":
        return np.asarray(column, float)
    try:
        return np.array([to_number(str(cell), decimal) for cell in column])
    except ValueError as error:
        raise EdgeError(
            f"{path} holds something that is not a number ({error}). Export it again."
        ) from None


def _blocks(path: Path, pin: int) -> Iterator[tuple[Floats, Floats, Array | None]]:
    """Seconds, amperes and the pin's level."""
    line, separator, header, decimal = _find_header(path)
    keys = [column_key(name) for name in header]
    time, current = keys.index("timestamp"), keys.index("current")
    own, packed = (keys.index(key) if key in keys else None for key in (f"d{pin}", "d0d7"))
    digital = own if own is not None else packed
    scales = _scale(header[time], "s", "ms", path), _scale(header[current], "a", "uA", path)
    with open_text(path) as file:
        for _ in range(line):
            file.readline()
        try:
            for table in pd.read_csv(
                file,
                sep=separator,
                decimal=decimal,
                names=range(len(header)),
                index_col=False,
                usecols=[time, current] + ([] if digital is None else [digital]),
                dtype={} if digital is None else {digital: "category"},
                comment="#",
                skipinitialspace=True,
                chunksize=_ROWS_AT_ONCE,
                low_memory=False,
            ):
                seconds, amperes = (
                    _numbers(table[c], decimal, path) * s
                    for c, s in zip((time, current), scales, strict=True)
                )
                whole, level = np.isfinite(seconds) & np.isfinite(amperes), None
                if digital is not None:  # a spreadsheet drops the zeros in front of D0-D7
                    states = [clean(str(text)) for text in table[digital].cat.categories]
                    high = [
                        (s if own is not None else s.zfill(8)[pin]) in ("1", "1.0") for s in states
                    ]
                    level = np.array([*high, False])[table[digital].cat.codes.to_numpy()][whole]
                if np.any(np.isfinite(seconds) != np.isfinite(amperes)):
                    warn(f"{path} has rows that lack a time or a current; the next row fills in.")
                if whole.any():
                    yield seconds[whole], amperes[whole], level
        except ValueError as error:
            raise EdgeError(f"{path} cannot be read as CSV ({error}). Export it again.") from None


@dataclass
class _Pulses:
    """A pulse counts once both its edges have been seen."""

    count: int = 0
    total_s: float = 0.0
    total_c: float = 0.0
    longest_s: float = 0.0
    open_s: float = math.nan
    open_c: float = 0.0

    def add(self, level: Array, widths_s: Floats, charges_c: Floats) -> None:
        if len(level) and not level[0]:
            self._close()
        for first, end in runs(level).tolist():
            self.open_s += float(widths_s[first:end].sum())
            self.open_c += float(charges_c[first:end].sum())
            if end < len(level):
                self._close()

    def _close(self) -> None:
        if self.open_s > 0:
            self.count += 1
            self.total_s, self.total_c = self.total_s + self.open_s, self.total_c + self.open_c
            self.longest_s = max(self.longest_s, self.open_s)
        self.open_s = self.open_c = 0.0


@dataclass(frozen=True, kw_only=True)
class Measurement(Result):
    is_estimate: bool = False
    samples: int
    duration_s: float
    charge_uc: float
    mean_current_ma: float
    supply_v: float
    inferences: int | None
    inference_ms: float
    worst_inference_ms: float | None
    energy_per_inference_uj: float
    """These three are while the pin is high, and so of the classifier's run alone."""
    battery_mah: float
    battery_life_h: float

    def __str__(self) -> str:
        inferences = (
            "No inference was seen. Wire the inference pin to a digital input, export it, and name"
            " it with --pin."
        )
        if self.inferences:
            inferences = (
                f"{self.inferences} runs of the classifier: {self.inference_ms:.4g} ms each"
                f" ({self.worst_inference_ms:.4g} at worst), and"
                f" {self.energy_per_inference_uj:.4g} uJ at {self.supply_v:g} V. A detector's"
                " inference also has its spectrum, which `edge bench` counts and the pin does not."
            )
        return lines(
            f"Measured: {self.mean_current_ma:.4g} mA over {self.duration_s:.4g} s, or"
            f" {self.charge_uc:.6g} uC.",
            inferences,
            f"At that current, {self.battery_mah:g} mAh would last {self.battery_life_h:.4g} h.",
        )


def read_capture(path: Path, pin: int, supply_v: float, battery_mah: float) -> Measurement:
    """Each sample's current holds for the step that led to it; the first takes the second's."""
    pulses, previous_s, rows, duration_s, charge_c, has_pins = _Pulses(), None, 0, 0.0, 0.0, False
    for seconds, amperes, level in _blocks(path, pin):
        if previous_s is None:
            previous_s = 2 * seconds[0] - seconds[min(1, len(seconds) - 1)]
        widths_s = np.diff(seconds, prepend=previous_s)
        if np.any(widths_s < 0):
            raise EdgeError(f"{path}: its timestamps go backwards. Export it again.")
        previous_s, rows = seconds[-1], rows + len(seconds)
        duration_s, charge_c = (
            duration_s + float(widths_s.sum()),
            charge_c + float(widths_s @ amperes),
        )
        if level is not None:
            has_pins = True
            pulses.add(level, widths_s, widths_s * amperes)
    if not duration_s:
        raise EdgeError(f"{path} has under two samples. Export a longer capture.")
    count, current_ma = pulses.count or math.nan, 1e3 * charge_c / duration_s
    return Measurement(
        samples=rows,
        duration_s=duration_s,
        charge_uc=1e6 * charge_c,
        mean_current_ma=current_ma,
        supply_v=supply_v,
        inferences=pulses.count if has_pins else None,
        inference_ms=1e3 * pulses.total_s / count,
        worst_inference_ms=1e3 * pulses.longest_s if pulses.count else None,
        energy_per_inference_uj=1e6 * supply_v * pulses.total_c / count,
        battery_mah=battery_mah,
        battery_life_h=battery_mah / current_ma if current_ma > 0 else math.inf,
    )
