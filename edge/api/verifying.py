"""edge.verify"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from edge.api.recordings import PathLike, read_options
from edge.api.shared import (
    CROSS_TARGETS,
    ModelLike,
    as_model,
    build_for,
    is_port,
    refuse_beside_elf,
    refuse_cflags,
)
from edge.common import console
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import SignalOptions
from edge.device.board.remote import connect
from edge.device.processor.emulator import EmulatedCore, link_model
from edge.device.processor.program import ProgramCore, read_program
from edge.device.processor.verify import Verification, compare, with_leaves_tried
from edge.model.side import Push, SetSides, feeding
from edge.native.runtime import Model, data_of, push_for_rows, set_sides
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Seizure, Signal
from edge.recordings.side import side_values
from edge.recordings.sources import Recording, RecordingLike, as_signal
from edge.simulation.eeg import RATE_HZ, sample_eeg

_SIMULATED_S, _LEARNING_S = 300, 12


def _compare(
    name: str,
    model: Model,
    push: Push,
    set_sides: SetSides,
    signal: Signal,
    seconds: float,
    step: int,
    has_rows: bool = True,
) -> Verification:
    length = int(seconds * model.rate_hz + 1e-6)
    blocks = count_blocks(signal, data_of(model), 0, length)
    parts = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
    sides = side_values(signal)
    target = feeding(push, set_sides, data_of(model), sides)
    counted = console.progress(parts, -(-length // step), "comparing")
    return compare(name, model, target, counted, has_rows, sides)


def _verify_board(port: str, named: Model, signal: Signal, seconds: float) -> Verification:
    with connect(port) as device:
        model = device.as_held(named)

        def replay() -> Verification:
            device.start_replay(model)
            return _compare(port, model, device.replay, device.set_sides, signal, seconds, 4096)

        result, status = device.surviving_resets(replay), device.refresh()
        return replace(
            result,
            board=status.board,
            retries=device.link.retries,
            stack_bytes_seen=status.stack_used,
            _stack_bytes=status.stack_bytes,
        )


def _verify_program(path: Path, model: Model, signal: Signal, seconds: float) -> Verification:
    core = ProgramCore(program := read_program(path, model))
    name = f"{path}, on {program.cpu.name}"
    return with_leaves_tried(
        _compare(
            name, program.model, core.push, core.set_sides, signal, seconds, 32768, core.has_rows
        ),
        core,
    )


def _simulated_seizure(seconds: float, sides: Sequence[str]) -> Recording:
    """It begins two thirds of the way in, or once a baseline can have been learnt. Each side input
    is noise of every size, and is lost for a while in the seizure."""
    length_s = max(math.ceil(min(seconds, _SIMULATED_S)), 2 * _LEARNING_S)
    onset_s = 2 * length_s // 3 if seconds >= 2 * _LEARNING_S else _LEARNING_S
    random, shape = np.random.default_rng(0), (len(sides), 2 * length_s)
    noise = np.rint(random.uniform(-1, 1, shape) * 2 ** random.uniform(0, 15, shape))
    noise[:, 2 * onset_s + 20 :][:, :20] = np.nan
    microvolts = sample_eeg(length_s, [Seizure(onset_s, onset_s + 60)])
    return Recording(microvolts, RATE_HZ, side=dict(zip(sides, noise, strict=True)))


@public
def verify(
    model: ModelLike,
    recording: RecordingLike | None = None,
    *,
    target: str = "host",
    compiler: str = "clang",
    optimize: str = "speed",
    cflags: str | Sequence[str] = (),
    elf: PathLike | None = None,
    seconds: float | None = None,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Verification:
    """Compares a target with the Python twin, in every value of every frame.

    Args:
        recording: A path, a Recording, an MNE Raw or an array. By default, simulated EEG.
        target: "host", a processor such as "cortex-m4", or a board's serial port or URL.
        elf: Your own linked program, whose library is then run in place of a target.
        seconds: Compare only so much of the start.
    """
    with console.reporting(progress):
        over_link, loaded = is_port(target, ("host", *CROSS_TARGETS)), as_model(model)
        refuse_cflags(cflags, target)
        refuse_beside_elf(elf, target != "host" or compiler != "clang" or optimize != "speed")
        if recording is None:
            console.say("Comparing on simulated EEG, with a seizure.")
            recording = _simulated_seizure(seconds or _SIMULATED_S, loaded.side_names)
        source, signal = as_signal(recording, read_options(reading, loaded))
        duration_s = signal.length / signal.rate_hz
        duration_s = duration_s if seconds is None else min(seconds, duration_s)
        if not duration_s >= 0.5:
            raise EdgeError(
                f"{source.path} is shorter than one frame, so there is nothing to compare. Check"
                " --rate."
            )
        if elf:
            return _verify_program(Path(elf), loaded, signal, duration_s)
        if over_link:
            return _verify_board(target, loaded, signal, duration_s)
        if target == "host":
            stream = loaded.stream()
            push = partial(push_for_rows, stream, kind="features")
            return _compare(
                target, loaded, push, partial(set_sides, stream), signal, duration_s, 32768
            )
        build = build_for(target, compiler, optimize, cflags)
        core = EmulatedCore(loaded, link_model(loaded, build, batch=True), build.cpu)
        return _compare(target, loaded, core.push, core.set_sides, signal, duration_s, 32768)
