"""The measures of a detector or predictor. docs/evaluation.md defines each."""

import math
from dataclasses import dataclass

from edge.common.results import Result, optional
from edge.common.words import counted, table
from edge.scoring.statistics import Interval, share


@dataclass(frozen=True)
class Tally:
    """What a sweep needs, and no more, since it tries hundreds of settings."""

    seizures_found: int
    seizure_count: int
    false_alarms: int
    chance_sensitivity: float = math.nan

    @property
    def sensitivity(self) -> float:
        return share(self.seizures_found, self.seizure_count)

    @property
    def f1(self) -> float:
        found = self.seizures_found
        return share(2 * found, found + self.false_alarms + self.seizure_count)

    @property
    def improvement(self) -> float:
        return self.sensitivity - self.chance_sensitivity


@dataclass(frozen=True)
class SzcoreCounts:
    reference: int
    true_positives: int
    false_positives: int
    sensitivity: float
    precision: float
    f1: float


@dataclass(frozen=True)
class Szcore:
    event: SzcoreCounts
    sample: SzcoreCounts


@dataclass(frozen=True)
class PatientMean:
    """Each patient counts once. A patient for whom a measure is undefined is passed over."""

    sensitivity: float
    precision: float
    f1: float
    false_alarms_per_day: float


@dataclass(frozen=True)
class EverySeizure:
    """Prediction as the paper scored it: seizures within a cluster count too, and chance comes from
    the time in warning of all patients together."""

    seizure_count: int
    seizures_found: int
    sensitivity: float
    chance_sensitivity: float
    improvement_over_chance: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class EventScores:
    seizure_count: int
    seizures_found: int
    sensitivity: float
    sensitivity_ci: Interval
    false_alarms: int
    # Clips
    other_clips: int | None = optional()
    false_alarm_share: float | None = optional()
    false_alarm_share_ci: Interval | None = optional()
    # Detection
    labelled_seizures: int | None = optional()
    labelled_seizures_found: int | None = optional()
    borrowed_baselines: int | None = optional()
    delays_s: list[float] | None = optional()
    median_delay_s: float | None = optional()
    szcore: Szcore | None = optional()
    # Prediction
    chance_sensitivity: float | None = optional()
    improvement_over_chance: float | None = optional()
    improvement_over_chance_ci: Interval | None = optional()
    p_value: float | None = optional()
    p_value_shifted: float | None = optional()
    lead_times_s: list[float] | None = optional()
    median_lead_time_s: float | None = optional()
    every_seizure: EverySeizure | None = optional()


@dataclass(frozen=True, kw_only=True)
class SuspectScores(EventScores):
    """Of the lower level. Every warning is a suspect too."""

    false_alarms_per_day: float
    false_alarms_per_day_ci: Interval


@dataclass(frozen=True, kw_only=True)
class FrameScores:
    time_in_warning: float
    time_in_warning_ci: Interval
    auroc: float
    auroc_ci: Interval
    coverage: float
    coverage_ci: Interval
    median_gate_delay_s: float | None = optional()
    pseudo_accuracy: float
    pseudo_accuracy_ci: Interval
    gate_open_fraction: float
    no_signal_fraction: float


@dataclass(frozen=True, kw_only=True)
class Scores(FrameScores, EventScores, Result):
    hours: float
    hours_needed: float
    enough_hours: bool
    """Whether those with signal are as many as a rate of false alarms takes."""
    false_alarms_per_hour: float
    false_alarms_per_hour_ci: Interval
    false_alarms_per_day: float
    false_alarms_per_day_ci: Interval
    suspect: SuspectScores | None = optional()
    patient_mean: PatientMean | None = optional()
    patients: "dict[str, Scores] | None" = optional()
    data_sets: "dict[str, Scores] | None" = optional()

    def __str__(self) -> str:
        return self.verdict(simulated=False)

    @property
    def beats_chance(self) -> bool:
        """By both tests, where there are two."""
        p_values = [p for p in (self.p_value, self.p_value_shifted) if p is not None]
        ahead = (self.improvement_over_chance or 0) > 0
        return ahead and all(p < 0.05 for p in p_values)

    @property
    def lacks_hours(self) -> bool:
        """For those who are judged by a rate: detectors, on recordings."""
        return bool(self.szcore and self.rate() and not self.enough_hours)

    def rate(self, level: "Scores | SuspectScores | None" = None) -> str:
        """False alarms a day. From too few hours it is only their interval."""
        level = level or self
        if math.isnan(level.false_alarms_per_day):
            return ""
        if self.enough_hours:
            return f"{level.false_alarms_per_day:.1f}"
        low, high = level.false_alarms_per_day_ci
        return f"{low:.{int(0 < low < 10)}f} to {high:.{int(high < 10)}f}"

    def _a_day(self, level: "Scores | SuspectScores") -> str:
        return f" ({self.rate(level)} a day)" if self.rate(level) else ""

    def verdict(self, simulated: bool) -> str:
        """The result in a few sentences."""
        opening = "On simulated EEG, the model" if simulated else "The model"
        sentences = [f"{opening} {self._outcome()}."]
        if self.lacks_hours:
            sentences.append(
                f"That is {self.rate()} false alarms a day, at 95% confidence: a rate takes"
                f" {self.hours_needed:.0f} h of signal."
            )
        if lower := self.suspect:
            sentences.append(
                f"It suspected {lower.seizures_found}, with"
                f" {counted(lower.false_alarms, 'false suspect')}"
                f"{self._a_day(lower)}."
            )
        if self.p_value is not None and not math.isnan(self.p_value):
            sentences.append(self._against_chance())
        if paper := self.every_seizure:
            sentences.append(
                f"Counting seizures within clusters too, as the paper did, gives"
                f" {paper.seizures_found} of {paper.seizure_count} and an improvement over chance"
                f" of {paper.improvement_over_chance:.2f}, which needs no foresight."
            )
        if self.labelled_seizures not in (None, self.seizure_count):
            sentences.append(
                "SzCORE's rules join seizures that are close and split long ones; as labelled, it"
                f" found {self.labelled_seizures_found} of {self.labelled_seizures}."
            )
        if self.borrowed_baselines:
            sentences.append(
                f"{counted(self.borrowed_baselines, 'file')} began too near a seizure to learn a"
                " baseline, and took it from the same patient's other files."
            )
        if self.no_signal_fraction > 0.05:
            sentences.append(f"There was no signal for {self.no_signal_fraction:.0%} of the time.")
        return " ".join(sentences)

    def by_data_set(self) -> str:
        """A table, if there are several."""
        rows: list[list[object]] = [
            ["", "found", "of", "false alarms", "a day", "hours", "median delay (s)"]
        ]
        if self.suspect:
            rows[0] += ["suspected", "false suspects", "a day"]
        for name, own in (self.data_sets or {}).items():
            delay = "" if own.median_delay_s is None else f"{own.median_delay_s:.1f}"
            counts = [own.seizures_found, own.seizure_count, own.false_alarms]
            rows.append([name, *counts, own.rate(), f"{own.hours:.1f}", delay])
            if lower := own.suspect:
                rows[-1] += [lower.seizures_found, lower.false_alarms, own.rate(lower)]
        return table(rows) if self.data_sets else ""

    def _outcome(self) -> str:
        found, predicts = self.seizures_found, self.chance_sensitivity is not None
        if self.other_clips is not None:
            kind = "pre-ictal" if predicts else "seizure"
            return (
                f"raised an alarm on {found} of {self.seizure_count} {kind} clips, and on"
                f" {self.false_alarms} of the {self.other_clips} others"
            )
        cost = f"with {counted(self.false_alarms, 'false alarm')} in {self.hours:.1f} h"
        if predicts:
            return (
                f"predicted {found} of {counted(self.seizure_count, 'lead seizure')}, {cost} and"
                f" {self.time_in_warning:.0%} of the time in warning"
            )
        if self.enough_hours:
            cost += self._a_day(self)
        if self.median_delay_s is not None:
            cost += f" and a median delay of {self.median_delay_s:.1f} s"
        return f"detected {found} of {counted(self.seizure_count, 'seizure')}, {cost}"

    def _against_chance(self) -> str:
        evidence = f"p = {self.p_value:.2g}"
        if self.p_value_shifted is not None:
            evidence += f"; {self.p_value_shifted:.2g} with the alarms shifted in time"
        verdict = "better than chance" if self.beats_chance else "no better than chance"
        return (
            f"That is {verdict}: random alarms would reach {self.chance_sensitivity:.0%}"
            f" ({evidence})."
        )
