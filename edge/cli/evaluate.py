from edge.cli import options as o
from edge.cli.shared import read_options, report, workers


def command(
    model: o.ModelFile,
    dataset: o.DatasetPath,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    experts: o.Experts = "majority",
    skip_unusable: o.SkipUnusable = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
) -> None:
    """Score a model on all of a data set. On data that it was trained on, the score flatters."""
    from edge.model.design import scoring_rules
    from edge.native.runtime import data_of, load_model
    from edge.recordings.datasets.discover import open_dataset
    from edge.report.verdict import verdict
    from edge.training.cohort import prepare
    from edge.training.experiment import evaluate

    loaded = load_model(model)
    options = read_options(channel, rate, unit, loaded)
    with workers(jobs, scheduler):
        cohort = prepare(
            open_dataset(dataset, experts), options, skip_unusable, *scoring_rules(data_of(loaded))
        )
        result = evaluate(loaded, cohort)
    left_out = [
        f"  left out: {item['what']} ({item['patient']}), which {item['reason']}"
        for item in result["left_out"]
    ]
    report(json, result, verdict(result["task"], result, result["simulated"]), *left_out)
