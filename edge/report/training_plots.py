"""The plots of a training report."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from edge.common.arrays import Array, runs
from edge.model.design import design
from edge.model.frames import ALARM, FRAME_S, GATE_OPEN, HIT, NO_SIGNAL, OUTLIER, WARNING, has
from edge.native.runtime import model_from
from edge.reference.curve import Curve
from edge.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, new_figure, short, styled
from edge.scoring.clips import clip_counts
from edge.scoring.detection import szcore
from edge.scoring.frames import open_scores
from edge.scoring.labels import NEGATIVE, POSITIVE
from edge.scoring.outcome import Outcome
from edge.scoring.prediction import tally
from edge.scoring.statistics import chance_sensitivity, share
from edge.training.baselines import TITLES
from edge.training.calibration import probability_at, realarmed, score_at
from edge.training.experiment import Experiment
from edge.training.tuning import Trial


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


@styled
def plot_tuning(trials: list[Trial]) -> Figure:
    figure = new_figure(10, 3)
    history, front = figure.subplots(1, 2)
    merits = np.array([trial.merit for trial in trials])
    numbers = np.arange(1, len(trials) + 1)
    history.plot(numbers, merits, ".", color=BLUE, label="trial")
    history.step(
        numbers,
        np.maximum.accumulate(merits),
        where="post",
        color=INK,
        linewidth=1,
        label="best so far",
    )
    history.set(xlabel="trial", ylabel="pseudo-accuracy × coverage²")  # noqa: RUF001
    front.plot([t.coverage for t in trials], [t.pseudo_accuracy for t in trials], ".", color=BLUE)
    for trial, name, colour in (
        (trials[0], "as set", ORANGE),
        (trials[int(merits.argmax())], "chosen", RED),
    ):
        front.plot(
            trial.coverage,
            trial.pseudo_accuracy,
            "o",
            color=colour,
            mfc="none",
            markersize=10,
            label=name,
        )
    front.set(xlabel="coverage", ylabel="pseudo-accuracy")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


@styled
def plot_calibration(experiment: Experiment) -> Figure:
    figure, model, validation = (
        new_figure(10, 3.2),
        experiment.main.learnt.model,
        experiment.main.validation,
    )
    left, right = figure.subplots(1, 2, sharey=True)
    scores, positive = open_scores(validation)
    for label, name, colour in (
        (NEGATIVE, "away from seizures", BLUE),
        (POSITIVE, "labelled positive", RED),
    ):
        if len(own := scores[positive == label]):
            quantiles = np.quantile(own, np.linspace(0, 1, 400)) * model.score_scale
            left.ecdf(
                [probability_at(score, model) for score in quantiles], color=colour, label=name
            )
        lengths = [
            np.diff(runs(o.has(HIT) & o.counted & (o.labels == label))).ravel() for o in validation
        ]
        if len(joined := np.concatenate(lengths)):
            right.ecdf(np.minimum(joined, 100), color=colour)
    left.axvline(
        probability_at(model.threshold, model),
        color=INK,
        linestyle="--",
        linewidth=1,
        label="chosen",
    )
    right.axvline(model.alarm_frames, color=INK, linestyle="--", linewidth=1)
    left.set(xlabel="probability of an open frame", ylabel="cumulative share", xlim=(-0.02, 1.02))
    right.set(xlabel="frames in a row above the threshold (100 or more at 100)", xlim=(0, 102))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def plot_curves(experiment: Experiment) -> Figure:
    """From the validation time of the patient or clip with the most alarms."""
    fit = experiment.main
    index = int(np.argmax([o.has(ALARM).sum() for o in fit.validation]))
    data = design(
        replace(
            fit.settings.with_gate(always_open=False),
            features=replace(fit.settings.features, set="basic"),
        )
    )
    track = experiment.cohort.runner.track(model_from(data), *experiment.split.validation[index])
    good = np.flatnonzero(~has(track.records, NO_SIGNAL))
    points = track.records["curve"][good].astype(int)
    rise, outlier = points[:, 3] - points[:, 5], has(track.records, OUTLIER)[good]
    choices = {
        "An ordinary frame": (rise == 0) * (np.arange(len(good)) + 1.0),
        "A second peak, away from seizures": rise
        * (1 + 9 * outlier)
        * (track.labels[good] == NEGATIVE),
        "A second peak, labelled positive": rise
        * (1 + 9 * outlier)
        * (track.labels[good] == POSITIVE),
    }
    shown = {title: int(merit.argmax()) for title, merit in choices.items() if merit.any()}
    figure = new_figure(10, 2.9)
    for axes, (title, at) in zip(figure.subplots(1, 3), shown.items(), strict=False):
        restarts = np.flatnonzero(np.diff(good[: at + 1]) > 20) + 1
        curve, first = Curve(data), max(at + 1 - data.curve_frames, *restarts[-1:], 0)
        marks = [
            curve.step(int(line)) for line in track.records["line_length"][good[first : at + 1]]
        ][-1]
        axes.fill_between(range(64), curve.heights(), color=GREY)
        for place, name, marker, colour in (
            (0, "peak 1", "^", BLUE),
            (2, "peak 2", "^", ORANGE),
            (4, "valley", "v", RED),
        ):
            if place == 0 or marks[0] != marks[2]:
                axes.plot(
                    marks[place], marks[place + 1], marker, color=colour, label=name, clip_on=False
                )
        axes.set(
            title=title,
            xlabel="bin of log line length",
            xlim=(min(curve.bins) - 4, max(curve.bins) + 4),
            ylim=(0, marks[1] * 1.3),
        )
        axes.legend(ncols=3, loc="upper center", handletextpad=0, columnspacing=0.5)
    for unused in figure.axes[len(shown) :]:
        unused.set_axis_off()
    return figure


@styled
def plot_importance(importance: dict[str, float]) -> Figure:
    ranked = sorted(importance.items(), key=lambda item: item[1])[-20:]
    figure = new_figure(7.5, 0.7 + 0.2 * len(ranked))
    axes = figure.subplots()
    axes.barh([name for name, _ in ranked], [weight for _, weight in ranked], color=BLUE)
    axes.set(xlabel="share of importance", ymargin=0.01)
    return figure


@styled
def plot_feature_counts(rows: list[dict[str, Any]]) -> Figure:
    figure = new_figure(10, 3.2)
    labels = {
        "cycles_per_inference": "estimated cycles an inference",
        "flash_bytes": "flash (bytes)",
    }
    for axes, (key, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for row, marker in zip(rows, "os^Dv+x", strict=False):
            name = f"{row['features']} features" if key == "flash_bytes" else None
            axes.plot(row[key], row["auroc"], marker, mfc="none", markersize=8, label=name)
        axes.set(
            xlabel=f"{label}, {rows[0]['target']}",
            ylabel="AUROC on validation data",
            xmargin=0.1,
            ymargin=0.15,
        )
        axes.label_outer()
    figure.legend(loc="outside upper center", ncols=7)
    return figure
