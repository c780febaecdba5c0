"""A personal model, and how it and the general one stand on data that it did not learn from."""

from dataclasses import dataclass, replace

from edge.common.console import progress, warn
from edge.common.errors import EdgeError
from edge.model.frames import FRAME_S
from edge.model.levels import probability_at
from edge.native.runtime import Model, data_of, model_from
from edge.scoring.detection import detection_scores, is_near, scored_files
from edge.scoring.labels import POSITIVE
from edge.scoring.mistakes import Mistake, on_clock
from edge.scoring.outcome import Outcome, as_suspects
from edge.scoring.timeline import EVERYTHING, join_spans
from edge.training.cohort import Cohort
from edge.training.planning.splits import recorded_hours
from edge.training.tracks import Part, Rows, Runner
from edge.training.wearer.plan import PersonalPlan, Seizures, around, plan_personal
from edge.training.wearer.trees import HOURS_TO_LOOSEN, Personalizer


@dataclass(frozen=True)
class Standing:
    probability: float
    """Of the warning's threshold."""
    seizures_found: int | None
    """For the personal model, each by trees that did not learn from it. None with only one."""
    seizures_suspected: int | None
    false_alarms: int | None
    """In the held-out background, where the new thresholds were set. None if there is none."""
    false_suspects: int | None


@dataclass(frozen=True)
class Personalization:
    model: Model
    plan: PersonalPlan
    may_loosen: bool
    before: Standing
    after: Standing
    lost: list[Mistake]


def _personalizer(general: Model, cohort: Cohort, plan: PersonalPlan, seed: int) -> Personalizer:
    wearers = sorted({timeline.person for timeline, _ in plan.seizures})
    if not wearers:
        raise EdgeError(
            f"{cohort.paths} has no labelled seizure. Mark some with `edge review`, and give the"
            " table that it saves. With background alone, see `edge calibrate`."
        )
    if len(wearers) > 1:
        warn(f"the seizures of {', '.join(wearers[:6])} are all taken as one wearer's.")
    whole = [(timeline, EVERYTHING) for timeline in cohort.timelines]
    tracks = cohort.runner.tracks(general, whole, "running", Rows("features", every_frame=True))
    if not any(POSITIVE in track.row_labels for track in tracks):
        raise EdgeError(
            f"In {cohort.paths} the gate opens on no seizure, so trees would never see one. Check"
            " --channel and the labels, and that each seizure has half a minute of EEG before it."
        )
    hours = recorded_hours(plan.held_out)
    if hours < HOURS_TO_LOOSEN:
        warn(
            f"{hours:.1f} h of held-out background are too few to measure false alarms, which takes"
            f" {HOURS_TO_LOOSEN} h, so the thresholds are not loosened. Add about a day of the"
            " wearer's background, or other people's."
        )
    by_timeline = {id(track.timeline): track for track in tracks}
    may_loosen = hours >= HOURS_TO_LOOSEN
    return Personalizer(
        data_of(general), by_timeline, plan.held_out, may_loosen, cohort.runner, seed
    )


def _run_near(model: Model, seizures: Seizures, runner: Runner) -> list[Outcome]:
    """Each seizure's file is run whole, and only the time around the seizure is kept."""
    outcomes = []
    for timeline, seizure in seizures:
        track = runner.track_of_files(model, timeline, around(seizure))
        outcome = track.outcome(join_spans(around(seizure)), model)
        outcomes.append(replace(outcome, seizures=[seizure]))
    return outcomes


def _is_found(outcome: Outcome) -> bool:
    """Its own seizure, whatever becomes of any that are near it."""
    [seizure] = outcome.seizures
    for file in scored_files(outcome):
        start_s = file.piece.first * FRAME_S
        own = ((seizure.onset_s - start_s, seizure.end_s - start_s),)
        if any(is_near(warning, own) for warning in file.warnings):
            return True
    return False


def _found(outcomes: list[Outcome]) -> int:
    return sum(map(_is_found, outcomes))


def _lost(before: list[Outcome], final: list[Outcome], unseen: list[Outcome]) -> list[Mistake]:
    """That the new model finds a seizure which it has learnt shows little, so the trees that left
    it out must find it too."""
    missed_unseen = {(id(o.timeline), *o.seizures) for o in unseen if not _is_found(o)}
    lost = []
    for old, new in zip(before, final, strict=True):
        [seizure], why = old.seizures, None
        if not _is_found(new):
            why = "the new model misses it"
        elif (id(old.timeline), seizure) in missed_unseen:
            why = "trees that had not learnt it miss it"
        if why and _is_found(old):
            [placed] = on_clock(old.timeline, [(seizure.onset_s, seizure.end_s)])
            lost.append(replace(placed, why=why))
    return lost


def _standing(model: Model, seizures: list[Outcome], held_out: Part, runner: Runner) -> Standing:
    whole = [(timeline, EVERYTHING) for timeline, _ in held_out]
    calm = runner.outcomes(model, held_out, whole, "background")
    return Standing(
        probability=probability_at(data_of(model).threshold, data_of(model)),
        seizures_found=_found(seizures) if seizures else None,
        seizures_suspected=_found(as_suspects(seizures)) if seizures else None,
        false_alarms=detection_scores(calm).false_alarms if calm else None,
        false_suspects=detection_scores(as_suspects(calm)).false_alarms if calm else None,
    )


def personalized(general: Model, cohort: Cohort, seed: int) -> Personalization:
    plan, runner = plan_personal(cohort.timelines), cohort.runner
    personalizer = _personalizer(general, cohort, plan, seed)
    personal, unseen = model_from(personalizer.learn(plan.learn)), []
    for left_out in progress(plan.rounds, len(plan.rounds), "leaving seizures out"):
        without = model_from(personalizer.learn(plan.learn_without(left_out)))
        unseen += _run_near(without, left_out, runner)
    old, new = (_run_near(model, plan.seizures, runner) for model in (general, personal))
    return Personalization(
        model=personal,
        plan=plan,
        may_loosen=personalizer.may_loosen,
        before=_standing(general, old, plan.held_out, runner),
        after=_standing(personal, unseen, plan.held_out, runner),
        lost=_lost(old, new, unseen),
    )
