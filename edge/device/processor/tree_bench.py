"""What a bare tree model costs on a processor."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.arrays import Array
from edge.compiler.quantize import Quantized
from edge.compiler.standalone import standalone_files
from edge.device.processor.bench import summarise
from edge.device.processor.costs import Bench, WorstCall
from edge.device.processor.counter import Meter
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Image
from edge.device.processor.linking import link_functions
from edge.device.processor.stack import worst_stack
from edge.device.processor.toolchain import Build

_SEARCHED_ROWS = 4000


def probe_rows(trees: Quantized, count: int) -> Array:
    """Rows that fall on either side of the model's own thresholds."""
    random = np.random.default_rng(0)
    if trees.ranked is not None:
        keys = np.zeros((count, trees.feature_count), np.int64)
        for entry in trees.ranked:
            keys[:, entry.feature] = random.choice(entry.keys, count) + random.integers(
                2, size=count
            )
        return np.where(keys < 0, 2**31 - keys, keys).astype(np.uint32).view(np.float32)
    rows = np.zeros((count, trees.feature_count), np.int64)
    splits = np.array([split for tree in trees.shapes for split in tree.splits]).reshape(-1, 2)
    for feature in np.unique(splits[:, 0]):
        rows[:, feature] = random.choice(splits[splits[:, 0] == feature, 1], count)
    return np.array(np.clip(rows + random.integers(2, size=rows.shape), -32768, 32767), np.int16)


def bench_function(
    image: Image, build: Build, function: str, rows: Array, outputs: int = 0
) -> tuple[Bench, list[Any]]:
    """The cost of calling `function` on each row, and what it returns. With `outputs`, what it
    writes through its second argument instead."""
    machine = Emulator(image, build.cpu)
    address, meter, costs, results = machine.allocate(rows[0].nbytes), Meter(machine), [], []
    scores = machine.allocate(4 * outputs)
    for row in rows:
        machine.write(address, row.tobytes())
        returned = machine.call(function, address, scores)
        written = np.frombuffer(machine.read(scores, 4 * outputs), "<i4").tolist()
        results.append(written if outputs else returned)
        costs.append(meter.take())
    summary, stack = summarise(costs), worst_stack(image, build.cpu)[function]
    cost = Bench(
        target=build.cpu.name,
        compiler=build.compiler_version,
        optimize=build.optimize,
        cflags=list(build.flags),
        cycle_margin=build.cpu.cycle_margin,
        flash_bytes=image.flash_bytes,
        ram_bytes=0,
        stack_bytes=None if stack is None else max(stack, machine.stack_used()),
        instructions_per_second=0,
        instructions_per_inference=summary.mean_instructions,
        cycles_per_inference=summary.mean_cycles,
        frames={"open": summary},
    )
    return cost, results


def link_trees(trees: Quantized, build: Build, function: str = "edge_trees_score") -> Image:
    def write_sources(folder: Path) -> None:
        for name, text in standalone_files(trees, "edge_trees", build.optimize).items():
            (folder / name).write_text(text)

    return link_functions(write_sources, [function], build)


def _dearest_row(image: Image, build: Build, function: str, rows: Array, outputs: int) -> WorstCall:
    """Of those rows, and of a search that gives the dearest a few features of another."""
    machine, random = Emulator(image, build.cpu), np.random.default_rng(0)
    address, meter = machine.allocate(rows[0].nbytes), Meter(machine)
    scores, dearest, most = machine.allocate(4 * outputs), rows[0], (0, 0)
    most_instructions = 0
    for number in range(len(rows) + _SEARCHED_ROWS):
        row = rows[number % len(rows)]
        if number >= len(rows):
            row = np.where(random.random(len(row)) < 2 / len(row), row, dearest)
        machine.write(address, row.tobytes())
        machine.run(function, address, scores)
        cost = meter.take()
        most_instructions = max(most_instructions, cost.instructions)
        if (cost.cycles, cost.instructions) >= most:
            dearest, most = row, (cost.cycles, cost.instructions)
    given = "a row near the model's thresholds, by search"
    return WorstCall(most_instructions, most[0], given, most_instructions, most[0])


def bench_trees(trees: Quantized, build: Build, rows: int = 200, searches: bool = False) -> Bench:
    function = "edge_trees_scores" if len(trees.forests) > 1 else "edge_trees_score"
    image, probes = link_trees(trees, build, function), probe_rows(trees, rows)
    cost = bench_function(image, build, function, probes, len(trees.forests))[0]
    if not searches:
        return cost
    worst = _dearest_row(image, build, function, probes, len(trees.forests))
    frame = replace(
        cost.frames["open"], worst_instructions=worst.instructions, worst_cycles=worst.cycles
    )
    return replace(cost, frames={"open": frame}, worst_calls={function: worst})
