"""The charge in a current meter's capture, and in its pulses. Memory does not grow with it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from edge.common.arrays import Array, Floats, runs
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import counted, lines
from edge.device.power.meter_csv import read_blocks


@dataclass
class _Pulses:
    """A pulse counts once both its edges have been seen, and no gap between them."""

    count: int = 0
    total_s: float = 0.0
    total_c: float = 0.0
    longest_s: float = 0.0
    open_s: float = math.nan
    open_c: float = 0.0
    mixed_rows: int = 0

    def add(self, high: Floats, rows_s: Floats, amperes: Floats) -> None:
        """A gap's row lasts NaN. The low part of a row draws what the low rows do."""
        idle_a = np.median(amperes[high == 0]) if np.any(high == 0) else 0
        widths_s = rows_s * high
        level = (high > 0) | np.isnan(widths_s)
        charges_c = rows_s * (amperes - (1 - high) * idle_a)
        self.mixed_rows += int(np.sum(high % 1 > 0))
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
    gaps: int
    gap_s: float
    """These are left out of every other figure."""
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


def _are_gaps(steps_s: Floats) -> Array:
    """Steps far longer than those around them, for how much such steps vary."""
    ratios = np.zeros(len(steps_s))
    if not len(moves := steps_s[steps_s > 0]):
        return ratios > 0
    ratios[steps_s > 0] = relative = moves / median_filter(moves, 9, mode="mirror")
    return np.asarray(ratios > 1.5 + 10 * np.quantile(np.abs(relative - 1), 0.75))


def read_capture(path: Path, pin: int, supply_v: float, battery_mah: float) -> Measurement:
    """Each sample's current holds for the step that led to it; the first takes the second's."""
    pulses, previous_s, has_pins = _Pulses(), None, False
    rows, gaps, duration_s, gap_s, charge_c, doubt_c = 0, 0, 0.0, 0.0, 0.0, 0.0
    for seconds, amperes, high in read_blocks(path, pin):
        if previous_s is None:
            previous_s = 2 * seconds[0] - seconds[min(1, len(seconds) - 1)]
        steps_s = np.diff(seconds, prepend=previous_s)
        if np.any(steps_s < 0):
            raise EdgeError(f"{path}: its timestamps go backwards. Export it again.")
        previous_s, rows, is_gap = seconds[-1], rows + len(seconds), _are_gaps(steps_s)
        gaps, gap_s = gaps + int(is_gap.sum()), gap_s + float(steps_s[is_gap].sum())
        duration_s += float(steps_s[~is_gap].sum())
        charge_c += float(steps_s[~is_gap] @ amperes[~is_gap])
        doubt_c += float((steps_s * ~is_gap) @ np.diff(amperes, prepend=amperes[0]))
        if high is not None:
            has_pins = True
            pulses.add(high, np.where(is_gap, np.nan, steps_s), amperes)
    if not duration_s:
        raise EdgeError(f"{path} has under two samples. Export a longer capture.")
    if gaps:
        warn(
            f"{path} has {counted(gaps, 'gap')} in its times, of {gap_s:.4g} s in all. The figures"
            f" are of the other {duration_s:.4g} s."
        )
    if pulses.mixed_rows:
        warn(
            f"{path} has an X in {counted(pulses.mixed_rows, 'row')}, where the pin was both high"
            " and low. Each counts as half high, so a run's time may be out by a row. For a closer"
            " one, sample faster."
        )
    if abs(doubt_c) > 0.05 * abs(charge_c):
        warn(
            f"{path}: each row's current is taken for the time up to that row. If it holds until"
            f" the next, the mean is {1e3 * (charge_c - doubt_c) / duration_s:.4g} mA."
        )
    if charge_c <= 0:
        warn(f"{path} shows no current, or a negative one. Check which way the meter is wired.")
    count, current_ma = pulses.count or math.nan, 1e3 * charge_c / duration_s
    return Measurement(
        samples=rows,
        duration_s=duration_s,
        gaps=gaps,
        gap_s=gap_s,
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
