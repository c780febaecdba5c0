"""What a bare tree model costs on a processor."""

from pathlib import Path
from typing import Any

import numpy as np

from edge.common.arrays import Array
from edge.compiler.quantize import Quantized
from edge.compiler.standalone import standalone_files
from edge.device.processor.bench import summarise
from edge.device.processor.costs import Bench
from edge.device.processor.counter import Meter
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Image
from edge.device.processor.linking import link_functions
from edge.device.processor.stack import worst_stack
from edge.device.processor.toolchain import Build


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
    summary = summarise(costs)
    cost = Bench(
        target=build.cpu.name,
        compiler=build.compiler_version,
        optimize=build.optimize,
        cflags=list(build.flags),
        flash_bytes=image.flash_bytes,
        ram_bytes=0,
        stack_bytes=max(worst_stack(image, build.cpu)[function], machine.stack_used()),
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


def bench_trees(trees: Quantized, build: Build, rows: int = 200) -> Bench:
    function = "edge_trees_scores" if len(trees.forests) > 1 else "edge_trees_score"
    image = link_trees(trees, build, function)
    return bench_function(image, build, function, probe_rows(trees, rows), len(trees.forests))[0]
