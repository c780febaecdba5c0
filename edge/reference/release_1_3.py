"""What a board of release 1.3 made of a clip, with the wrong rule that `Alarm` describes."""

import numpy as np

from edge.common.arrays import Array, Counts
from edge.model.format import ModelData
from edge.model.side import feeding
from edge.reference.pipeline import Twin
from edge.reference.state import restore


def frames_of_release_1_3(
    model: ModelData, state: bytes, counts: Counts, steps: list[tuple[int, int]], sides: Array
) -> Array:
    """The frames that follow `state`, which is as `restore` needs it. `steps` are each frame from
    which the sensitivity was another, and that step. `sides` has a row for each frame."""
    twin = Twin(model, as_release_1_3=True)
    restore(twin, state)
    first, parts, at = twin.frames, [], 0
    push = feeding(twin.push, twin.set_sides, model, sides, first)
    for frame, step in steps:
        end = model.samples_in(first + frame) - model.samples_in(first)
        parts.append(push(counts[at:end])[0])
        twin.alarm.sensitivity, at = step, end
    return np.concatenate([*parts, push(counts[at:])[0]])
