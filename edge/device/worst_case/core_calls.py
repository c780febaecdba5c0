"""The other calls of edge.h, each after the dearest frames."""

from itertools import product

import numpy as np

from edge.device.conformance.queue import Queue, length_for_a_frame
from edge.device.conformance.trial import Trial
from edge.device.processor.core import EDGE, Argument, Skewed
from edge.device.worst_case.frames import Frame, Frames
from edge.model.format import STEPS
from edge.model.frames import FRAME
from edge.native.runtime import state_bytes

_QUERIES = ("edge_frame", "edge_is_learning", "edge_warning_seconds", "edge_muscle_warns")
_GOING_ON = ("edge_restore", "edge_resume", "edge_recover")


def _call(frames: Frames, given: str, function: str, *arguments: Argument) -> None:
    frames.machine.input = given
    if frames.core.has(function):
        frames.core.call(function, *arguments)
    frames.machine.input = None


def _small_calls(frames: Frames, frame: Frame) -> None:
    core, any_time = frames.core, "any"
    frames.go_to(frame)
    for query in (*_QUERIES, "edge_lead_off"):
        _call(frames, any_time, query, EDGE)
    _call(frames, any_time, "edge_row", EDGE, bytes(4))
    _call(frames, any_time, "edge_frame_cause", bytes(FRAME.itemsize - 1) + bytes([frame.flags]))
    for step in STEPS:
        _call(frames, any_time, "edge_set_sensitivity", EDGE, step)
    for index in range(len(core.data.sides) + 1):
        _call(frames, any_time, "edge_set_side", EDGE, index, 1)
        _call(frames, any_time, "edge_side_is_missing", EDGE, index)
    for status in range(-12, 1):
        _call(frames, any_time, "edge_status_name", status)


def _states(frames: Frames, frame: Frame) -> None:
    """A state of format 1 takes longest when the next frame lacks one sample."""
    core, size = frames.core, state_bytes(frames.core.model)
    for skew, given in enumerate(("a state at an even address", "a state at an odd address")):
        frames.go_to(frame)
        core.push(np.resize(frame.samples, frames.signals.frame - 1))
        _call(frames, given, "edge_save", EDGE, Skewed(bytes(size), skew), size)
        state = bytearray(size)
        _call(frames, given, "edge_save", EDGE, state, size)
        for function in _GOING_ON if any(state) else ():
            _call(frames, given, function, EDGE, Skewed(bytes(state), skew), size)


def _opening(frames: Frames) -> None:
    core, model = frames.core, bytes(frames.core.model)
    memory = bytes(core.memory_bytes), core.memory_bytes
    _call(frames, "this model", "edge_model_open", bytes(4), *memory)
    _call(frames, "this model", "edge_model_self_test", *memory)
    _call(frames, "this model", "edge_inspect", model, len(model), bytes(24))
    _call(frames, "this model", "edge_open", bytes(4), model, len(model), *memory)


def _queue(frames: Frames, t: Trial) -> None:
    """A frame that lies across the end of the ring is pushed in two parts."""
    machine, length = frames.machine, length_for_a_frame(t.built_in)
    machine.input = f"a queue of {length}"
    queue = Queue(t, lambda _: None, length)
    for frame in 8 * frames.dearest()[:3]:
        frames.go_before(frame)
        queue.put_at_once(frame.samples)
        machine.input = frames.in_words(frame)
        with frames.gate():
            machine.run("edge_queue_run", queue.address, frames.core.edge)
    machine.input = "any"
    queue.push(np.zeros(length + 1, np.int32))


def _small_blocks(frames: Frames) -> None:
    """They take paths of their own."""
    for frame, block in product(frames.dearest(), (1, 9)):
        frames.go_before(frame)
        frames.machine.input = f"{block} at a time of {frames.in_words(frame)}"
        with frames.gate():
            frames.core.push(frame.samples, block)
        frames.machine.input = None


def run_core_calls(frames: Frames, t: Trial) -> None:
    _small_blocks(frames)
    for frame in frames.dearest(in_all=False):
        _small_calls(frames, frame)
        _states(frames, frame)
    _opening(frames)
    if all(map(frames.core.has, ("edge_queue_init", "edge_queue_put", "edge_queue_run"))):
        _queue(frames, t)
