"""edge.verify"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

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
from edge.device.processor.verify import Push, Verification, compare, host_target, with_leaves_tried
from edge.native.runtime import Model, data_of
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Seizure, Signal
from edge.recordings.sources import Recording, RecordingLike, as_signal
from edge.simulation.eeg import RATE_HZ, sample_eeg

_SIMULATED_S, _LEARNING_S = 300, 12


def _compare(
    name: str,
    model: Model,
    push: Push,
    signal: Signal,
    seconds: float,
    step: int,
    has_rows: bool = True,
) -> Verification:
    length = int(seconds * model.rate_hz + 1e-6)
    blocks = count_blocks(signal, data_of(model), 0, length)
    parts = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
    return compare(
        name, model, push, console.progress(parts, -(-length // step), "comparing"), has_rows
    )


def _verify_board(port: str, named: Model, signal: Signal, seconds: float) -> Verification:
    with connect(port) as device:
        model = device.as_held(named)

        def replay() -> Verification:
            device.start_replay(model)
            return _compare(port, model, device.replay, signal, seconds, 4096)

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
        _compare(name, program.model, core.push, signal, seconds, 32768, core.has_rows), core
    )


def _simulated_seizure(seconds: float) -> Recording:
    """It begins two thirds of the way in, or once a baseline can have been learnt."""
    length_s = max(math.ceil(min(seconds, _SIMULATED_S)), 2 * _LEARNING_S)
    onset_s = 2 * length_s // 3 if seconds >= 2 * _LEARNING_S else _LEARNING_S
    return Recording(sample_eeg(length_s, [Seizure(onset_s, onset_s + 60)]), RATE_HZ)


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
            recording = _simulated_seizure(seconds or _SIMULATED_S)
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
            push = host_target(loaded)
        else:
            build = build_for(target, compiler, optimize, cflags)
            push = EmulatedCore(loaded, link_model(loaded, build, batch=True), build.cpu).push
        return _compare(target, loaded, push, signal, duration_s, 32768)
