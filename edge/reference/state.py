"""Twin of edge_restore, for a detector of format 4 between two frames."""

from collections import defaultdict

import numpy as np

from edge.common.errors import EdgeError
from edge.model.format import SLOW_FRAME
from edge.model.frames import CAUSES
from edge.model.state import state_fields
from edge.reference.classify.alarm import Alarm
from edge.reference.input.contact import Contact, SlowFrame
from edge.reference.pipeline import Twin
from edge.reference.relative.relative import Relative
from edge.reference.relative.rhythm import Rhythm
from edge.reference.relative.side import MEAN_SHIFTS

_Saved = dict[str, list[int]]
"""One stage's fields, by name."""


def _rows(values: list[int], length: int) -> list[list[int]]:
    rows: list[list[int]] = np.reshape(values, (-1, length)).tolist()
    return rows


def _restore_contact(contact: Contact, saved: _Saved) -> None:
    assert contact.stuck
    contact.past = saved["samples"][: len(contact.past)]
    contact.last, contact.settle_left = saved["last"][0], saved["settle_left"][0]
    contact.cause, contact.gaps.run = CAUSES[saved["cause"][0]], saved["gap_run"][0]
    contact.stuck.lag, contact.stuck.frames = saved["stuck_lag"][0], saved["second_half"][0]


def _restore_alarm(alarm: Alarm, fields: _Saved) -> None:
    """The C's counters become times before `alarm.now`, which is 0."""
    model, saved = alarm.model, {name: values[0] for name, values in fields.items()}
    alarm.level, alarm.evidence = saved["level"], saved["evidence"]
    alarm.sensitivity, alarm.owed_frames = saved["sensitivity"], saved["owed_frames"]
    alarm.put_off_steps = saved["put_off_steps"]
    alarm.last_calm, alarm.warning_ends = -saved["warning_frames"], saved["warning_left"]
    alarm.last_strong, alarm.unseen_frames = -saved["weak_frames"], saved["blind_frames"]
    alarm.last_suspect = saved["suspect_left"] - model.warning_frames
    if saved["span"]:
        alarm.event_start = 1 - saved["span"]
        alarm.last_fired = saved["gap_left"] - model.gap_frames
    if saved["last_score"]:
        alarm.standing_score = saved["last_score"] - 2**31


def _restore_relative(relative: Relative, saved: _Saved) -> None:
    frames = _rows(saved["samples"], SLOW_FRAME)
    relative.recent.extend(map(SlowFrame, frames, saved["amplitudes"], saved["lines"]))
    relative.recent.rotate(-saved["oldest"][0])
    relative.means_q8 = _rows(saved["means"] + saved["later_means"], len(MEAN_SHIFTS))
    relative.before = saved["before"]
    relative.frames, relative.rhythm_age = saved["frames"][0], saved["rhythm_age"][0]


def _restore_baselines(relative: Relative, saved: _Saved, muscle: _Saved) -> None:
    baseline = relative.baseline
    baseline.levels_q4, baseline.age = saved["levels"], saved["age"][0]
    baseline.above, baseline.below = saved["above"][0], saved["below"][0]
    if saved["earlier_age"][0]:
        baseline.earlier = saved["earlier_levels"], saved["earlier_age"][0]
    if relative.muscle:
        relative.muscle.quiet_q4, relative.muscle.age = muscle["quiet"][0], muscle["age"][0]
        relative.muscle.tally = muscle["tally"][0]


def _restore_spectrum(relative: Relative, saved: _Saved) -> None:
    steadiness, novelty = relative.steadiness, relative.novelty
    assert steadiness and novelty
    peak_share, peak_bin = saved["peak_share"][0], saved["peak_bin"][0]
    relative.rhythm = Rhythm(saved["bands"], saved["total"][0], peak_share, peak_bin, power=[])
    steadiness.means_q15 = saved["shares"]
    steadiness.likeness_q11, steadiness.peak = saved["likeness"][0], saved["steady_peak"][0]
    novelty.usual, novelty.age = saved["usual"], saved["usual_age"][0]
    novelty.excess, novelty.spread = saved["excess"], saved["spread"][0]
    novelty.height, novelty.sharpness = saved["height"][0], saved["sharpness"][0]
    novelty.peak_bin, novelty.jump = saved["new_peak"][0], saved["jump"][0]


def _restore_sides(twin: Twin, saved: _Saved) -> None:
    for at, side in enumerate(twin.sides):
        side.means_q8 = _rows(saved["side_means"], len(MEAN_SHIFTS))[at]
        side.value, side.frames = saved["side_value"][at], saved["side_frames"][at]
        side.frames_left = saved["side_frames_left"][at]


def restore(twin: Twin, state: bytes) -> None:
    """For a new twin. It checks no value, so give it a state that the core takes for this model."""
    assert twin.model.format4 and twin.contact and twin.relative
    stages: dict[str, _Saved] = defaultdict(lambda: defaultdict(list))
    for field in state_fields(twin.model):
        stages[field.stage][field.name] += field.read(state)
    saved = stages["input"]
    if saved["filled"][0]:
        raise EdgeError("This state was saved within a frame. Give one from between two frames.")
    twin.frames, twin.silent_frames = saved["second_half"][0], saved["silent_frames"][0]
    twin.lead_is_off, twin.alarm.after_no_signal = (
        bool(saved["lead_off"][0]),
        twin.silent_frames > 0,
    )
    twin.input.offset_q7 = saved["offset"][0] if saved["primed"][0] else None
    _restore_contact(twin.contact, saved)
    _restore_alarm(twin.alarm, stages["alarm"])
    _restore_relative(twin.relative, stages["relative"])
    _restore_baselines(twin.relative, stages["baseline"], stages["muscle"])
    _restore_spectrum(twin.relative, stages["rhythm"])
    _restore_sides(twin, stages["relative"])
