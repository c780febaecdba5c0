"""Choosing the measures that suit the task and the data."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from edge.model.design import scoring_rules
from edge.model.format import ModelData
from edge.model.frames import FRAME_S
from edge.model.settings import Labels, Settings, Task
from edge.model.track_record import HOURS_FOR_A_RATE
from edge.scoring.clips import clip_scores, clip_tally
from edge.scoring.detection import detection_scores, detection_tally
from edge.scoring.frames import frame_scores
from edge.scoring.outcome import Outcome, as_suspects, counted_hours, grouped, unkept_in
from edge.scoring.prediction import Rule, prediction_scores, prediction_tally
from edge.scoring.scores import PatientMean, Scores, SuspectScores, Tally
from edge.scoring.statistics import hours_to_show, mean_of_known, rate_interval, share

_NEARLY = 0.99  # a recording of just a day has some seconds without signal


def _patient_mean(patients: Collection[Scores]) -> PatientMean:
    tallies = [Tally(p.seizures_found, p.seizure_count, p.false_alarms) for p in patients]
    return PatientMean(
        sensitivity=mean_of_known(t.sensitivity for t in tallies),
        precision=mean_of_known(
            share(t.seizures_found, t.seizures_found + t.false_alarms) for t in tallies
        ),
        f1=mean_of_known(t.f1 for t in tallies),
        false_alarms_per_day=mean_of_known(p.false_alarms_per_day for p in patients),
    )


def _suspect_scores(outcomes: list[Outcome]) -> SuspectScores:
    events, unkept = detection_scores(as_suspects(outcomes)), unkept_in(outcomes)
    false, days = (
        events.false_alarms + unkept.suspects,
        (counted_hours(outcomes) + unkept.hours) / 24,
    )
    return SuspectScores(
        **vars(events),
        false_alarms_per_day=share(false, days),
        false_alarms_per_day_ci=rate_interval(false, days),
    )


@dataclass(frozen=True)
class Scorer:
    task: Task
    labels: Labels
    warning_s: float
    budget: float | None = None
    """Of false alarms a day. A strict one takes more hours to show."""

    def tally(self, outcomes: list[Outcome]) -> Tally:
        if outcomes[0].timeline.is_clip:
            return clip_tally(outcomes)
        if self.task == "detect":
            return detection_tally(outcomes)
        return prediction_tally(outcomes, Rule(self.labels, self.warning_s))

    def merit(self, outcomes: list[Outcome]) -> float:
        """The one number that choosing the alarm maximises."""
        tally = self.tally(outcomes)
        return tally.f1 if self.task == "detect" else tally.improvement

    def scores(self, outcomes: list[Outcome]) -> Scores:
        if outcomes[0].timeline.is_clip:
            events = clip_scores(outcomes, self.task)
        elif self.task == "detect":
            events = detection_scores(outcomes)
        else:
            events = prediction_scores(outcomes, Rule(self.labels, self.warning_s))
        unkept = unkept_in(outcomes)
        false, hours = events.false_alarms + unkept.warnings, counted_hours(outcomes) + unkept.hours
        frames = frame_scores(outcomes, self.task, self.labels)
        silent_hours = counted_hours(outcomes) * frames.no_signal_fraction
        needed = max(HOURS_FOR_A_RATE, hours_to_show(self.budget) if self.budget else 0)
        return Scores(
            **vars(events),
            **vars(frames),
            hours_needed=needed,
            enough_hours=hours - silent_hours >= _NEARLY * needed,
            hours=counted_hours(outcomes) if math.isnan(hours) else hours,
            false_alarms_per_hour=share(false, hours),
            false_alarms_per_hour_ci=rate_interval(false, hours),
            false_alarms_per_day=share(24 * false, hours),
            false_alarms_per_day_ci=rate_interval(false, hours / 24),
            suspect=_suspect_scores(outcomes)
            if outcomes[0].two_levels and not outcomes[0].timeline.is_clip
            else None,
        )

    def by_data_set(self, outcomes: list[Outcome]) -> Scores:
        """With each data set's own scores, if there are several."""
        sets = grouped(outcomes, lambda timeline: timeline.source)
        own = {name: self.scores(group) for name, group in sets.items()} if len(sets) > 1 else None
        return replace(self.scores(outcomes), data_sets=own)

    def in_full(self, outcomes: list[Outcome]) -> Scores:
        groups = grouped(outcomes, lambda timeline: timeline.patient)
        patients = {name: self.scores(own) for name, own in groups.items()}
        mean = _patient_mean(patients.values())
        return replace(self.by_data_set(outcomes), patients=patients, patient_mean=mean)


def scorer_for(settings: Settings) -> Scorer:
    alarm = settings.alarm
    return Scorer(
        settings.training.task, settings.labels, alarm.warning_s, alarm.max_false_alarms_per_day
    )


def scorer_of(model: ModelData) -> Scorer:
    return Scorer(*scoring_rules(model), model.warning_frames * FRAME_S)
