"""What a model costs on a processor: bytes from the linked image, instructions from running it."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.common.arrays import Counts
from edge.common.errors import EdgeError
from edge.compiler.generate import Optimize
from edge.device.counter import STAGES, Cost, Meter, stage_of
from edge.device.emulator import HEAD_BYTES, EmulatedCore, link_model
from edge.device.image import Image
from edge.device.stack import worst_stack
from edge.device.toolchain import Compiler, Cpu, compiler_version
from edge.model.format import Kind, ModelData, field_offset
from edge.model.frames import GATE_OPEN, NO_SIGNAL
from edge.native.runtime import Model, data_of
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Signal
from edge.training.synthetic import RATE_HZ, make_patient, synthesize

WARM_UP_FRAMES, SHUT_FRAMES, OPEN_FRAMES = 130, 60, 20
BENCH_FRAMES = WARM_UP_FRAMES + SHUT_FRAMES + OPEN_FRAMES + 1


@dataclass(frozen=True)
class Build:
    cpu: Cpu
    compiler: Compiler = "clang"
    optimize: Optimize = "speed"

    def describe(self) -> dict[str, Any]:
        version = compiler_version(self.cpu, self.compiler)
        return {
            "target": self.cpu.name,
            "compiler": version,
            "optimize": self.optimize,
            "cycles_are_estimates": True,
        }


def sample_signal(model: Model) -> Counts:
    seconds = BENCH_FRAMES // 2 + 2
    microvolts = synthesize(make_patient((0,), 0, seconds, [], 0), (1,), 0, seconds)
    return model.to_counts(microvolts, RATE_HZ)


def sample_recording(model: Model, signal: Signal, source: object) -> tuple[Counts, float]:
    """The first frames with signal, and the share of all frames in which the gate is open."""
    data, stream, flags = data_of(model), model.stream(), []
    for block in count_blocks(signal, data):
        flags.append(stream.push(block).records["flags"])
    joined = np.concatenate([np.zeros(0, np.uint8), *flags])
    if not len(good := np.flatnonzero(~joined & NO_SIGNAL)):
        raise EdgeError(f"{source} has no frame with signal. Check --channel and --unit.")
    start, stop = (
        int(frame) * data.frame_samples
        for frame in (good[0], min(good[0] + BENCH_FRAMES, len(joined)))
    )
    return np.concatenate(list(count_blocks(signal, data, start, stop))), float(
        np.mean(joined & GATE_OPEN != 0)
    )


def _ram_by_stage(model: ModelData, total: int) -> dict[str, int]:
    """Each stage's arrays. `other` is the instance's fixed part."""
    ram = {
        "filter": 2 * model.frame_samples,
        "curve": model.curve_frames,
        "gate": 6 * model.block_count + 14 * (model.tw * (model.skip + 1) + 1),
        "other": HEAD_BYTES,
    }
    owner = "classifier" if model.classifier == Kind.NETWORK else "features"
    return ram | {owner: total - sum(ram.values())}


def _flash_by_stage(image: Image) -> Counter[str]:
    flash: Counter[str] = Counter()
    for symbol in {s.address: s for s in image.symbols if s.size and s.name != "roots"}.values():
        is_model = symbol.file == "embedded.c" and not symbol.is_function
        flash["model" if is_model else stage_of(symbol) or "other"] += symbol.size
    flash["other"] += image.flash_bytes - flash.total()
    return flash


def summarise(costs: list[Cost]) -> dict[str, Any]:
    totals = {
        name: [getattr(cost, name).total() for cost in costs] for name in ("instructions", "cycles")
    }
    return {
        f"{kind}_{name}": round(float(f(values)))
        for name, values in totals.items()
        for kind, f in (("mean", np.mean), ("worst", max))
    }


def _run_frames(core: EmulatedCore, counts: Counts) -> tuple[list[Cost], list[Cost], Cost]:
    """Frames with the gate shut, frames with it open, and a shut frame pushed a sample at a time.
    The model is read in place, so its gate is forced by writing to the emulator's flash."""
    machine, length = core.machine, core.data.frame_samples
    frames = iter(np.resize(counts, (BENCH_FRAMES, length)).astype("<i4"))
    settings = int.from_bytes(machine.read(core.edge, 4), "little")

    def force(is_open: bool) -> None:
        machine.write(settings + field_offset("always_open"), bytes([is_open, 0]))
        machine.write(settings + field_offset("min_outliers"), bytes([99, 0]))

    def push(step: int = length) -> None:
        machine.write(core.samples, next(frames).tobytes())
        for at in range(0, length, step):
            machine.call("edge_push", core.edge, core.samples + 4 * at, step)
            machine.call("edge_frame", core.edge)

    def measure(count: int, step: int = length) -> list[Cost]:
        costs = []
        for _ in range(count):
            push(step)
            costs.append(meter.take())
        return costs

    force(False)
    for _ in range(WARM_UP_FRAMES):
        push()
    meter = Meter(machine)
    shut, [singly] = measure(SHUT_FRAMES), measure(1, step=1)
    force(True)
    opened: list[Cost] = []
    for _ in range(OPEN_FRAMES):  # a frame with no signal stays shut, and is not counted
        opened += [cost for cost in measure(1) if cost.instructions["trend"]]
        if opened and core.data.classifier == Kind.NETWORK:
            break  # every inference of a network costs the same
    shut = [cost for cost in shut if cost.instructions["trend"]]
    if not (shut and opened):
        raise EdgeError(
            "The recording has too little signal in its first two minutes. Give another, or none."
        )
    return shut, opened, singly


def bench_model(
    model: Model, build: Build, counts: Counts | None = None, open_share: float | None = None
) -> dict[str, Any]:
    """`counts` are BENCH_FRAMES frames of signal; simulated EEG if there are none."""
    data = data_of(model)
    image = link_model(model, build.cpu, build.compiler, build.optimize, batch=False)
    core = EmulatedCore(model, image, build.cpu)
    shut, opened, singly = _run_frames(core, sample_signal(model) if counts is None else counts)
    stacks, flash = worst_stack(image, build.cpu), _flash_by_stage(image)
    stack = max(stacks["edge_push"], stacks["edge_model_open"], core.machine.stack_used())
    ram = _ram_by_stage(data, core.memory_bytes)
    model_bytes = flash["model"] + (
        flash["classifier"] if build.optimize == "speed" and data.classifier == Kind.TREES else 0
    )
    flash["classifier"] += flash.pop("model")

    def stage(name: str) -> dict[str, int]:
        entries = [
            s.name for s in image.symbols if s.is_function and not s.file and stage_of(s) == name
        ]
        cost = {
            f"{measure}_{state}": round(float(np.mean([getattr(c, measure)[name] for c in costs])))
            for state, costs in (("shut", shut), ("open", opened))
            for measure in ("instructions", "cycles")
        }
        own_stack = (
            0 if name == "other" else max((stacks.get(entry, 0) for entry in entries), default=0)
        )
        return {
            "flash_bytes": flash[name],
            "ram_bytes": ram.get(name, 0),
            "stack_bytes": own_stack,
            **cost,
        }

    frames = {"shut": summarise(shut), "open": summarise(opened)}
    open_share = float(data.always_open) if open_share is None and data.always_open else open_share
    result = build.describe() | {
        "flash_bytes": image.flash_bytes,
        "code_bytes": image.flash_bytes - model_bytes,
        "model_bytes": model_bytes,
        "ram_bytes": core.memory_bytes,
        "stack_bytes": stack,
        "stack_bytes_seen": core.machine.stack_used(),
        "gate_open_fraction": open_share,
        "instructions_per_second_single_samples": 2 * singly.instructions.total(),
    }
    for measure in ("instructions", "cycles"):
        low, high = (frames[state][f"mean_{measure}"] for state in ("shut", "open"))
        result[f"{measure}_per_second"], result[f"{measure}_per_inference"] = 2 * low, high - low
        result[f"mean_{measure}_per_second"] = (
            None if open_share is None else round(2 * (low + open_share * (high - low)))
        )
    return result | {"frames": frames, "stages": {name: stage(name) for name in STAGES}}
