"""The plots of what a model did on test data."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from edge.common.arrays import Array, runs
from edge.model.frames import FRAME_S, GATE_OPEN, WARNING
from edge.report.canvas import BLUE, GREEN, INK, ORANGE, RED, new_figure, short, styled
from edge.scoring.clips import clip_counts
from edge.scoring.detection import szcore
from edge.scoring.outcome import Outcome
from edge.scoring.prediction import tally
from edge.scoring.statistics import chance_sensitivity, share
from edge.training.baselines import TITLES
from edge.training.calibration import realarmed, score_at
from edge.training.experiment import Experiment


def _test(experiment: Experiment) -> list[Outcome]:
    return [outcome for tested in experiment.tested for outcome in tested.test]


@styled
def plot_timelines(experiment: Experiment) -> Figure:
    timelines, outcomes = experiment.cohort.timelines, _test(experiment)
    figure = new_figure(10, 1.1 + 0.42 * len(timelines))
    axes = figure.subplots()
    shades = {"training": "#e3e6eb", "validation": "#c3c9d2", "test": "#98a2b0"}
    held_out = experiment.main.settings.training.split == "patient"
    for row, timeline in enumerate(timelines):
        zero_s = timeline.pieces[0].first * FRAME_S

        def bars(
            spans: Array, top: float, colour: str, row: int = row, zero_s: float = zero_s
        ) -> None:
            hours = [((a - zero_s) / 3600, (b - a) / 3600) for a, b in spans.tolist()]
            axes.broken_barh(hours, (row + top, 0.2), color=colour, linewidth=0.4)

        for name, part in experiment.split.parts.items():
            pieces = [piece for t, spans in part if t is timeline for piece in t.within(spans)]
            bars(
                np.array([(p.first, p.end) for p in pieces]) * FRAME_S,
                -0.3,
                shades["test" if held_out else name],
            )
        for o in (o for o in outcomes if o.timeline.patient == timeline.patient):
            for flag, top, colour in ((GATE_OPEN, -0.08, BLUE), (WARNING, 0.14, ORANGE)):
                bars(o.time_s[runs(o.has(flag) & o.counted) - [0, 1]], top, colour)
        for s in timeline.seizures:
            face = RED if s in timeline.scored else "white"
            axes.plot(
                (s.onset_s - zero_s) / 3600,
                row - 0.33,
                "v",
                color=RED,
                markerfacecolor=face,
                markersize=5,
            )
    axes.set(
        yticks=range(len(timelines)),
        ylim=(len(timelines) - 0.5, -0.6),
        xlabel="hours from the patient's first file",
    )
    axes.set_yticklabels([short(timeline.patient) for timeline in timelines])
    keys = ({"test": shades["test"]} if held_out else shades) | {
        "gate open (test)": BLUE,
        "warning (test)": ORANGE,
    }
    handles: list[Any] = [Patch(color=colour, label=name) for name, colour in keys.items()]
    handles += [
        Line2D([], [], color=RED, marker="v", mfc=face, ls="", label=name)
        for name, face in (("seizure", RED), ("not scored", "white"))
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=7)
    return figure


def _operating_point(experiment: Experiment, outcomes: list[Outcome]) -> tuple[float, float]:
    settings = experiment.main.settings
    if experiment.cohort.dataset.clips:
        found, seizures, false, others = clip_counts(outcomes)
        return share(false, others), share(found, seizures)
    if settings.training.task == "detect":
        events, hours = (
            szcore(outcomes),
            sum(int(o.counted.sum()) for o in outcomes) * FRAME_S / 3600,
        )
        return events["false_positives"] / hours, events["sensitivity"]
    counted = tally(outcomes, settings.labels, settings.alarm.warning_s)
    return counted.time_in_warning, share(counted.predicted, counted.seizures)


@styled
def plot_trade_off(experiment: Experiment) -> Figure:
    """The threshold is swept on test data only to draw the curve. Nothing is chosen from it."""
    figure, settings = new_figure(7.5, 4.2), experiment.main.settings
    axes, points = figure.subplots(), []
    for probability in (
        1 / (1 + np.exp(-np.linspace(-8, 10, 25))) if experiment.main.learnt.model.tables else ()
    ):
        models = [(t.test, t.fit.learnt.model) for t in experiment.tested]
        swept = [
            o
            for test, m in models
            for o in realarmed(test, replace(m, threshold=score_at(probability, m)))
        ]
        points.append(_operating_point(experiment, swept))
    if points:
        axes.plot(
            *np.array(points).T, color=BLUE, linewidth=1, label="the model at other thresholds"
        )
    axes.plot(
        *_operating_point(experiment, _test(experiment)),
        "o",
        color=BLUE,
        markersize=9,
        label="the model",
    )
    for name, marker, colour in zip(TITLES, "s^x", (GREEN, ORANGE, INK), strict=True):
        outcomes = [o for tested in experiment.tested for o in tested.baselines[name]]
        axes.plot(*_operating_point(experiment, outcomes), marker, color=colour, label=TITLES[name])
    label = (
        "share of other clips with an alarm"
        if experiment.cohort.dataset.clips
        else "false alarms an hour"
    )
    if settings.training.task == "predict" and not experiment.cohort.dataset.clips:
        shares, label = np.linspace(0, 1, 101), "share of time in warning"
        chance = [
            chance_sensitivity(rho, settings.alarm.warning_s, settings.labels.horizon_s)
            for rho in shares
        ]
        axes.plot(shares, chance, "--", color=RED, linewidth=1, label="chance")
    axes.set(xlabel=label, ylabel="sensitivity", ylim=(-0.03, 1.03))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
