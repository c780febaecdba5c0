"""edge.verify"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from edge.device.conformance.board import BoardTarget
from edge.device.conformance.frames import compare
from edge.device.conformance.result import Verification
from edge.device.conformance.signals import Signals, waking
from edge.device.conformance.suite import passes_as_release_1_3, run_suite
from edge.device.processor.core import Core
from edge.device.processor.coverage import measure, percent
from edge.device.processor.machine import Host
from edge.device.processor.program import Program, build_program, read_program
from edge.device.processor.running import ProgramEmulator
from edge.model.frames import MISSING
from edge.model.side import feeding
from edge.native.runtime import Model, data_of
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Signal
from edge.recordings.side import side_values
from edge.recordings.sources import Recording, RecordingLike, as_signal

_MOST_SIMULATED_S = 300
_ON_THE_HOST = (
    "The host's C is itself the reference for states, so this checks its frames. To test machine"
    " code, give --target cortex-m4 or --elf."
)


@dataclass(frozen=True)
class _Plan:
    signal: Signal | None
    seconds: float
    has_suite: bool
    case: str | None

    def run(self, name: str, model: Model, target: Core | BoardTarget) -> Verification:
        if self.signal is None:
            result = run_suite(name, model, target, self.case)
            if result.passed and not (result.inferences or self.case):
                raise EdgeError(
                    f"No made-up signal opens this model's gate, so its classifier on {name} could"
                    " not be compared. Give a recording that opens it."
                )
            return result
        result = self._compare(name, model, target, self.signal)
        if not self.has_suite:
            return result
        suite = run_suite(name, model, target, self.case)
        return replace(
            suite,
            frames=result.frames,
            inferences=result.inferences,
            mismatches=result.mismatches + suite.mismatches,
            first_mismatch=result.first_mismatch or suite.first_mismatch,
        )

    def run_on_any_release(
        self, name: str, model: Model, target: Core | BoardTarget
    ) -> Verification:
        """For code that this release may not have built. If that differs, all that was run is run
        again as release 1.3 would have it."""
        result = self.run(name, model, target)
        if not (result.mismatches and data_of(model).format4):
            return result
        if result.suite and not passes_as_release_1_3(model, target, result.suite.cases):
            return result
        if self.signal and not self._compare(name, model, target, self.signal, as_release_1_3=True):
            return result
        return replace(result, needs_updating=True)

    def _compare(
        self,
        name: str,
        model: Model,
        target: Core | BoardTarget,
        signal: Signal,
        as_release_1_3: bool = False,
    ) -> Verification:
        target.open()
        length, step = int(self.seconds * model.rate_hz + 1e-6), 4096
        blocks = count_blocks(signal, data_of(model), 0, length)
        parts = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
        sides = side_values(signal)
        push = feeding(target.push, target.set_sides, data_of(model), sides)
        counted = console.progress(parts, -(-length // step), "comparing")
        return compare(name, model, push, counted, sides, as_release_1_3)


def _verify_board(port: str, named: Model, plan: _Plan) -> Verification:
    with connect(port) as device:
        model = device.as_held(named)
        result = device.surviving_resets(
            lambda: plan.run_on_any_release(port, model, BoardTarget(device, model))
        )
        status = device.refresh()
        return replace(
            result,
            board=status.board,
            retries=device.link.retries,
            stack_bytes_seen=status.stack_used,
            _stack_bytes=status.stack_bytes,
        )


def _caveats_of_elf(program: Program, named: Model) -> list[str]:
    caveats = ["Only the library was run, and never your main or start-up code."]
    if (held := program.model).id != named.id:
        caveats.append(
            f"What was tested is this model as the program holds it, adapted to {held.rate_hz} Hz"
            f" and {data_of(held).uv_per_count:g} µV a count. If that is not your front end,"
            " compile the library again."
        )
    if program.is_stripped:
        caveats.append(
            "The program is stripped, so coverage is not known. What was run is the copy of each"
            " call that edge_model_keep_for_verify keeps, and under LTO main may have another."
        )
    elif program.is_merged:
        caveats.append(
            "Under LTO, what was run is the copy of each call that the linker kept. main may have"
            " another, inlined, which was not run."
        )
    return caveats


def _verify_program(name: str, program: Program, plan: _Plan, is_own: bool) -> Verification:
    """`is_own` says that the user built it."""
    machine = ProgramEmulator(program)
    run = plan.run_on_any_release if is_own else plan.run
    result = run(name, program.model, Core(program.model, machine))
    machine.check()
    caveats = [*result.caveats]
    if machine.stand_ins:
        caveats.append(
            f"The emulator stood in for {', '.join(machine.stand_ins)}. Such code needs what only"
            " your chip has, such as a ROM or a peripheral, and was not tested."
        )
    if machine.is_old:
        caveats.append(
            "The library is from release 1.2 or earlier, so only its own model's frames were"
            " tested. Compile it again."
        )
    coverage = None if program.is_stripped else measure(machine, machine.library)
    return replace(result, coverage=coverage, stand_ins=machine.stand_ins, caveats=caveats)


def _simulated(model: Model, seconds: float) -> Recording:
    """What opens the model's gate, over and over. Side inputs are noise."""
    data, length_s = data_of(model), math.ceil(min(max(seconds, 1), _MOST_SIMULATED_S))
    counts = np.resize(np.concatenate(waking(Signals(data))), length_s * data.rate_hz)
    noise = np.random.default_rng(0).integers(-999, 999, (len(data.sides), 2 * length_s))
    microvolts = np.where(counts == MISSING, np.nan, counts * data.uv_per_count)
    return Recording(microvolts, data.rate_hz, side=dict(zip(data.sides, noise, strict=True)))


def _shortfalls(result: Verification, min_inferences: int, min_coverage: float) -> list[str]:
    found = []
    if result.inferences < min_inferences:
        found.append(
            f"The classifier ran {result.inferences} times, and {min_inferences} were asked for."
        )
    if result.coverage and result.coverage.instructions < min_coverage:
        found.append(
            f"{percent(result.coverage.instructions)} of the library's instructions ran, and"
            f" {100 * min_coverage:g}% were asked for."
        )
    return found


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
    case: str | None = None,
    min_inferences: int = 0,
    min_coverage: float = 0,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Verification:
    """Tests that a target is bit-exact with the Python reference. `.passed` is the verdict.

    Args:
        recording: A path, a Recording, an MNE Raw or an array. Without one, and always with `elf`,
            the conformance suite is run.
        target: "host", a processor such as "cortex-m4", or a board's serial port or URL.
        elf: Your own linked program, whose library is then run in place of a target.
        seconds: Compare only so much of the recording's start. With no recording, so much
            simulated EEG beside the suite.
        case: Run only this case of the suite.
        min_inferences: It does not pass if the classifier ran less often.
        min_coverage: Nor if a smaller share of the library's instructions ran, from 0 to 1.
    """
    with console.reporting(progress):
        over_link, loaded = is_port(target, ("host", *CROSS_TARGETS)), as_model(model)
        refuse_cflags(cflags, target)
        refuse_beside_elf(elf, target != "host" or compiler != "clang" or optimize != "speed")
        if not 0 <= min_coverage <= 1:
            raise EdgeError(
                f"--min-coverage is a share from 0 to 1, such as 0.95, not {min_coverage:g}."
            )
        has_suite, signal, duration_s = recording is None or bool(elf or case), None, 0.0
        if recording is None and seconds is not None:
            recording = _simulated(loaded, seconds)
        if recording is not None:
            source, signal = as_signal(recording, read_options(reading, loaded))
            duration_s = signal.length / signal.rate_hz
            duration_s = duration_s if seconds is None else min(seconds, duration_s)
            if not duration_s >= 0.5:
                raise EdgeError(
                    f"{source.path} is shorter than one frame, so there is nothing to compare."
                    " Check --rate."
                )
        plan, program = _Plan(signal, duration_s, has_suite, case), None
        if elf:
            program = read_program(Path(elf), loaded)
        elif target in CROSS_TARGETS:
            build = build_for(target, compiler, optimize, cflags)
            program = build_program(loaded, build, with_device=has_suite)
        if min_coverage and (program is None or program.is_stripped):
            raise EdgeError(
                "Coverage is measured in the emulator, by a program's symbols. With --min-coverage,"
                " give --target a processor, or --elf a program that is not stripped."
            )
        if program and elf:
            result = _verify_program(f"{elf}, on {program.cpu.name}", program, plan, is_own=True)
            result = replace(result, caveats=[*result.caveats, *_caveats_of_elf(program, loaded)])
        elif program:
            result = _verify_program(target, program, plan, is_own=False)
        elif over_link:
            result = _verify_board(target, loaded, plan)
        else:
            result = plan.run(target, loaded, Core(loaded, Host()))
            result = replace(result, caveats=[*result.caveats, *[_ON_THE_HOST] * has_suite])
    return replace(result, shortfalls=_shortfalls(result, min_inferences, min_coverage))
