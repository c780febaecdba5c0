"""edge.bench"""

from collections.abc import Sequence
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
)
from edge.common import console
from edge.common.arrays import Counts
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import SignalOptions
from edge.device.board.bench import bench_board
from edge.device.board.remote import connect
from edge.device.processor.bench import bench_model, bench_program, sample_recording
from edge.device.processor.costs import Bench
from edge.device.processor.limits import Limits
from edge.device.processor.program import read_program
from edge.native.runtime import Model
from edge.recordings.recording import ReadOptions
from edge.recordings.sources import RecordingLike, as_signal


def signal_for_bench(
    model: Model, recording: RecordingLike | None, options: ReadOptions
) -> tuple[Counts | None, float | None]:
    """The start of the recording's signal, and the share of all its frames that are open."""
    if recording is None:
        return None, None
    source, signal = as_signal(recording, replace(options, without_side=True))
    return sample_recording(model, signal, source.path)


def _bench_bare(
    model: Any, input: Any, target: str, compiler: str, optimize: str, cflags: Any
) -> Bench:
    from edge.compiler.standalone import load_quantized
    from edge.device.processor.tree_bench import bench_trees

    return bench_trees(load_quantized(model, input), build_for(target, compiler, optimize, cflags))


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
    input: str = "int16",
    max_flash: int | None = None,
    max_ram: int | None = None,
    max_cycles: int | None = None,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Bench:
    """Flash, RAM, stack and instructions, stage by stage.

    Args:
        model: A path, `builtin:scalp-v3`, a Model, a result that has one, or a bare tree model.
        recording: It gives the share of the time that the gate is open, and so the mean cost.
        target: A processor such as "cortex-m4", or a board's serial port or URL.
        elf: Your own linked program, whose library is then measured in place of a target.
    """
    with console.reporting(progress):
        over_link = is_port(target, CROSS_TARGETS)
        refuse_cflags(cflags, target)
        refuse_beside_elf(
            elf, (target, compiler, optimize) != ("cortex-m4", "clang", "speed") or bool(cflags)
        )
        if elf:
            program = read_program(Path(elf), as_model(model))
            options = read_options(reading, program.model)
            cost = bench_program(program, *signal_for_bench(program.model, recording, options))
        elif not is_edge_model(model):
            if over_link or recording is not None:
                raise EdgeError(
                    f"{name_of(model)} is a bare tree model, which takes no recording and no board."
                    " Choose an emulated target."
                )
            cost = _bench_bare(model, input, target, compiler, optimize, cflags)
        else:
            loaded, board = as_model(model), None
            options = read_options(reading, loaded)
            if over_link:
                with connect(target) as device:
                    loaded = device.as_held(loaded)
                    counts, open_share = signal_for_bench(loaded, recording, options)
                    cpu, board = bench_board(device, loaded, counts)
                target = cpu.name
            else:
                counts, open_share = signal_for_bench(loaded, recording, options)
            build = build_for(target, compiler, optimize, cflags)
            cost = replace(bench_model(loaded, build, counts, open_share), board=board)
    limits = Limits(build_for(target, compiler, optimize), max_flash, max_ram, max_cycles)
    return replace(cost, over_budget=limits.broken_by(cost))
