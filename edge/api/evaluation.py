"""edge.evaluate"""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import PathLike, datasets_of, read_options, skips_unusable
from edge.api.shared import ModelLike, at_step, name_of, workers
from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.common.output import new_folder
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.common.results import optional
from edge.common.words import counted, lines
from edge.model.design import scoring_rules
from edge.native.runtime import Model, data_of
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.detection import COUNTING_RULE, unmatched_warnings
from edge.scoring.mistakes import Mistake, listed, mistakes
from edge.scoring.outcome import Outcome, as_suspects
from edge.scoring.scorer import scorer_of
from edge.scoring.scores import Scores
from edge.scoring.szcore_tree import TREE_FILES, write_szcore_tree
from edge.scoring.timeline import EVERYTHING, LeftOut
from edge.training.cohort import Cohort, check_muscle_band, prepare


@dataclass(frozen=True, kw_only=True)
class Evaluation(Scores):
    task: str
    layout: str
    labels_from: list[str]
    simulated: bool
    channel: str | None
    left_out: list[LeftOut]
    false_alarm_events: list[Mistake]
    missed_seizures: list[Mistake]
    false_suspect_events: list[Mistake] | None = optional()
    false_warnings: int | None = optional()
    """Before they are joined or cut into false alarms."""

    def __str__(self) -> str:
        left_out = [f"  left out: {i.what} ({i.patient}), which {i.reason}" for i in self.left_out]
        return lines(
            listed("false alarm", self.false_alarm_events),
            listed("missed seizure", self.missed_seizures),
            self.verdict(self.simulated),
            how_counted(self.false_warnings, self.false_alarms),
            self.by_data_set(),
            *left_out,
        )


def how_counted(warnings: int | None, false_alarms: int) -> str | None:
    if warnings is None or warnings == false_alarms:
        return None
    return (
        f"{counted(warnings, 'false warning')} count as {counted(false_alarms, 'false alarm')},"
        f" since {COUNTING_RULE}."
    )


def run_on(
    model: Model, datasets: list[Dataset], options: ReadOptions, skip_unusable: bool
) -> tuple[Cohort, list[Outcome]]:
    cohort = prepare(datasets, options, skip_unusable, *scoring_rules(data_of(model)))
    if data_of(model).format4:
        check_muscle_band(cohort)
    whole = [(timeline, EVERYTHING) for timeline in cohort.timelines]
    return cohort, cohort.runner.outcomes(model, whole, [], "running")


@public
def evaluate(
    model: ModelLike,
    *datasets: Any,
    szcore: PathLike | None = None,
    sensitivity: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Evaluation:
    """Scores a model on all of the data. On data that it was trained on, the score flatters.

    Args:
        szcore: A folder for SzCORE's two trees of annotations.
    """
    with reporting(progress), ExitStack() as stack:
        loaded = at_step(model, sensitivity)
        scorer, data = (
            scorer_of(data_of(loaded)),
            datasets_of(datasets, reading),
        )
        if szcore and (scorer.task != "detect" or data[0].clips):
            raise EdgeError(
                f"SzCORE scores a detector on recordings, and {name_of(model)} is a predictor or"
                f" {data[0].path} has clips. Leave out --szcore."
            )
        stage = szcore and stack.enter_context(new_folder(Path(szcore), force, TREE_FILES))
        stack.enter_context(workers(jobs, scheduler))
        options = read_options(reading, loaded)
        cohort, outcomes = run_on(loaded, data, options, skips_unusable(reading))
        if isinstance(stage, Path):
            write_szcore_tree(stage, outcomes)
        scores, (false_alarms, misses) = scorer.in_full(outcomes), mistakes(outcomes, scorer)
        return Evaluation(
            **vars(scores),
            false_alarm_events=false_alarms,
            missed_seizures=misses,
            false_suspect_events=mistakes(as_suspects(outcomes), scorer)[0]
            if scores.suspect
            else None,
            false_warnings=unmatched_warnings(outcomes, scorer.task),
            task=scorer.task,
            layout=cohort.layout,
            labels_from=cohort.labels_from,
            simulated=cohort.simulated,
            channel=options.channel,
            left_out=cohort.left_out,
        )
