"""What each frame is, on the patient's clock."""

import numpy as np

from edge.common.arrays import Array, Floats
from edge.model.settings import Labels, Task
from edge.scoring.timeline import Timeline

NEGATIVE, POSITIVE, UNUSED = 0, 1, 2


def frames_between(time_s: Floats, start_s: float, end_s: float) -> slice:
    """The frames that end after `start_s` and no later than `end_s`."""
    first, end = np.searchsorted(time_s, [start_s, end_s], "right").tolist()
    return slice(first, end)


def seizure_stretch(
    onset_s: float, end_s: float, task: Task, labels: Labels
) -> tuple[float, float]:
    """The time that belongs to a seizure: for prediction, its pre-ictal and ictal time."""
    if task == "detect":
        return onset_s, max(end_s, onset_s + 0.5)
    return onset_s - labels.preictal_gap_s - labels.preictal_s, end_s + labels.postictal_s


def frame_labels(timeline: Timeline, time_s: Floats, task: Task, labels: Labels) -> Array:
    result = np.full(len(time_s), POSITIVE if timeline.positive else NEGATIVE, np.int8)
    for seizure in timeline.seizures:
        stretch = seizure_stretch(seizure.onset_s, seizure.end_s, task, labels)
        result[frames_between(time_s, *stretch)] = POSITIVE if task == "detect" else UNUSED
    if task == "detect":
        return result
    for seizure in timeline.scored:
        end_s = seizure.onset_s - labels.preictal_gap_s
        result[frames_between(time_s, end_s - labels.preictal_s, end_s)] = POSITIVE
    for seizure in timeline.seizures:
        ictal = frames_between(time_s, seizure.onset_s, seizure.end_s + labels.postictal_s)
        result[ictal] = POSITIVE if labels.learn_ictal else UNUSED
    return result
