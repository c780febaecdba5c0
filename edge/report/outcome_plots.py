"""The plots of what a model did on test data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from edge.common.arrays import Array, runs
from edge.common.canvas import BLUE, GREEN, INK, ORANGE, RED, YELLOW, new_figure, short, styled
from edge.model.frames import FRAME_S, GATE_OPEN, SUSPECT, WARNING
from edge.scoring.scores import Scores
from edge.scoring.statistics import chance_sensitivity
from edge.scoring.timeline import Piece, Timeline
from edge.training.baselines import TITLES
from edge.training.experiment import Experiment
from edge.training.metrics import Metrics
from edge.training.thresholds.trade_off import OperatingPoint

_SHADES = {"training": "#e3e6eb", "validation": "#c3c9d2", "test": "#98a2b0"}
_STATES = ((GATE_OPEN, -0.08, BLUE), (SUSPECT, 0.14, YELLOW), (WARNING, 0.14, ORANGE))
_MOST_TIMELINES = 48


def _hours(timeline: Timeline, time_s: Array, joined: bool) -> Array:
    """From the patient's first file. If `joined`, the time between files is left out."""
    edges_s = np.array([(piece.first, piece.end) for piece in timeline.pieces]) * FRAME_S
    if not joined:
        return np.asarray((time_s - edges_s[0, 0]) / 3600)
    ends_s = np.cumsum(np.diff(edges_s).ravel())
    recorded_s = np.column_stack([ends_s - np.diff(edges_s).ravel(), ends_s])
    return np.asarray(np.interp(time_s, edges_s.ravel(), recorded_s.ravel()) / 3600)


def _draw_timeline(
    axes: Axes, row: int, timeline: Timeline, experiment: Experiment, joined: bool
) -> None:
    def bars(spans_s: Array, top: float, colour: str) -> None:
        hours = _hours(timeline, spans_s.reshape(-1, 2), joined).tolist()
        axes.broken_barh(
            [(a, b - a) for a, b in hours], (row + top, 0.2), color=colour, linewidth=0.4
        )

    def shade(pieces: list[Piece], name: str) -> None:
        bars(
            np.array([(piece.first, piece.end) for piece in pieces]) * FRAME_S, -0.3, _SHADES[name]
        )

    for name in ("training", "validation"):
        part = experiment.plan.main.parts[name]
        shade([piece for t, spans in part if t is timeline for piece in t.within(spans)], name)
    for outcome in experiment.test:
        if (outcome.timeline.source, outcome.timeline.patient) == (
            timeline.source,
            timeline.patient,
        ):
            shade(outcome.pieces, "test")
            for flag, top, colour in _STATES:
                bars(
                    outcome.time_s[runs(outcome.has(flag) & outcome.counted) - [0, 1]], top, colour
                )
    for seizure in timeline.seizures:
        face = RED if seizure in timeline.scored else "white"
        at = _hours(timeline, np.array(seizure.onset_s), joined)
        axes.plot(at, row - 0.33, "v", color=RED, markerfacecolor=face, markersize=5)


@styled
def plot_timelines(experiment: Experiment) -> Figure:
    """Of a large cohort, only those with seizures are drawn."""
    timelines = experiment.cohort.timelines
    if len(timelines) > _MOST_TIMELINES:
        timelines = [timeline for timeline in timelines if timeline.seizures][:_MOST_TIMELINES]
    joined = experiment.main.fit.settings.training.task == "detect"
    figure = new_figure(10, 1.1 + 0.36 * len(timelines))
    axes = figure.subplots()
    for row, timeline in enumerate(timelines):
        _draw_timeline(axes, row, timeline, experiment, joined)
    several = len(experiment.cohort.datasets) > 1
    names = [short(f"{t.patient} ({t.source})" if several else t.patient) for t in timelines]
    axes.set(
        yticks=range(len(timelines)),
        yticklabels=names,
        ylim=(len(timelines) - 0.5, -0.6),
        xlabel="recorded hours" if joined else "hours from the patient's first file",
    )
    by_person = experiment.main.fit.settings.training.split == "patient"
    keys = {"test": _SHADES["test"]} if by_person else dict(_SHADES)
    keys |= {"gate open (test)": BLUE, "warning (test)": ORANGE}
    if experiment.main.fit.settings.two_levels:
        keys["suspect (test)"] = YELLOW
    handles: list[Any] = [Patch(color=colour, label=name) for name, colour in keys.items()]
    handles += [
        Line2D([], [], color=RED, marker="v", mfc=face, ls="", label=name)
        for name, face in (("seizure", RED), ("not scored", "white"))
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=7)
    return figure


@styled
def plot_trade_off(metrics: Metrics) -> Figure:
    figure, settings = new_figure(7.5, 4.2), metrics.settings
    axes, other_clips = figure.subplots(), metrics.test.other_clips
    label = "false alarms a day" if metrics.task == "detect" else "share of time in warning"
    if other_clips:
        label = "share of other clips with an alarm"
    days = 1.0
    if metrics.test.lacks_hours:
        label, days = f"false alarms in {metrics.test.hours:.1f} h", metrics.test.hours / 24

    def place(point: Scores | OperatingPoint) -> tuple[float, float]:
        if other_clips:
            return point.false_alarms / other_clips, point.sensitivity
        if metrics.task == "detect":
            return point.false_alarms_per_day * days, point.sensitivity
        return point.time_in_warning, point.sensitivity

    if metrics.trade_off:
        curve = np.array([place(point) for point in metrics.trade_off]).T
        axes.plot(*curve, color=BLUE, linewidth=1, label="the model at other thresholds")
    axes.plot(*place(metrics.test), "o", color=BLUE, markersize=9, label="the model")
    if lower := metrics.test.suspect:
        at = lower.false_alarms_per_day * days, lower.sensitivity
        axes.plot(*at, "o", color=YELLOW, markersize=9, label="its suspects")
    styles = zip(metrics.baselines.items(), "Ds^x", (RED, GREEN, ORANGE, INK), strict=False)
    for (name, scores), marker, colour in styles:
        axes.plot(*place(scores), marker, color=colour, label=TITLES[name])
    if metrics.task == "predict" and not other_clips:
        shares, horizon_s = np.linspace(0, 1, 101), settings.labels.horizon_s
        chance = [chance_sensitivity(rho, settings.alarm.warning_s, horizon_s) for rho in shares]
        axes.plot(shares, chance, "--", color=RED, linewidth=1, label="chance")
    elif not other_clips:
        axes.set_xscale("symlog", linthresh=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xticks([x for x in (0, 1, 2, 5, 10, 20, 50, 100, 500) if x <= axes.get_xlim()[1]])
    axes.set(xlabel=label, ylabel="sensitivity", ylim=(-0.03, 1.03))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
