"""What a model costs on a processor: bytes from the linked image, instructions from running it."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from edge.common.arrays import Counts
from edge.common.errors import EdgeError
from edge.compiler.core_sources import library_stems
from edge.device.processor.core import Core
from edge.device.processor.costs import Bench, FrameCost, StageCost
from edge.device.processor.counter import STAGES, Cost, Meter, stage_of
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Image, Symbol
from edge.device.processor.linking import link_model
from edge.device.processor.program import Program
from edge.device.processor.running import ProgramEmulator
from edge.device.processor.stack import worst_stack
from edge.device.processor.toolchain import Build
from edge.model.format import Kind, field_offset
from edge.model.frames import FRAME, GATE_OPEN, NO_SIGNAL
from edge.model.memory import ram_by_stage
from edge.native.runtime import Model, data_of, head_bytes
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Signal
from edge.simulation.eeg import RATE_HZ, sample_eeg

WARM_UP_FRAMES, SHUT_FRAMES, SINGLY_FRAMES, OPEN_FRAMES = 130, 60, 4, 20
BENCH_FRAMES = WARM_UP_FRAMES + SHUT_FRAMES + SINGLY_FRAMES + OPEN_FRAMES
_CALLS_FOR_FRAMES = ("edge_model_open", "edge_push", "edge_queue_run")
_UNKNOWN_STACK = (
    "The stack is not known: the machine code has a call that cannot be followed, or a frame of no"
    " fixed size. It was seen to reach {} bytes."
)


def sample_signal(model: Model) -> Counts:
    seconds = BENCH_FRAMES // 2 + 2
    microvolts = sample_eeg(seconds)
    return model.to_counts(microvolts, RATE_HZ)


def sample_recording(model: Model, signal: Signal, source: object) -> tuple[Counts, float]:
    """The first frames with signal, and the share of all frames in which the gate is open."""
    data, stream, flags = data_of(model), model.stream(), []
    for block in count_blocks(signal, data):
        flags.append(stream.push(block).records["flags"])
    joined = np.concatenate([np.zeros(0, np.uint8), *flags])
    if not len(good := np.flatnonzero(~joined & NO_SIGNAL)):
        raise EdgeError(f"{source} has no frame with signal. Check --channel and --unit.")
    first = int(good[0])
    start, stop = data.samples_in(first), data.samples_in(min(first + BENCH_FRAMES, len(joined)))
    counts = np.concatenate(list(count_blocks(signal, data, start, stop)))
    return counts, float(np.mean(joined & GATE_OPEN != 0))


def _is_of_library(symbol: Symbol) -> bool:
    stem = re.sub(r"^(compiled|embedded|expected)_.*|\.c$", r"\1", symbol.file)
    return symbol.name.startswith("edge_") or stem in library_stems()


def _flash_by_stage(image: Image, is_whole: bool) -> Counter[str]:
    """Unless the whole image is the library, that is known by its symbols' names and files."""
    flash: Counter[str] = Counter()
    stored = [s for s in image.symbols if s.size and s.name != "roots" and image.holds(s.address)]
    for symbol in {s.address: s for s in stored if is_whole or _is_of_library(s)}.values():
        is_model = symbol.file.startswith("embedded") and not symbol.is_function
        flash["model" if is_model else stage_of(symbol) or "other"] += symbol.size
    if is_whole:
        flash["other"] += image.flash_bytes - flash.total()
    return flash


def summarise(costs: list[Cost]) -> FrameCost:
    instructions = [cost.instructions for cost in costs]
    cycles = [cost.cycles for cost in costs]
    return FrameCost(
        round(fmean(instructions)), max(instructions), round(fmean(cycles)), max(cycles)
    )


class _Measured(NamedTuple):
    shut: list[Cost]
    singly: list[Cost]
    """Shut, and pushed a sample at a time."""
    opened: list[Cost]
    waiting: list[Cost]
    """In format 4, the outliers between two open frames. They cost less than a shut one."""


@contextmanager
def gate_held(core: Core, machine: Emulator, is_open: bool) -> Iterator[None]:
    """The model is read in place, so this writes to the emulator's flash."""
    data, address = core.data, machine.image.find_model(core.model.id) or 0
    words = {"always_open": is_open and (data.always_open or not data.format4), "min_outliers": 99}
    if data.has_relative:
        words["rise_q8"] = -32768 if is_open else 32767
    before = machine.read(address, max(map(field_offset, words)) + 2)
    for name, value in words.items():
        machine.write(address + field_offset(name), value.to_bytes(2, "little", signed=True))
    yield
    machine.write(address, before)


def _run_frames(core: Core, machine: Emulator, counts: Counts) -> _Measured:
    data = core.data
    samples = np.resize(counts, data.samples_in(BENCH_FRAMES)).astype("<i4")
    frames = iter(np.split(samples, [data.samples_in(n) for n in range(1, BENCH_FRAMES)]))

    def push(singly: bool = False) -> int:
        """Gives the frame's flags."""
        frame = next(frames)
        step, result = 1 if singly else len(frame), 0
        machine.write(core.samples, frame.tobytes())
        core.set_sides([int(frame[0]) % 256] * len(data.sides))
        for at in range(0, len(frame), step):
            machine.call("edge_push", core.edge, core.samples + 4 * at, step)
            result = machine.run("edge_frame", core.edge)
        record = np.frombuffer(machine.read(result, FRAME.itemsize), FRAME)
        return int(record["flags"][0])

    def measure(count: int, singly: bool = False) -> list[tuple[int, Cost]]:
        """A frame with no signal is not counted."""
        measured = [(push(singly), meter.take()) for _ in range(count)]
        return [(flags, cost) for flags, cost in measured if not flags & NO_SIGNAL]

    with gate_held(core, machine, is_open=False):
        for _ in range(WARM_UP_FRAMES):
            push()
        meter = Meter(machine)
        shut, singly = measure(SHUT_FRAMES), measure(SINGLY_FRAMES, singly=True)
    opened: list[tuple[int, Cost]] = []
    with gate_held(core, machine, is_open=True):
        for _ in range(OPEN_FRAMES):
            opened += measure(1)
            if opened and data.classifier == Kind.NETWORK:
                break  # every inference of a network costs the same
    if not (shut and opened and singly):
        raise EdgeError(
            "The recording has too little signal in its first two minutes. Give another, or none."
        )
    return _Measured(
        shut=[cost for _, cost in shut],
        singly=[cost for _, cost in singly],
        opened=[cost for flags, cost in opened if flags & GATE_OPEN or not data.format4],
        waiting=[cost for flags, cost in opened if not flags & GATE_OPEN and data.format4],
    )


def _deepest(stacks: list[int | None]) -> int | None:
    return None if None in stacks else max(filter(None, stacks), default=0)


def _stage_costs(
    core: Core,
    image: Image,
    flash: Counter[str],
    stacks: dict[str, int | None],
    shut: list[Cost],
    opened: list[Cost],
) -> dict[str, StageCost]:
    ram, stages = ram_by_stage(core.data, core.memory_bytes, head_bytes()), {}
    public = [s for s in image.functions if not s.file]
    low, high = (np.mean([cost.counts for cost in each], axis=0) for each in (shut, opened))
    for column, name in enumerate(STAGES):
        entries = [s.name for s in public if stage_of(s) == name and name != "other"]
        stages[name] = StageCost(
            flash_bytes=flash[name],
            ram_bytes=ram.get(name, 0),
            stack_bytes=_deepest([stacks.get(entry, 0) for entry in entries]),
            instructions_shut=round(low[0, column]),
            instructions_open=round(high[0, column]),
            cycles_shut=round(low[1, column]),
            cycles_open=round(high[1, column]),
        )
    return stages


def _a_second(shut: int, inference: int, open_share: float | None) -> int | None:
    return None if open_share is None else round(2 * (shut + open_share * inference))


def bench_model(
    model: Model, build: Build, counts: Counts | None = None, open_share: float | None = None
) -> Bench:
    """`counts` are BENCH_FRAMES frames of signal; simulated EEG if there are none."""
    machine = Emulator(link_model(model, build), build.cpu)
    cost = _bench(model, machine, counts, open_share, is_whole=True)
    return replace(
        cost, compiler=build.compiler_version, optimize=build.optimize, cflags=list(build.flags)
    )


def _shows_its_parts(program: Program, machine: ProgramEmulator) -> bool:
    """LTO of even one file leaves its code or its data with no file's name."""
    image, start = program.image, program.image.find_model(program.model.id) or 0
    model = [each for each in image.symbols if 0 <= start - each.address < each.size]
    parts = [*model, *(each for each in machine.library if each.is_local)]
    return not program.is_merged and bool(model) and all(map(_is_of_library, parts))


def bench_program(program: Program, counts: Counts | None, open_share: float | None) -> Bench:
    machine = ProgramEmulator(program)
    cost = _bench(program.model, machine, counts, open_share, is_whole=False)
    image, caveats = program.image, cost.caveats
    if machine.has("edge_device_start"):
        caveats = [*caveats, "The RAM and the stack are the core's, without the device runtime's."]
    in_ram = (s.size for s in image.symbols if _is_of_library(s) and image.is_writable(s.address))
    cost = replace(cost, elf=program.name, ram_bytes=cost.ram_bytes + sum(in_ram), caveats=caveats)
    if _shows_its_parts(program, machine):
        return cost
    why = (
        "The flash and the stages are not known: the program is stripped, or LTO has mixed the"
        " library with other code. To measure them, compile the library without LTO, and strip"
        " nothing."
    )
    unknown = replace(cost, flash_bytes=None, code_bytes=None, model_bytes=None, stages=None)
    return replace(unknown, caveats=[why, *cost.caveats])


def _bench(
    model: Model, machine: Emulator, counts: Counts | None, open_share: float | None, is_whole: bool
) -> Bench:
    core, data, image, cpu = Core(model, machine), data_of(model), machine.image, machine.cpu
    is_compiled = "edge_compiled_score" in image.addresses
    shut, singly, opened, waiting = _run_frames(
        core, machine, sample_signal(model) if counts is None else counts
    )
    stacks, flash = worst_stack(image, cpu), _flash_by_stage(image, is_whole)
    model_bytes, flash_bytes = flash["model"], flash.total()
    if is_compiled:
        model_bytes += flash["classifier"]
    flash["classifier"] += flash.pop("model", 0)
    if open_share is None and data.always_open:
        open_share = 1.0
    seen = machine.stack_used()
    stack_bytes = _deepest([stacks.get(call, 0) for call in _CALLS_FOR_FRAMES])
    if data.classifier == Kind.TREES and not (is_compiled or machine.has("edge_trees_walk")):
        stack_bytes = None
    caveats = []
    if stack_bytes is None or stack_bytes < seen:
        stack_bytes, caveats = None, [_UNKNOWN_STACK.format(seen)]
    low, high = summarise(shut), summarise(opened)
    between = summarise(waiting or shut)
    added = high.mean_instructions + between.mean_instructions - 2 * low.mean_instructions
    added_cycles = high.mean_cycles + between.mean_cycles - 2 * low.mean_cycles
    return Bench(
        target=cpu.name,
        compiler="",
        optimize="speed" if is_compiled else "size",
        cflags=[],
        cycle_margin=cpu.cycle_margin,
        flash_bytes=flash_bytes,
        code_bytes=flash_bytes - model_bytes,
        model_bytes=model_bytes,
        ram_bytes=core.memory_bytes,
        stack_bytes=stack_bytes,
        stack_bytes_seen=seen,
        gate_open_fraction=open_share,
        instructions_per_second=2 * low.mean_instructions,
        instructions_per_second_single_samples=2 * summarise(singly).mean_instructions,
        instructions_per_inference=added,
        mean_instructions_per_second=_a_second(low.mean_instructions, added, open_share),
        cycles_per_second=2 * low.mean_cycles,
        cycles_per_inference=added_cycles,
        mean_cycles_per_second=_a_second(low.mean_cycles, added_cycles, open_share),
        frames={"shut": low, "open": high},
        stages=_stage_costs(core, image, flash, stacks, shut, opened),
        caveats=caveats,
    )
