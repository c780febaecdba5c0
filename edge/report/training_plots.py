"""The plots of how a model was made."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from edge.common.arrays import runs
from edge.common.canvas import BLUE, GREY, INK, ORANGE, RED, new_figure, styled
from edge.model.design import design
from edge.model.frames import ALARM, HIT, NO_SIGNAL, OUTLIER, has
from edge.model.levels import probability_at
from edge.native.runtime import model_from
from edge.reference.wide.curve import Curve
from edge.scoring.frames import open_scores
from edge.scoring.labels import NEGATIVE, POSITIVE
from edge.scoring.outcome import Outcome
from edge.scoring.statistics import auroc
from edge.training.experiment import Experiment
from edge.training.gate_tuning import Trial
from edge.training.metrics import FeatureCount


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
    figure, fit = new_figure(10, 3.2), experiment.main.fit
    model, validation = fit.learnt.model, fit.validation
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
def plot_roc(parts: dict[str, list[Outcome]]) -> Figure:
    """A part whose open frames are of one class has no curve."""
    figure = new_figure(4.6, 4.2)
    axes = figure.subplots()
    for (name, outcomes), colour in zip(parts.items(), (ORANGE, BLUE), strict=True):
        scores, positive = open_scores(outcomes)
        if 0 < positive.sum() < len(positive):
            label = f"{name}, AUROC {auroc(scores, positive):.3f}"
            axes.plot(*roc_curve(positive, scores)[:2], color=colour, label=label)
    axes.plot((0, 1), (0, 1), "--", color=RED, linewidth=1, label="chance")
    axes.set(xlabel="false positive rate", ylabel="true positive rate", aspect=1)
    axes.legend(loc="lower right")
    return figure


@styled
def plot_curves(experiment: Experiment) -> Figure:
    """From the validation time of the patient or clip with the most alarms."""
    fit = experiment.main.fit
    index = int(np.argmax([o.has(ALARM).sum() for o in fit.validation]))
    data = design(fit.settings.with_gate(always_open=False).with_features(set="basic"))
    timeline = fit.validation[index].timeline
    spans = next(own for t, own in experiment.plan.main.validation if t == timeline)
    track = experiment.main.runner.track(model_from(data), timeline, spans)
    good = np.flatnonzero(~has(track.records, NO_SIGNAL))
    points = track.records["curve"][good].astype(int)
    rise, outlier = points[:, 3] - points[:, 5], has(track.records, OUTLIER)[good]
    striking, labels = np.where(outlier, 10 * rise, rise), track.labels[good]
    choices = {
        "An ordinary frame": np.where(rise == 0, np.arange(len(good)) + 1, 0),  # the latest
        "A second peak, away from seizures": np.where(labels == NEGATIVE, striking, 0),
        "A second peak, labelled positive": np.where(labels == POSITIVE, striking, 0),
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
def plot_feature_counts(rows: list[FeatureCount]) -> Figure:
    figure = new_figure(10, 3.2)
    labels = {
        "cycles_per_inference": "estimated cycles an inference",
        "flash_bytes": "flash (bytes)",
    }
    for axes, (key, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for row, marker in zip(rows, "os^Dv+x", strict=False):
            name = f"{row.features} features" if key == "flash_bytes" else None
            axes.plot(getattr(row, key), row.auroc, marker, mfc="none", markersize=8, label=name)
        axes.set(
            xlabel=f"{label}, {rows[0].target}",
            ylabel="AUROC on validation data",
            xmargin=0.1,
            ymargin=0.15,
        )
        axes.label_outer()
    figure.legend(loc="outside upper center", ncols=7)
    return figure
