"""report.html of `edge train`: one file, which needs no network."""

from edge.model.format import Family
from edge.report import training_plots as plots
from edge.report.outcome_plots import plot_timelines, plot_trade_off
from edge.report.page import embed, render_page
from edge.training.baselines import TITLES
from edge.training.experiment import Experiment
from edge.training.metrics import Metrics


def training_report(experiment: Experiment, metrics: Metrics) -> bytes:
    fit, cohort = experiment.main.fit, experiment.cohort
    figures = {"trade_off": plot_trade_off(metrics)}
    if fit.settings.family == Family.WIDE:
        figures["curves"] = plots.plot_curves(experiment)
    if metrics.task == "predict" and fit.learnt.model.tables:
        figures["roc"] = plots.plot_roc({"validation": fit.validation, "test": experiment.test})
    if not cohort.clips:
        figures["timelines"] = plot_timelines(experiment)
    if fit.trials:
        figures["tuning"] = plots.plot_tuning(fit.trials)
    if fit.learnt.model.tables:
        figures["calibration"] = plots.plot_calibration(experiment)
    if fit.learnt.importance:
        figures["importance"] = plots.plot_importance(fit.learnt.importance)
    if metrics.feature_counts:
        figures["feature_counts"] = plots.plot_feature_counts(metrics.feature_counts)
    return render_page(
        "training.html",
        metrics=metrics.to_dict(),
        name=cohort.name,
        clips=cohort.clips,
        knows_people=cohort.knows_people,
        verdict=metrics.test.verdict(metrics.simulated),
        rate=metrics.test.rate(),
        baselines=metrics.baselines_in_words,
        titles=TITLES,
        figures={name: embed(figure) for name, figure in figures.items()},
    )
