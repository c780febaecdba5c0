"""Our trees beside tl2cgen and emlearn, with one compiler and one set of flags in one run.

    pip install ".[peers]"
    python tools/peers.py PATH/TO/tree-rows.npz [--compiler clang]

It rewrites its table in docs/benchmarks.md, and with gcc the plot. emlearn cannot take CatBoost, so
it gets an ExtraTrees forest of the same count and depth. Every program's output is checked.
"""

import argparse
import copy
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import catboost
import emlearn
import numpy as np
import tl2cgen
from environment import ROOT
from sklearn.ensemble import ExtraTreesClassifier

from edge.common.arrays import Array
from edge.common.canvas import BLUE, GREEN, INK, ORANGE, new_figure, render_figure
from edge.compiler.from_catboost import convert_catboost
from edge.compiler.standalone import load_quantized
from edge.device.processor.emulator import link_functions
from edge.device.processor.toolchain import CPUS, Build, Compiler, Cpu
from edge.device.processor.tree_bench import bench_function, link_trees

SHAPES = ((100, 4), (200, 6), (1000, 6))
TARGETS = ("cortex-m4", "cortex-m0plus")
COLOURS = {
    "seizure-edge, speed": BLUE,
    "seizure-edge, size": GREEN,
    "emlearn, inline": ORANGE,
    "tl2cgen": INK,
}

# The M4F's floating-point unit is on for everyone, since tl2cgen compares floats.
FPU = {"gcc": ("-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16"), "clang": ("-mcpu=cortex_m4+vfp4d16sp",)}


def tl2cgen_sources(model: Any) -> Callable[[Path], None]:
    """Its rows are floats, and its output the raw margin, returned here as a float's bits."""

    def write(folder: Path) -> None:
        # As one function, 1,000 trees take gcc over a quarter of an hour; this is tl2cgen's remedy.
        options = {"parallel_comp": 25} if model.tree_count_ > 200 else {}
        trees = convert_catboost(model, "peer", "float32")
        tl2cgen.generate_c_code(trees, folder / "peer", options)
        for path in (folder / "peer").glob("*.[ch]"):
            path.write_text(
                re.sub(
                    r"#include <(stdlib|string|float|math|stdio)\.h>",
                    "#include <stddef.h>\nfloat expf(float);",
                    path.read_text(),
                )
            )
        (folder / "call.c").write_text(
            '#include "peer/header.h"\nfloat expf(float x) { return x; } /* never reached with'
            " margins */\nint32_t peer(union Entry *row) { union { float f; int32_t i; } out = {0};"
            " predict(row, 1, &out.f); return out.i; }\n"
        )

    return write


def emlearn_sources(forest: Any, features: int) -> Callable[[Path], None]:
    def write(folder: Path) -> None:
        code = emlearn.convert(forest, method="inline", dtype="int16_t").save(name="forest")
        call = f"int32_t peer(const int16_t *row) {{ return forest_predict(row, {features}); }}\n"
        (folder / "peer.c").write_text(f"#include <stdint.h>\n{code}\n{call}")

    return write


def measure(
    x: Array, y: Array, count: int, depth: int, compiler: Compiler
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    model = catboost.CatBoostClassifier(
        count, depth=depth, random_seed=0, verbose=0, allow_writing_files=False
    ).fit(x, y)
    forest = ExtraTreesClassifier(count, max_depth=depth, random_state=0).fit(x, y)
    rows, trees = x[::200], load_quantized(model, "int16")
    margins = model.predict(rows, prediction_type="RawFormulaVal")
    expected = copy.deepcopy(forest).estimators_
    for tree in expected:  # emlearn tests x < int(threshold), and each tree casts one vote
        tree.tree_.threshold[:] = np.trunc(tree.tree_.threshold) - 0.5
    votes = np.mean([tree.predict(rows) for tree in expected], axis=0) > 0.5

    def peer(
        write: Callable[[Path], None], cpu: Cpu, inputs: Array
    ) -> tuple[dict[str, Any], list[int]]:
        return bench_function(
            link_functions(write, ["peer"], cpu, compiler, flags), cpu, "peer", inputs
        )

    for cpu in (CPUS[name] for name in TARGETS):
        flags = FPU[compiler] if cpu.name == "cortex-m4" else ()
        for build in (Build(cpu, compiler, "speed"), Build(cpu, compiler, "size")):
            cost, scores = bench_function(
                link_trees(trees, build, flags), cpu, "edge_trees_score", rows
            )
            assert np.abs(np.array(scores) / trees.scale - margins).max() <= trees.error_bound
            yield f"seizure-edge, {build.optimize}", cpu.name, cost
        cost, classes = peer(emlearn_sources(forest, x.shape[1]), cpu, rows)
        assert classes == votes.tolist()
        yield "emlearn, inline", cpu.name, cost
        cost, bits = peer(tl2cgen_sources(model), cpu, rows.astype(np.float32))
        assert np.abs(np.array(bits, np.int32).view(np.float32) - margins).max() < 1e-3
        yield "tl2cgen", cpu.name, cost


def plot(results: dict[tuple[int, int], dict[tuple[str, str], dict[str, Any]]]) -> bytes:
    figure = new_figure(9, 3.8)
    for axes, target in zip(figure.subplots(1, 2, sharey=True), TARGETS, strict=True):
        for name, colour in COLOURS.items():
            for marker, found in zip("os^", results.values(), strict=False):
                cost, first = found[name, target], target == TARGETS[0] and marker == "o"
                point = cost["flash_bytes"] / 1000, cost["instructions_per_inference"]
                axes.loglog(*point, marker, color=colour, label=name if first else None)
        axes.set(title=target, xlabel="flash (kB)", ylabel="instructions a prediction")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        axes.label_outer()
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(
        "Circles: 100 trees of depth 4. Squares: 200 of depth 6. Triangles: 1,000. Emulated.",
        size=9,
    )
    return render_figure(figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=Path)
    parser.add_argument("--compiler", choices=("gcc", "clang"), default="gcc")
    parser.add_argument("--quick", action="store_true", help="leave out the 1,000 trees")
    options = parser.parse_args()
    np.seterr(all="ignore")  # importing emlearn makes NumPy raise on underflow
    with np.load(options.rows) as stored:
        x, y = stored["features"], stored["labels"]
    lines = [
        "| trees, depth | | M4F instructions | flash | M0+ instructions | flash |",
        "|---|---|--:|--:|--:|--:|",
    ]
    results = {}
    for shape in SHAPES[:2] if options.quick else SHAPES:
        results[shape] = {
            (name, cpu): cost for name, cpu, cost in measure(x, y, *shape, options.compiler)
        }
        for name in COLOURS:
            cells = (
                f"{results[shape][name, cpu][key]:,}"
                for cpu in TARGETS
                for key in ("instructions_per_inference", "flash_bytes")
            )
            lines.append(f"| {shape[0]:,}, {shape[1]} | {name} | {' | '.join(cells)} |")
            print(lines[-1], flush=True)
    page, mark = ROOT / "docs/benchmarks.md", f"<!-- peers {options.compiler} -->"
    before, _, after = page.read_text().split(mark)
    page.write_text("\n".join([before + mark, "", *lines, "", mark + after]))
    if options.compiler == "gcc":
        (ROOT / "docs/peers.png").write_bytes(plot(results))


if __name__ == "__main__":
    main()
