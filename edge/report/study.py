"""The report and the feature table of `edge study`."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edge.common.canvas import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    new_figure,
    short,
    styled,
)
from edge.common.output import spreadsheet_text
from edge.common.results import Result
from edge.report.page import embed, render_page
from edge.training.study.experiment import RankedFeature, Study, WindowScores
from edge.training.study.windows import Windows

SPLITS = {
    "window": "by window (leaks)",
    "segment": "by clip, segment or file",
    "patient": "by patient",
}
RANKINGS = {
    "anova_f": "ANOVA F (naive Bayes)",
    "forest_impurity": "Random forest impurity",
    "l1_weight": "L1 logistic weight",
}


@styled
def _plot_scores(scores: dict[str, dict[str, WindowScores | None]]) -> Figure:
    figure = new_figure(10, 1.3 + 0.3 * len(scores))
    for axes, measure in zip(
        figure.subplots(1, 2, sharey=True), ("auroc", "accuracy"), strict=True
    ):
        for (split, title), marker, colour in zip(
            SPLITS.items(), "xos", (ORANGE, BLUE, GREEN), strict=True
        ):
            found = {
                name: getattr(by_split[split], measure)
                for name, by_split in scores.items()
                if by_split[split]
            }
            if found:
                axes.plot(
                    list(found.values()),
                    list(found),
                    marker,
                    color=colour,
                    mfc="none",
                    label=title if measure == "auroc" else None,
                )
        axes.set(xlabel=measure.replace("auroc", "AUROC"), ylim=(len(scores) - 0.5, -0.5))
        axes.grid(axis="y", linewidth=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def _plot_rankings(rankings: dict[str, list[RankedFeature]]) -> Figure:
    figure = new_figure(10, 3)
    for axes, (name, title) in zip(figure.subplots(1, 3), RANKINGS.items(), strict=True):
        top = rankings[name][:10][::-1]
        axes.barh(
            range(len(top)),
            [item.weight for item in top],
            color=BLUE,
            tick_label=[short(item.feature) for item in top],
        )
        axes.set_title(title)
    return figure


@styled
def _plot_embedding(study: Study, windows: Windows) -> Figure:
    figure = new_figure(10, 4.4)
    by_label, by_patient = figure.subplots(1, 2)
    labels, patients = windows.labels[study.embedded], windows.patients[study.embedded]
    for label, name, colour in ((0, "other", BLUE), (1, "seizure or pre-ictal", RED)):
        by_label.scatter(*study.embedding[labels == label].T, s=5, color=colour, label=name)
    for patient in (names := np.unique(patients)):
        by_patient.scatter(*study.embedding[patients == patient].T, s=5, label=short(patient))
    for axes, title, has_legend in (
        (by_label, "By label", True),
        (by_patient, "By patient or set", len(names) <= 10),
    ):
        axes.set(title=title, xticks=[], yticks=[])
        if has_legend:
            axes.legend(
                markerscale=2.5,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=5,
                handletextpad=0,
            )
    return figure


def study_report(name: str, summary: Result, study: Study, windows: Windows) -> bytes:
    figures = {
        "scores": _plot_scores(study.findings.scores),
        "rankings": _plot_rankings(study.findings.rankings),
        "embedding": _plot_embedding(study, windows),
    }
    embedded = {key: embed(figure) for key, figure in figures.items()}
    return render_page(
        "study.html", name=name, study=summary.to_dict(), splits=SPLITS, figures=embedded
    )


def write_feature_table(path: Path, windows: Windows) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["patient", "file", "start_s", "label", *map(spreadsheet_text, windows.names)]
        )
        for patient, name, start_s, label, row in zip(
            windows.patients,
            windows.files,
            windows.start_s,
            windows.labels,
            windows.features,
            strict=True,
        ):
            writer.writerow(
                [
                    spreadsheet_text(patient),
                    spreadsheet_text(name),
                    start_s,
                    label,
                    *(f"{v:.6g}" for v in row),
                ]
            )
