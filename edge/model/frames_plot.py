"""Frames on their way through the pipeline, with the EEG above them if there is any."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge.common.arrays import Array, Floats, runs
from edge.common.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    YELLOW,
    new_figure,
    short,
    styled,
)
from edge.model.format import Family, ModelData
from edge.model.levels import gives_probability, thresholds_at

_MOST_POINTS, _EEG_COLUMNS = 12_000, 3000
_NO_SIGNAL_GREY = "#7d8590"

Spans = list[tuple[float, float]]
"""Each a start and a length, in seconds."""


class Eeg(Protocol):
    """One channel, in microvolts."""

    @property
    def rate_hz(self) -> float: ...
    @property
    def length(self) -> int: ...
    @property
    def read(self) -> Callable[[int, int], Floats]: ...


class Drawable(Protocol):
    """What is drawn of a run of frames. `Frames` is one, and calls this module."""

    @property
    def records(self) -> Array: ...
    @property
    def first(self) -> int: ...
    @property
    def time_s(self) -> Array: ...
    @property
    def log_odds(self) -> Array: ...
    @property
    def no_signal(self) -> Array: ...
    @property
    def cause(self) -> Array: ...
    @property
    def muscle(self) -> Array: ...
    @property
    def gate_open(self) -> Array: ...
    @property
    def running_mean(self) -> Array: ...
    @property
    def learning(self) -> Array: ...
    def events(self) -> Spans: ...
    def suspects(self) -> Spans: ...
    def __len__(self) -> int: ...


def time_unit(duration_s: float) -> tuple[str, int]:
    """Its name, and the seconds in it."""
    if duration_s > 4 * 3600:
        return "h", 3600
    return ("min", 60) if duration_s > 1200 else ("s", 1)


def eeg_trace(eeg: Eeg, start_s: float, end_s: float) -> tuple[Array, Array]:
    """Seconds and microvolts. Of a long stretch it keeps the least and greatest value of each
    column, so that no spike is lost in drawing."""
    start, stop = round(start_s * eeg.rate_hz), min(round(end_s * eeg.rate_hz), eeg.length)
    step = max((stop - start) // _EEG_COLUMNS, 1)
    block, parts = step * max(500_000 // step, 1), [np.zeros(0)]
    for at in range(start, stop, block):
        values = eeg.read(at, min(at + block, stop))
        starts = np.arange(0, len(values), step)
        extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        parts.append(np.column_stack(extremes).ravel())
    microvolts = np.concatenate(parts)
    return (start + np.arange(len(microvolts)) * step / 2) / eeg.rate_hz, microvolts


def draw_states(axes: Axes, rows: dict[str, tuple[Spans, str]], unit_s: int) -> None:
    """A named row of bars in one colour for each state."""
    for row, (spans, colour) in enumerate(rows.values()):
        scaled = [(start_s / unit_s, length_s / unit_s) for start_s, length_s in spans]
        axes.broken_barh(scaled, (row - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set(yticks=range(len(rows)), yticklabels=list(rows), ylim=(-0.6, len(rows) - 0.4))


def _spans(frames: Drawable, mask: Array) -> Spans:
    return [((frames.first + first) / 2, (end - first) / 2) for first, end in runs(mask).tolist()]


def no_signal_rows(frames: Drawable) -> dict[str, tuple[Spans, str]]:
    """One for each cause that there is."""
    causes = frames.cause
    rows = {
        "no signal" if cause == "unknown" else f"no signal: {cause}": _spans(
            frames, causes == cause
        )
        for cause in np.unique(causes[frames.no_signal])
    }
    return {name: (spans, _NO_SIGNAL_GREY) for name, spans in (rows or {"no signal": []}).items()}


def _draw_levels(panels: Sequence[Axes], time: Array, values: Array, model: ModelData) -> None:
    """`values` has the trend's columns, and then the curve's."""
    if model.family == Family.WIDE:
        trend = {"variance": (0, BLUE), "autocorrelation": (1, GREEN), "line length": (2, ORANGE)}
        for name, (column, colour) in trend.items():
            panels[0].plot(time, values[:, column] / 256, color=colour, linewidth=0.8, label=name)
        for name, column, colour in (("peak 2", 5, ORANGE), ("peak 1", 3, BLUE)):
            panels[1].plot(time, values[:, column], color=colour, linewidth=1, label=name)
        labels = ("trend (log2)", "curve (bin)")
    else:
        for name, column, colour in (("amplitude", 0, BLUE), ("line length", 2, ORANGE)):
            rise = 2 ** (values[:, column] / 256)
            panels[0].plot(time, rise, color=colour, linewidth=0.8, label=name)
        assert model.extension
        opens_at = 2 ** (model.extension.rise_q8 / 256)
        panels[0].axhline(opens_at, color=INK, linewidth=0.6, linestyle="--", label="gate")
        share = 2 ** np.where(values[:, 1] == 0, np.nan, values[:, 1] / 256)
        panels[1].plot(
            time, share, color=GREEN, linewidth=0.8, label="power in the spectrum's peak"
        )
        labels = ("times baseline", "share")
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        axes.legend(loc="upper left", ncols=3, borderpad=0)
        axes.margins(y=0.25)


def _draw_scores(axes: Axes, frames: Drawable, model: ModelData, step: int, unit_s: int) -> None:
    """Each point is the highest of `step` frames."""
    time, starts = frames.time_s[::step] / unit_s, np.arange(0, len(frames), step)
    smoothed = model.extension and model.extension.smoothing_q8
    if len(frames):
        highest = np.fmax.reduceat(frames.log_odds, starts)
        axes.plot(time, highest, ".", color=GREY if smoothed else INK, markersize=2)
    if len(frames) and smoothed:
        mean = np.fmax.reduceat(frames.running_mean, starts)
        axes.plot(time, mean, color=INK, linewidth=1, label="running mean")
    warning, suspect = (threshold / model.score_scale for threshold in thresholds_at(model))
    axes.axhline(warning, color=ORANGE, linewidth=1, label="warning")
    if model.levels:
        axes.axhline(suspect, color=YELLOW, linewidth=1, label="suspect")
    axes.set_ylabel("probability" if gives_probability(model) else "log-odds")
    axes.legend(loc="upper left", ncols=3, borderpad=0)
    axes.margins(y=0.25)


@styled
def plot_frames(
    frames: Drawable,
    model: ModelData,
    title: str = "",
    eeg: Eeg | None = None,
    seizures: Spans | None = None,
) -> Figure:
    heights = [2, 2, 2.6, 2.2] if eeg is None else [3, 2, 2, 2.6, 2.2]
    figure = new_figure(10, 0.62 * sum(heights))
    *top, trend, curve, score, states = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    start_s, end_s = frames.first / 2, (frames.first + max(len(frames), 1)) / 2
    unit, unit_s = time_unit(end_s - start_s)
    if eeg is not None:
        time_s, microvolts = eeg_trace(eeg, start_s, end_s)
        top[0].plot(time_s / unit_s, microvolts, color=INK, linewidth=0.4)
        top[0].set_ylabel("EEG (µV)")
    figure.axes[0].set_title(" ".join(map(short, title.split())))

    step = len(frames) // _MOST_POINTS + 1
    time, records = frames.time_s[::step] / unit_s, frames.records[::step]
    values = np.column_stack([records["trend"], records["curve"]]).astype(float)
    values[frames.no_signal[::step]] = np.nan
    _draw_levels((trend, curve), time, values, model)
    _draw_scores(score, frames, model, step, unit_s)

    rows = {"warning": (frames.events(), ORANGE)}
    if model.format4:
        rows["by muscle"] = (_spans(frames, frames.muscle), ORANGE)
    if model.levels:
        rows["suspect"] = (frames.suspects(), YELLOW)
        rows["learning"] = (_spans(frames, frames.learning), GREY)
    rows |= {"gate open": (_spans(frames, frames.gate_open), BLUE), **no_signal_rows(frames)}
    if seizures is not None:
        rows["labelled seizure"] = (seizures, RED)
    draw_states(states, rows, unit_s)
    states.set(xlabel=f"time ({unit})", xlim=(start_s / unit_s, end_s / unit_s))
    return figure
