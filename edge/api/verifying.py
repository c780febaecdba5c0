"""edge.verify"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from edge.api.recordings import read_options
from edge.api.shared import (
    CROSS_TARGETS,
    ModelLike,
    as_model,
    build_for,
    is_port,
    refuse_cflags,
)
from edge.common import console
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import SignalOptions
from edge.device.board.remote import connect
from edge.device.processor.emulator import EmulatedCore, link_model
from edge.device.processor.verify import Push, Verification, compare, host_target
from edge.native.runtime import Model, data_of
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Seizure, Signal
from edge.recordings.sources import Recording, RecordingLike, as_signal
from edge.simulation.eeg import RATE_HZ, sample_eeg


def _compare(
    name: str, model: Model, push: Push, signal: Signal, seconds: float, step: int
) -> Verification:
    length = int(seconds * model.rate_hz + 1e-6)
    blocks = count_blocks(signal, data_of(model), 0, length)
    parts = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
    return compare(name, model, push, console.progress(parts, -(-length // step), "comparing"))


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


def _simulated_seizure() -> Recording:
    return Recording(sample_eeg(seconds=300, seizures=[Seizure(onset_s=200, end_s=260)]), RATE_HZ)


@public
def verify(
    model: ModelLike,
    recording: RecordingLike | None = None,
    *,
    target: str = "host",
    compiler: str = "clang",
    optimize: str = "speed",
    cflags: str | Sequence[str] = (),
    seconds: float | None = None,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Verification:
    """Compares a target with the Python twin, in every value of every frame.

    Args:
        recording: A path, a Recording, an MNE Raw or an array. By default, simulated EEG.
        target: "host", a processor such as "cortex-m4", or a board's serial port or URL.
        seconds: Compare only so much of the start.
    """
    with console.reporting(progress):
        over_link, loaded = is_port(target, ("host", *CROSS_TARGETS)), as_model(model)
        refuse_cflags(cflags, target)
        if recording is None:
            console.say("Comparing on five minutes of simulated EEG, with a seizure.")
            recording = _simulated_seizure()
        source, signal = as_signal(recording, read_options(reading, loaded))
        duration_s = signal.length / signal.rate_hz
        duration_s = duration_s if seconds is None else min(seconds, duration_s)
        if not duration_s >= 0.5:
            raise EdgeError(
                f"{source.path} is shorter than one frame, so there is nothing to compare. Check"
                " --rate."
            )
        if over_link:
            return _verify_board(target, loaded, signal, duration_s)
        if target == "host":
            push = host_target(loaded)
        else:
            build = build_for(target, compiler, optimize, cflags)
            push = EmulatedCore(loaded, link_model(loaded, build, batch=True), build.cpu).push
        return _compare(target, loaded, push, signal, duration_s, 32768)
