"""Cycles by a board's own timer."""

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.board.boards import board_names, find_board
from edge.device.board.remote import Device
from edge.device.processor.bench import BENCH_FRAMES, sample_signal
from edge.device.processor.costs import BoardCost
from edge.device.processor.toolchain import CPUS, Cpu
from edge.device.worst_case.frames import Frame, Frames
from edge.model.frames import GATE_OPEN, NO_SIGNAL, OUTLIER, has
from edge.native.runtime import Model, data_of


def cpu_of(device: Device) -> Cpu:
    """A Cortex-M4 for a board that is not one of ours."""
    name = device.status.board
    return find_board(name).cpu if name in board_names() else CPUS["cortex-m4"]


def _cycles_of(device: Device, model: Model, frame: Frame) -> tuple[int, bool]:
    """The most of that frame and of those that lead to it, and whether the classifier ran."""

    def replay() -> tuple[int, bool]:
        device.start_replay(model)
        rows = 0
        for each in frame.from_the_start():
            if each.sides:
                device.set_sides(each.sides)
            rows += len(device.replay(each.samples)[1])
        return max(cycles for cycles, _ in device.cycles), rows > 0

    return device.surviving_resets(replay)


def bench_board(device: Device, frames: Frames, counts: Counts | None) -> BoardCost:
    """The dearest frames of our own build are replayed on it."""
    model = frames.core.model
    counts = (sample_signal(model) if counts is None else counts)[
        : BENCH_FRAMES * model.rate_hz // 2
    ]
    # A louder stretch at the end opens the gate, so that there is an inference to time.
    tail = counts[-30 * model.rate_hz :]
    loud = np.clip(tail[0] + (tail.astype(np.int64) - tail[0]) * 6, -(2**23), 2**23 - 1).astype(
        np.int32
    )

    def replay() -> Array:
        device.start_replay(model)
        return device.replay(np.concatenate([counts, loud]))[0]

    records = device.surviving_resets(replay)
    (whole, classifier), status = np.array(device.cycles).T, device.refresh()
    opened, busy = (
        has(records, GATE_OPEN),
        has(records, GATE_OPEN | OUTLIER * bool(data_of(model).format4)),
    )
    calm = ~has(records, NO_SIGNAL) & ~busy
    shut_cycles = whole[calm].sum() / max(calm.sum(), 1)
    added = round(float((whole[busy] - shut_cycles).sum() / max(opened.sum(), 1)))
    worst, has_inferred = (int(whole.max()), "a frame of EEG"), bool(opened.any())
    for frame in filter(None, (*frames.dearest()[:2], frames.first_open)):
        cycles, was_open = _cycles_of(device, model, frame)
        worst, has_inferred = max(worst, (cycles, frames.in_words(frame))), has_inferred or was_open
    return BoardCost(
        name=status.board,
        cpu_hz=status.cpu_hz,
        cycles_per_second=round(2 * whole[calm].mean()) if calm.any() else None,
        cycles_per_inference=added if calm.any() and opened.any() else None,
        cycles_per_classifier_run=round(np.median(classifier[opened])) if opened.any() else None,
        worst_frame_cycles=worst[0] if has_inferred else 0,
        stack_bytes_seen=device.refresh().stack_used,
        worst_frame_input=worst[1],
    )
