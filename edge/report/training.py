"""report.html of `edge train`: one file, which needs no network."""

from edge.report import training_plots as plots
from edge.report.canvas import embed, render_page
from edge.report.outcome_plots import plot_timelines, plot_trade_off
from edge.report.verdict import verdict
from edge.training.baselines import TITLES
from edge.training.experiment import Experiment


def training_report(experiment: Experiment) -> bytes:
    metrics, fit = experiment.metrics, experiment.main
    figures = {
        "trade_off": plot_trade_off(experiment),
        "curves": plots.plot_curves(experiment),
    }
    if not experiment.cohort.dataset.clips:
        figures["timelines"] = plot_timelines(experiment)
    if fit.trials:
        figures["tuning"] = plots.plot_tuning(fit.trials)
    if fit.learnt.model.tables:
        figures["calibration"] = plots.plot_calibration(experiment)
    if fit.learnt.importance:
        figures["importance"] = plots.plot_importance(fit.learnt.importance)
    if "feature_counts" in metrics:
        figures["feature_counts"] = plots.plot_feature_counts(metrics["feature_counts"])
    return render_page(
        "training.html",
        metrics=metrics,
        name=experiment.cohort.dataset.path.absolute().name,
        clips=bool(experiment.cohort.dataset.clips),
        verdict=verdict(metrics["task"], metrics["test"], metrics["simulated"]),
        titles=TITLES,
        figures={name: embed(figure) for name, figure in figures.items()},
    )
