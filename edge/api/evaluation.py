"""edge.evaluate"""

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import PathLike, datasets_of, read_options, skips_unusable
from edge.api.shared import ModelLike, as_model, at_step, name_of, workers
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.common.output import new_folder
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.common.results import optional
from edge.common.words import counted, first_few, lines
from edge.model.design import scoring_rules
from edge.native.runtime import Model, data_of
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.comparison import by_chance, differences
from edge.scoring.detection import COUNTING_RULE, unmatched_warnings
from edge.scoring.guards import warn_of_few_hours, without_p_values
from edge.scoring.mistakes import Mistake, Mistakes, listed, mistakes
from edge.scoring.outcome import Outcome, as_suspects, unkept_in
from edge.scoring.scorer import Scorer, scorer_of
from edge.scoring.scores import Scores
from edge.scoring.szcore_tree import TREE_FILES, write_szcore_tree
from edge.scoring.timeline import EVERYTHING, LeftOut
from edge.training.clips import events_kept, with_wear
from edge.training.cohort import Cohort, check_muscle_band, prepare
from edge.training.origins import digests_of, files_seen, origin_of
from edge.training.reasons import with_reasons

_FROM_THE_LOG = "They stand for the hours that its log has as watched."
_ONE_SIDED = (
    "Clips hold only what the board's model raised, so they cannot show another's new false alarms,"
    " and any other model seems to have fewer. Compare on whole recordings too."
)


@dataclass(frozen=True)
class Other:
    """The model that was compared with. The p-values take each event as independent. They are of
    the recordings that neither model learnt from, and NaN if there are none."""

    model: str
    seizures_found: int
    false_alarms: int
    seizures_p: float
    false_alarms_p: float


@dataclass(frozen=True, kw_only=True)
class Evaluation(Scores):
    task: str
    layout: str
    labels_from: list[str]
    simulated: bool
    channel: str | None
    left_out: list[LeftOut]
    seen_in_training: list[str] | None
    """The files that either model learnt from. None if none is known, but a record is lacking."""
    caveats: list[str]
    false_alarm_events: list[Mistake]
    missed_seizures: list[Mistake]
    false_suspect_events: list[Mistake] | None = optional()
    false_warnings: int | None = optional()
    """Before they are joined or cut into false alarms."""
    clip_warnings: int | None = optional()
    """All that the model gives in a wearable's clips, true or false."""
    lost_warnings: int | None = optional()
    """Those in the wearable's log that left no EEG. The rates count them as false."""
    against: Other | None = optional()
    gained: list[Mistake] | None = optional()
    """The seizures that this model finds and the other does not. Each `why` is of the miss."""
    lost: list[Mistake] | None = optional()
    false_alarms_gained: list[Mistake] | None = optional()
    false_alarms_lost: list[Mistake] | None = optional()
    failed: list[str] | None = optional()
    """If limits were given: each that was missed."""

    def _chance(self, p: float) -> str:
        if math.isnan(p):
            return "That shows nothing, since every recording was seen in training."
        could = "could" if p >= 0.05 else "would hardly"
        if self.seen_in_training:
            return f"On the unseen recordings, chance {could} explain the difference (p = {p:.2g})."
        unless = "" if self.seen_in_training == [] else ", unless a model learnt from these data"
        return f"Chance {could} explain that (p = {p:.2g}){unless}."

    def _comparison(self) -> str | None:
        if not (other := self.against):
            return None
        gained, lost = self.gained or [], self.lost or []
        more, fewer = self.false_alarms_gained or [], self.false_alarms_lost or []
        return lines(
            f"\nAgainst {other.model}, which finds {other.seizures_found} and raises"
            f" {counted(other.false_alarms, 'false alarm')}:",
            listed("seizure gained", gained),
            listed("seizure LOST", lost),
            listed("false alarm gained", more),
            listed("false alarm gone", fewer),
            f"Seizures: {len(gained)} gained and {len(lost)} lost."
            f" {self._chance(other.seizures_p)}",
            f"False alarms: {len(more)} gained and {len(fewer)} gone."
            f" {self._chance(other.false_alarms_p)}",
            "No count weighs a seizure: look at each lost one with `edge review`."
            if lost
            else None,
            None if self.clip_warnings is None else _ONE_SIDED,
        )

    def _of_clips(self) -> str | None:
        if self.clip_warnings is None:
            return None
        lost = f"; {self.lost_warnings} more left no EEG, and count as false in the rates"
        rate = "They give no rate." if math.isnan(self.false_alarms_per_day) else _FROM_THE_LOG
        held = counted(self.clip_warnings, "warning") + (lost if self.lost_warnings else "")
        return f"The wearable's clips hold {held}. {rate}"

    def __str__(self) -> str:
        left_out = [f"  left out: {i.what} ({i.patient}), which {i.reason}" for i in self.left_out]
        seen = self.seen_in_training or []
        return lines(
            *(f"seen in training: {file}" for file in seen),
            listed("false alarm", self.false_alarm_events),
            listed("missed seizure", self.missed_seizures),
            self.verdict(self.simulated),
            f"That flatters, with {counted(len(seen), 'file')} seen in training." if seen else None,
            how_counted(self.false_warnings, self.false_alarms),
            self._of_clips(),
            self.by_data_set(),
            *left_out,
            self._comparison(),
            *(self.failed or []),
        )


def how_counted(warnings: int | None, false_alarms: int) -> str | None:
    if warnings is None or warnings == false_alarms:
        return None
    return (
        f"{counted(warnings, 'false warning')} count as {counted(false_alarms, 'false alarm')},"
        f" since {COUNTING_RULE}."
    )


def run_on(
    model: Model,
    datasets: list[Dataset],
    options: ReadOptions,
    skip_unusable: bool,
    sensitivity: int = 0,
) -> tuple[Cohort, list[Outcome]]:
    """A model that has been moved to a `sensitivity` does not follow a wearable's."""
    cohort = prepare(datasets, options, skip_unusable, *scoring_rules(data_of(model)))
    cohort = replace(cohort, runner=replace(cohort.runner, follows_steps=not sensitivity))
    if data_of(model).format4:
        check_muscle_band(cohort)
    whole = [(timeline, EVERYTHING) for timeline in cohort.timelines]
    outcomes = cohort.runner.outcomes(model, whole, [], "running")
    return cohort, [with_wear(model, outcome, options) for outcome in outcomes]


def lost_warnings(outcomes: list[Outcome]) -> int | None:
    """None with no clips from a wearable, or if it is not known."""
    unkept = unkept_in(outcomes)
    return unkept.warnings if unkept.is_counted else None


def _mistakes(model: Model, cohort: Cohort, outcomes: list[Outcome]) -> Mistakes:
    false_alarms, misses = mistakes(outcomes, scorer_of(data_of(model)))
    return with_reasons(model, cohort, false_alarms, False), with_reasons(
        model, cohort, misses, True
    )


def _evaluation(
    model: Model, cohort: Cohort, outcomes: list[Outcome], scorer: Scorer
) -> Evaluation:
    scores, (false_alarms, misses) = scorer.in_full(outcomes), _mistakes(model, cohort, outcomes)
    has_clips = any(outcome.kept_events for outcome in outcomes)
    return Evaluation(
        **vars(scores),
        false_alarm_events=false_alarms,
        missed_seizures=misses,
        false_suspect_events=mistakes(as_suspects(outcomes), scorer)[0] if scores.suspect else None,
        false_warnings=unmatched_warnings(outcomes, scorer.task),
        clip_warnings=sum(events_kept(outcome)[0] for outcome in outcomes) if has_clips else None,
        lost_warnings=lost_warnings(outcomes),
        task=scorer.task,
        layout=cohort.layout,
        labels_from=cohort.labels_from,
        simulated=cohort.simulated,
        channel=cohort.runner.options.channel,
        left_out=cohort.left_out,
        seen_in_training=None,
        caveats=[],
    )


def _with_seen(result: Evaluation, runs: list[tuple[str, Model, Cohort]]) -> Evaluation:
    """Each of `runs` is a model's name, the model, and the data as it read them."""
    seen, is_known = dict[str, None](), True
    for name, model, cohort in runs:
        if not all(each.made_by for each in origin_of(model).lineage):
            warn(
                f"{name} does not say all that it learnt from. If it saw these data, they flatter."
            )
            is_known = False
        seen |= dict.fromkeys(files_seen(model, digests_of(cohort.entries, cohort.runner)))
    if not seen:
        return replace(result, seen_in_training=[] if is_known else None)
    warn(
        f"training saw {first_few(list(seen))}, so the scores flatter, and no p-value counts those."
        " Leave out all that are listed as seen in training."
    )
    return replace(without_p_values(result), seen_in_training=list(seen))


def _compared(result: Evaluation, other: Evaluation, name: str, cohort: Cohort) -> Evaluation:
    unseen = {str(entry.path) for entry in cohort.entries} - set(result.seen_in_training or ())

    def p_value(gained: list[Mistake], lost: list[Mistake]) -> float:
        counts = (sum(each.place[0] in unseen for each in own) for own in (gained, lost))
        return by_chance(*counts) if unseen else math.nan

    if result.left_out != other.left_out:
        raise EdgeError(
            f"The two models cannot use the same files, so {name} cannot be compared. Give"
            " --channel, or only the files that suit both."
        )
    found = differences(*((e.false_alarm_events, e.missed_seizures) for e in (result, other)))
    seizures_p = p_value(found.gained, found.lost)
    alarms_p = p_value(found.false_alarms_gained, found.false_alarms_lost)
    against = Other(name, other.seizures_found, other.false_alarms, seizures_p, alarms_p)
    return replace(result, against=against, **vars(found))


def _failures(result: Evaluation, least: float | None, most: float | None) -> list[str] | None:
    """A figure that the data cannot give fails too. Joining a cluster may hide a miss."""
    failed = []
    if least is not None and not result.sensitivity >= least:
        found = f"it finds {result.seizures_found} of {counted(result.seizure_count, 'seizure')}"
        failed.append(f"Failed: {found}, and the least sensitivity is {least:g}.")
    elif least is not None and result.labelled_seizures:
        count, of = result.labelled_seizures_found or 0, result.labelled_seizures
        if count / of < least:
            found = f"as labelled it finds {count} of {counted(of, 'seizure')}"
            failed.append(f"Failed: {found}, and the least sensitivity is {least:g}.")
    if most is not None and not result.false_alarms_per_day <= most:
        raised = f"it raises {result.false_alarms_per_day:.3g} false alarms a day"
        if not result.enough_hours:
            raised = (
                f"it raises {counted(result.false_alarms, 'false alarm')} in {result.hours:.1f} h"
            )
            raised += f", which is {result.rate()} a day"
        if math.isnan(result.false_alarms_per_day):
            raised = "these data give no rate of false alarms"
        failed.append(f"Failed: {raised}, and the most is {most:g}.")
    return None if least is None and most is None else failed


@public
def evaluate(
    model: ModelLike,
    *datasets: Any,
    against: ModelLike | None = None,
    min_sensitivity: float | None = None,
    max_false_alarms_per_day: float | None = None,
    szcore: PathLike | None = None,
    sensitivity: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Evaluation:
    """Scores a model on all of the data. It names the recordings that it learnt from.

    Args:
        against: Another model, at its usual sensitivity or in a wearable's clips at the board's, to
            compare with event by event.
        min_sensitivity: A limit from 0 to 1. `.failed` says if it is missed.
        max_false_alarms_per_day: Another such limit.
        szcore: A folder for SzCORE's two trees of annotations.
    """
    if not 0 <= (min_sensitivity or 0) <= 1 or not (max_false_alarms_per_day or 0) >= 0:
        raise EdgeError("Give a sensitivity from 0 to 1, such as 0.8, and false alarms from 0 up.")
    with reporting(progress) as caveats, ExitStack() as stack:
        loaded, data = at_step(model, sensitivity), datasets_of(datasets, reading)
        scorer = replace(scorer_of(data_of(loaded)), budget=max_false_alarms_per_day)
        if against is not None and scorer_of(data_of(as_model(against))).task != scorer.task:
            raise EdgeError("One model detects and the other predicts. Compare two of one kind.")
        if szcore and (scorer.task != "detect" or data[0].clips):
            raise EdgeError(
                f"SzCORE scores a detector on recordings, and {name_of(model)} is a predictor or"
                f" {data[0].path} has clips. Leave out --szcore."
            )
        stage = szcore and stack.enter_context(new_folder(Path(szcore), force, TREE_FILES))
        stack.enter_context(workers(jobs, scheduler))
        options = read_options(reading, loaded)
        cohort, outcomes = run_on(loaded, data, options, skips_unusable(reading), sensitivity)
        if isinstance(stage, Path):
            write_szcore_tree(stage, outcomes)
        result = _evaluation(loaded, cohort, outcomes, scorer)
        warn_of_few_hours(result)
        run = name_of(model), as_model(model), cohort
        if against is None:
            result = _with_seen(result, [run])
        else:
            other = as_model(against)
            name = name_of(against) if isinstance(against, str | Path) else "the other model"
            with reporting(progress=False):
                its = run_on(other, data, read_options(reading, other), skips_unusable(reading))
            result = _with_seen(result, [run, (name, other, its[0])])
            theirs = _evaluation(other, *its, scorer_of(data_of(other)))
            result = _compared(result, theirs, name, cohort)
    failed = _failures(result, min_sensitivity, max_false_alarms_per_day)
    return replace(result, failed=failed, caveats=caveats)
