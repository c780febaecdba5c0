"""edge.personalize"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import PathLike, datasets_of, read_options, skips_unusable
from edge.api.shared import ModelLike, as_model, name_of, save_model, workers
from edge.common.console import reporting, warn
from edge.common.errors import CheckFailed, EdgeError
from edge.common.output import refuse_overwrite
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.common.results import Result, attached, optional
from edge.common.words import counted, first_few, lines, table
from edge.model.design import scoring_rules
from edge.model.format import Family, Kind, ModelData
from edge.model.levels import gives_probability
from edge.model.side import side_names, with_sides
from edge.native.runtime import Model, data_of, model_from
from edge.scoring.mistakes import Mistake, listed
from edge.training.clips import check_clips
from edge.training.cohort import check_muscle_band, prepare
from edge.training.origins import alarm_of, digests_of, files_seen, recorded
from edge.training.planning.splits import recorded_hours
from edge.training.wearer.personalization import Personalization, Standing, personalized
from edge.training.wearer.trees import RECIPE

_FEWEST_TO_TELL = 5


@dataclass(frozen=True, kw_only=True)
class Personalized(Result):
    id: str
    model_bytes: int
    added_bytes: int
    seizure_count: int
    rejected_alarms: int
    hours_learnt: float
    hours_held_out: float
    enough_hours: bool
    enough_seizures: bool
    before: Standing
    after: Standing
    lost: list[Mistake]
    """The seizures that only the old model finds."""
    caveats: list[str]
    failed: list[str] | None = optional()
    """If there was a limit on those: why it is missed, if it is."""
    model: Model = attached()

    def save(self, path: PathLike, force: bool = False) -> None:
        if self.failed:
            raise CheckFailed(self.failed[0])
        save_model(self.model, path, force)

    def __str__(self) -> str:
        rows: list[list[object]] = [
            ["", "warned of", "suspected", "false alarms", "false suspects", "threshold"]
        ]
        for name, own in (("before", self.before), ("after", self.after)):
            counts = (
                own.seizures_found,
                own.seizures_suspected,
                own.false_alarms,
                own.false_suspects,
            )
            rows.append(
                [name, *("?" if n is None else n for n in counts), f"{own.probability:.3g}"]
            )
        seizures = counted(self.seizure_count, "seizure")
        how = "Each seizure was scored by trees that had not learnt from it."
        if self.seizure_count == 1:
            how = "One seizure cannot be both learnt and tested."
        measured = (
            f"False alarms are those of the {self.hours_held_out:.1f} h that were held out to set"
            " the thresholds."
        )
        if not self.hours_held_out:
            measured = "No background could be held out, so false alarms are unmeasured."
        return lines(
            f"It learnt from {seizures}, {counted(self.rejected_alarms, 'rejected alarm')} and"
            f" {self.hours_learnt:.1f} h. Its new trees take {self.added_bytes:,} bytes.",
            table(rows),
            f"{how} {measured}",
            None if self.enough_seizures else f"With {seizures}, that is too few to tell a gain.",
            listed("seizure LOST", self.lost),
            *(self.failed or []),
        )


def _refuse_unfit(model: ModelData, name: str) -> None:
    has_trees = model.classifier == Kind.TREES and not gives_probability(model)
    if model.family != Family.RELATIVE or not has_trees:
        raise EdgeError(
            f"{name} is not a detector with boosted trees on the relative features. Give"
            " builtin:scalp-v3, or a model from `edge train --task detect`."
        )
    if model.notes.get("personal"):
        warn(
            f"{name} is personal already, so its figures here flatter, and it grows again. It is"
            " better to start from the general model, with all of the wearer's data."
        )


def _warn_if_worse(found: Personalization) -> None:
    if found.lost:
        names = [f"{each.file} at {each.onset_s:g} s" for each in found.lost]
        warn(
            f"the personal model loses {counted(len(names), 'seizure')} that the old one finds:"
            f" {first_few(names, 10)}. Check the marks with `edge review`, above all those of"
            ' "not a seizure". --max-lost refuses such a model.'
        )
    before, after = found.before.false_alarms or 0, found.after.false_alarms or 0
    if after > before:
        warn(f"in the held-out background, false alarms rise from {before} to {after}.")


def _failures(lost: int, most: int | None) -> list[str] | None:
    if most is None:
        return None
    failure = f"Failed: it loses {counted(lost, 'seizure')}, and the most is {most}."
    return [f"{failure} No model was written."] if lost > most else []


@public
def personalize(
    model: ModelLike,
    *datasets: Any,
    output: PathLike | None = None,
    max_lost: int | None = None,
    side: str | Sequence[str] = (),
    seed: int | None = None,
    jobs: int | None = None,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Personalized:
    """Adds a few trees to a detector. The seizures in the data are the wearer's, and all other
    time is background, the wearer's or anyone's.

    Args:
        output: The model file to write.
        max_lost: If `.lost` has more seizures, `.failed` says so and nothing is written.
    """
    if not (max_lost or 0) >= 0:
        raise EdgeError("Make --max-lost a count of seizures, from 0 up.")
    if output:
        refuse_overwrite(Path(output), force)
    with reporting(progress) as caveats, workers(jobs):
        loaded = parent = as_model(model)
        general = data_of(loaded)
        _refuse_unfit(general, name_of(model))
        data = datasets_of(datasets, reading)
        if side:
            loaded = model_from(with_sides(general, side_names(side)))
        options = read_options(reading, loaded)
        cohort = prepare(data, options, skips_unusable(reading), *scoring_rules(general))
        check_clips(parent, [p for t in cohort.timelines for p in t.pieces], options)
        if general.format4:
            check_muscle_band(cohort)
        digests = list(digests_of(cohort.entries, cohort.runner))
        if seen := files_seen(parent, digests):
            warn(f"the old model learnt from {first_few(seen)}, so both rows of figures flatter.")
        found = personalized(loaded, cohort, int(seed or 0))
        _warn_if_worse(found)
        new = recorded(
            found.model,
            "personalize",
            parent,
            seed=int(seed or 0),
            settings={"parameters": RECIPE, "alarm": alarm_of(found.model)},
            recordings=digests,
        )
    plan, failed = found.plan, _failures(len(found.lost), max_lost)
    if output and not failed:
        save_model(new, output, force)
    return Personalized(
        id=f"{new.id:08x}",
        model_bytes=len(bytes(new)),
        added_bytes=len(data_of(new).tables) - len(general.tables),
        seizure_count=len(plan.seizures),
        rejected_alarms=sum(len(timeline.rejected) for timeline in cohort.timelines),
        hours_learnt=recorded_hours(plan.learn),
        hours_held_out=recorded_hours(plan.held_out),
        enough_hours=found.may_loosen,
        enough_seizures=len(plan.seizures) >= _FEWEST_TO_TELL,
        before=found.before,
        after=found.after,
        lost=found.lost,
        caveats=caveats,
        failed=failed,
        model=new,
    )
