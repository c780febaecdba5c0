"""edge.bench"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import PathLike, read_options
from edge.api.shared import (
    CROSS_TARGETS,
    as_model,
    build_for,
    is_edge_model,
    is_port,
    name_of,
    refuse_beside_elf,
    refuse_cflags,
    refuse_leaf_bits,
)
from edge.common import console
from edge.common.arrays import Counts
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import SignalOptions
from edge.device.board.boards import find_board
from edge.device.board.remote import connect
from edge.device.processor.bench import bench_model, bench_program, sample_recording
from edge.device.processor.costs import Bench
from edge.device.processor.program import Program, build_program, read_program
from edge.device.processor.toolchain import CPUS, Build, Cpu
from edge.device.profile import cycle_margin_of
from edge.device.worst_case.device_calls import OTHER_CALLS
from edge.device.worst_case.limits import Limits
from edge.device.worst_case.on_board import bench_board, cpu_of
from edge.device.worst_case.worst import dearest_frames, with_worst_cases
from edge.native.runtime import Model
from edge.recordings.recording import ReadOptions
from edge.recordings.sources import RecordingLike, as_signal

_Signal = Callable[[Model], tuple[Counts | None, float | None]]


def signal_for_bench(
    model: Model, recording: RecordingLike | None, options: ReadOptions
) -> tuple[Counts | None, float | None]:
    """The start of the recording's signal, and the share of all its frames that are open."""
    if recording is None:
        return None, None
    source, signal = as_signal(recording, replace(options, without_side=True))
    return sample_recording(model, signal, source.path)


def _bench_bare(model: Any, input: Any, leaf_bits: Any, build: Build) -> Bench:
    from edge.compiler.standalone import load_quantized
    from edge.device.processor.tree_bench import bench_trees

    return bench_trees(load_quantized(model, input, leaf_bits), build, searches=True)


def own_program(elf: Path, model: Model, margin: float) -> Program:
    program = read_program(elf, model)
    if (held := program.model).id != model.id:
        console.warn(f"{elf} holds this model adapted to {held.rate_hz} Hz, and that is measured.")
    return replace(program, cpu=program.cpu.with_margin(margin))


def _bench_program(program: Program, signal: _Signal) -> Bench:
    counts, open_share = signal(program.model)
    cost = bench_program(program, counts, open_share)
    return with_worst_cases(cost, dearest_frames(program, counts))


def _bench_build(model: Model, build: Build, signal: _Signal) -> Bench:
    """The bytes are those of a program that only makes frames."""
    counts, open_share = signal(model)
    program = build_program(model, build, with_device=True, more=OTHER_CALLS)
    cost = bench_model(model, build, counts, open_share)
    return with_worst_cases(cost, dearest_frames(program, counts))


def _bench_board(port: str, named: Model, build: Build, signal: _Signal) -> Bench:
    with connect(port) as device:
        model, build = device.as_held(named), replace(build, cpu=cpu_of(device))
    counts, open_share = signal(model)
    frames = dearest_frames(build_program(model, build, with_device=False), counts)
    cost = with_worst_cases(bench_model(model, build, counts, open_share), frames, all_calls=False)
    with connect(port) as device:
        return replace(cost, board=bench_board(device, frames, counts))


def _cpu_for(target: Cpu, board: str | None, profile: PathLike | None) -> Cpu:
    if board:
        chosen = find_board(board)
        if target not in (chosen.cpu, CPUS["cortex-m4"]):
            raise EdgeError(f"{chosen.name} has a {chosen.cpu.name}. Leave out --target.")
        target, profile = chosen.cpu, profile or chosen.folder / "power.toml"
    return target.with_margin(cycle_margin_of(Path(profile))) if profile else target


def _refuse_for_a_port(port: str, **given: object) -> None:
    for name in (name for name, value in given.items() if value is not None):
        raise EdgeError(
            f"--{name.replace('_', '-')} cannot be used with the board on {port}, which tells only"
            " its own cycles. Leave it out, or give --elf that board's program."
        )


@public
def bench(
    model: Any,
    recording: RecordingLike | None = None,
    *,
    target: str = "cortex-m4",
    compiler: str = "clang",
    optimize: str = "speed",
    cflags: str | Sequence[str] = (),
    elf: PathLike | None = None,
    board: str | None = None,
    profile: PathLike | None = None,
    input: str = "int16",
    leaf_bits: int = 16,
    max_flash: int | None = None,
    max_ram: int | None = None,
    max_cycles: int | None = None,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Bench:
    """Flash, RAM, stack and instructions, stage by stage, and the worst case of each call.

    Args:
        model: A path, `builtin:scalp-v3`, a Model, a result that has one, or a bare tree model.
        recording: It gives the share of the time that the gate is open, and so the mean cost.
        target: A processor such as "cortex-m4", or a board's serial port or URL.
        elf: Your own linked program, whose library is then measured in place of a target.
        board: Its processor is the target, and its power.toml adds a margin to the cycles.
        profile: Your own power.toml, for that margin.
        leaf_bits: For a bare tree model, 8 or 16, as in `compile_trees`.
    """

    def signal(model: Model) -> tuple[Counts | None, float | None]:
        return signal_for_bench(model, recording, read_options(reading, model))

    with console.reporting(progress):
        over_link, is_pipeline = is_port(target, CROSS_TARGETS), bool(elf) or is_edge_model(model)
        refuse_cflags(cflags, target)
        refuse_beside_elf(
            elf, (target, compiler, optimize) != ("cortex-m4", "clang", "speed") or bool(cflags)
        )
        if is_pipeline:
            refuse_leaf_bits(leaf_bits, model)
        elif over_link or recording is not None:
            raise EdgeError(
                f"{name_of(model)} is a bare tree model, which takes no recording and no board."
                " Choose an emulated target."
            )
        if over_link:
            _refuse_for_a_port(
                target, max_flash=max_flash, max_ram=max_ram, board=board, profile=profile
            )
        build = build_for("cortex-m4" if over_link else target, compiler, optimize, cflags)
        build = replace(build, cpu=_cpu_for(build.cpu, board, profile))
        if elf:
            program = own_program(Path(elf), as_model(model), build.cpu.cycle_margin)
            if board and not program.cpu.name.startswith(build.cpu.name.removesuffix("plus")):
                raise EdgeError(
                    f"{elf} is for a {program.cpu.name}, which {board} does not have. Give your own"
                    " --profile in place of --board."
                )
            cost = _bench_program(program, signal)
        elif not is_pipeline:
            cost = _bench_bare(model, input, leaf_bits, build)
        elif over_link:
            cost = _bench_board(target, as_model(model), build, signal)
        else:
            cost = _bench_build(as_model(model), build, signal)
        for call in ("edge_queue_run", "edge_device_run") if elf and max_cycles else ():
            if call in cost.worst_calls and cost.worst_calls[call].cycles > (max_cycles or 0):
                console.warn(
                    f"--max-cycles holds edge_push alone. {call} takes more than that limit."
                )
    return replace(cost, over_budget=Limits(build, max_flash, max_ram, max_cycles).broken_by(cost))
