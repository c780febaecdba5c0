"""One recording on its way through the pipeline."""

import numpy as np
from matplotlib.figure import Figure

from edge.common.arrays import Array, runs
from edge.model.format import ModelData
from edge.model.frames import FRAME_S, NO_SIGNAL, Frames
from edge.recordings.recording import Seizure, Signal
from edge.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, new_figure, short, styled

_COLUMNS = 3000


def _envelope(values: Array, step: int) -> tuple[Array, Array]:
    """The least and greatest of each `step` values, so that no spike is lost in drawing."""
    starts = np.arange(0, len(values), step)
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def _trace(signal: Signal) -> tuple[Array, Array]:
    step = max(signal.length // _COLUMNS, 1)
    block = step * max(500_000 // step, 1)
    parts = [
        _envelope(signal.read(at, min(at + block, signal.length)), step)
        for at in range(0, signal.length, block)
    ]
    values = np.concatenate([np.column_stack(part).ravel() for part in parts])
    return np.arange(len(values)) * step / 2 / signal.rate_hz, values


@styled
def plot_recording(
    title: str, signal: Signal, frames: Frames, model: ModelData, seizures: list[Seizure]
) -> Figure:
    figure = new_figure(10, 7)
    eeg, trend, curve, score, states = figure.subplots(
        5, sharex=True, height_ratios=[3, 2, 2, 2, 1.7]
    )
    duration_s = signal.length / signal.rate_hz
    unit, size = (
        ("h", 3600) if duration_s > 4 * 3600 else ("min", 60) if duration_s > 1200 else ("s", 1)
    )
    time_s, microvolts = _trace(signal)
    eeg.plot(time_s / size, microvolts, color=INK, linewidth=0.4)
    eeg.set(
        title=" ".join(map(short, title.split())), ylabel="EEG (µV)", xlim=(0, duration_s / size)
    )

    step = max(len(frames) // (4 * _COLUMNS), 1)
    time, records = frames.time_s[::step] / size, frames.records[::step]
    good = np.where(records["flags"] & NO_SIGNAL, np.nan, 1)
    for index, (name, colour) in enumerate(
        (("variance", BLUE), ("autocorrelation", GREEN), ("line length", ORANGE))
    ):
        trend.plot(
            time, records["trend"][:, index] * good / 256, color=colour, linewidth=0.8, label=name
        )
    for index, name, colour in ((2, "peak 2", ORANGE), (0, "peak 1", BLUE)):
        curve.plot(time, records["curve"][:, index] * good, color=colour, linewidth=1, label=name)
    for axes, label in ((trend, "trend (log2)"), (curve, "curve (bin)")):
        axes.set_ylabel(label)
        axes.legend(loc="upper left", ncols=3, borderpad=0)
        axes.margins(y=0.25)
    if len(frames):
        score.plot(time, _envelope(frames.log_odds, step)[1], ".", color=INK, markersize=2)
    score.axhline(model.threshold / model.score_scale, color=RED, linewidth=0.8, label="threshold")
    score.set_ylabel("probability" if model.notes.get("output") == "probability" else "log-odds")
    score.legend(loc="upper left", borderpad=0)

    def spans(mask: Array, delay: int = 0) -> list[tuple[float, float]]:
        return [
            ((first + delay) * FRAME_S, (end - first) * FRAME_S)
            for first, end in runs(mask).tolist()
        ]

    rows = {
        "warning": (spans(frames.warning, 1), ORANGE),
        "gate open": (spans(frames.gate_open), BLUE),
        "no signal": (spans(frames.no_signal), GREY),
        "labelled seizure": ([(s.onset_s, s.end_s - s.onset_s) for s in seizures], RED),
    }
    for row, (found, colour) in enumerate(rows.values()):
        states.broken_barh(
            [(a / size, b / size) for a, b in found], (row - 0.35, 0.7), color=colour, linewidth=0.5
        )
    states.set(
        yticks=range(len(rows)),
        yticklabels=list(rows),
        ylim=(-0.6, len(rows) - 0.4),
        xlabel=f"time ({unit})",
    )
    return figure
