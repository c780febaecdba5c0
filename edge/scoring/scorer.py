"""Choosing the measures that suit the task and the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.model.frames import FRAME_S, WARNING
from edge.model.settings import Labels, Task
from edge.scoring.clips import clip_counts, clip_measures
from edge.scoring.detection import detection_measures, szcore
from edge.scoring.frames import frame_measures
from edge.scoring.outcome import Outcome
from edge.scoring.prediction import prediction_measures, tally
from edge.scoring.statistics import rate_interval, share


@dataclass(frozen=True)
class Scorer:
    task: Task
    labels: Labels
    warning_s: float

    def merit(self, outcomes: list[Outcome]) -> tuple[float, float]:
        """The one number that calibration maximises, and the time in warning."""
        warned = sum(int(np.count_nonzero(o.has(WARNING) & o.counted)) for o in outcomes)
        rho = share(warned, sum(int(np.count_nonzero(o.counted)) for o in outcomes))
        if outcomes[0].timeline.is_clip:
            found, seizures, false, others = clip_counts(outcomes)
            if self.task == "predict":
                return share(found, seizures) - share(false, others), rho
            return share(2 * found, found + false + seizures), rho
        if self.task == "detect":
            return szcore(outcomes)["f1"], rho
        return tally(outcomes, self.labels, self.warning_s).improvement, rho

    def measures(self, outcomes: list[Outcome]) -> dict[str, Any]:
        if outcomes[0].timeline.is_clip:
            found = clip_measures(outcomes, self.task)
        elif self.task == "detect":
            found = detection_measures(outcomes)
        else:
            found = prediction_measures(outcomes, self.labels, self.warning_s)
        hours = sum(int(np.count_nonzero(o.counted)) for o in outcomes) * FRAME_S / 3600
        for name in ("delay", "lead_time"):
            if times := found.get(f"{name}s_s"):
                found[f"median_{name}_s"] = float(np.median(times))
        return {
            **found,
            "hours": hours,
            "false_alarms_per_hour": share(found["false_alarms"], hours),
            "false_alarms_per_hour_ci": rate_interval(found["false_alarms"], hours),
            "false_alarms_per_day": share(24 * found["false_alarms"], hours),
            **frame_measures(outcomes, self.task, self.labels),
        }

    def with_patients(self, outcomes: list[Outcome]) -> dict[str, Any]:
        patients = {
            patient: self.measures([o for o in outcomes if o.timeline.patient == patient])
            for patient in dict.fromkeys(o.timeline.patient for o in outcomes)
        }
        return self.measures(outcomes) | {"patients": patients}
