"""Our trees beside tl2cgen, emlearn and Timber, with one compiler and one set of flags in one run.

    pip install ".[peers]"
    python tools/peers.py PATH/TO/tree-rows.npz [--compiler clang]

It rewrites its tables in docs/benchmarks.md, and with gcc the plot. Every program's output is
checked against the library that trained the model.
"""

import argparse
import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import catboost
import emlearn
import lightgbm
import numpy as np
import tl2cgen
import treelite
from environment import ROOT
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from timber.codegen.c99 import C99Emitter
from timber.frontends import parse_model
from timber.optimizer.pipeline import OptimizerPipeline

from edge.common.arrays import Array
from edge.common.canvas import BLUE, GREEN, INK, ORANGE, RED, new_figure, render_figure
from edge.compiler.from_catboost import convert_catboost
from edge.compiler.generate import Optimize
from edge.compiler.standalone import load_quantized
from edge.device.processor.costs import Bench
from edge.device.processor.linking import link_functions
from edge.device.processor.toolchain import CPUS, Build
from edge.device.processor.tree_bench import bench_function, link_trees

SHAPES = ((100, 4), (200, 6), (1000, 6))
TARGETS = ("cortex-m4", "cortex-m0plus")
COLOURS = {
    "seizure-edge, speed": BLUE,
    "seizure-edge, 8-bit leaves": RED,
    "seizure-edge, size": GREEN,
    "emlearn, inline": ORANGE,
    "tl2cgen": INK,
}

# The M4F's floating-point unit is on for everyone, since tl2cgen compares floats.
FPU = {"gcc": ("-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16"), "clang": ("-mcpu=cortex_m4+vfp4d16sp",)}

Program = Callable[[Build], Bench]
Table = dict[str, dict[str, list[Bench]]]
"""By model and program, the cost on each target."""


@dataclass(frozen=True)
class Programs:
    """Each method gives a program that measures itself, and checks its answers on `rows`."""

    rows: Array

    def ours(self, model: Any, expected: Array, optimize: Optimize, leaf_bits: int = 16) -> Program:
        trees = load_quantized(model, "int16", leaf_bits)

        def measure(build: Build) -> Bench:
            build = replace(build, optimize=optimize)
            image = link_trees(trees, build)
            cost, scores = bench_function(image, build, "edge_trees_score", self.rows)
            assert np.abs(np.array(scores) / trees.scale - expected).max() <= trees.error_bound
            return cost

        return measure

    def our_classes(self, model: Any) -> Program:
        trees = load_quantized(model, "int16")

        def measure(build: Build) -> Bench:
            image = link_trees(trees, build, "edge_trees_class")
            cost, classes = bench_function(image, build, "edge_trees_class", self.rows)
            assert classes == model.predict(self.rows).tolist()
            return cost

        return measure

    def tl2cgen(self, trees: Any, margins: Array, number: type[np.floating]) -> Program:
        """It takes and gives floats, of the width that the model's library uses. Of several
        outputs, the first is checked."""
        c_type = "float" if number is np.float32 else "double"
        outputs = int(trees.get_header_accessor().get_field("num_class")[0])

        def write(folder: Path) -> None:
            # As one function, 1,000 trees take gcc a quarter of an hour; this is tl2cgen's remedy.
            options = {"parallel_comp": 25} if trees.num_tree > 200 else {}
            tl2cgen.generate_c_code(trees, folder / "peer", options)
            for path in (folder / "peer").glob("*.[ch]"):
                headers = r"#include <(stdlib|string|float|math|stdio)\.h>"
                instead = "#include <stddef.h>\nfloat expf(float);\ndouble exp(double);"
                path.write_text(re.sub(headers, instead, path.read_text()))
            (folder / "call.c").write_text(
                '#include "peer/header.h"\n'
                "float expf(float x) { return x; } /* never reached with margins */\n"
                "double exp(double x) { return x; }\n"
                "int32_t edge_peer(union Entry *row) {\n"
                f"    {c_type} margins[{outputs}] = {{0}};\n"
                "    predict(row, 1, margins);\n"
                "    union { float f; int32_t bits; } out = {(float)margins[0]};\n"
                "    return out.bits;\n"
                "}\n"
            )

        # An Entry is a union, in which an int of -1 means missing. No value here is that.
        return self._float_program(write, margins, number)

    def timber(self, booster: Any, margins: Array) -> Program:
        """As `timber compile --dead-leaf-threshold 0`, since pruning changes the answers. It has
        no call for the margin, so its sigmoid, which no other program pays for, is taken out."""

        def write(folder: Path) -> None:
            booster.save_model(folder / "model.txt")
            optimized = OptimizerPipeline(dead_leaf_threshold=0).run(
                parse_model(folder / "model.txt")
            )
            code = C99Emitter().emit(optimized.ir)
            source = code.model_c.replace('#include "model_data.c"', code.model_data_c)
            source = source.replace("(1.0 / (1.0 + exp(-sum)))", "sum")
            (folder / "model.h").write_text(code.model_h)
            (folder / "model.c").write_text(re.sub(r"#include <(string|math)\.h>", "", source))
            (folder / "call.c").write_text(
                '#include "model.h"\n'
                "int32_t edge_peer(const float *row) {\n"
                "    union { float f; int32_t bits; } out;\n"
                "    timber_infer_single(row, &out.f, NULL);\n"
                "    return out.bits;\n"
                "}\n"
            )

        return self._float_program(write, margins, np.float32)

    def _float_program(
        self, write: Callable[[Path], None], margins: Array, number: type[np.floating]
    ) -> Program:
        """Its `edge_peer` returns the bits of a float."""

        def measure(build: Build) -> Bench:
            image = link_functions(write, ["edge_peer"], build)
            cost, bits = bench_function(image, build, "edge_peer", self.rows.astype(number))
            assert np.abs(np.array(bits, np.int32).view(np.float32) - margins).max() < 1e-3
            return cost

        return measure

    def emlearn(self, forest: Any) -> Program:
        votes = as_emlearn_has_it(forest).predict(self.rows)

        def write(folder: Path) -> None:
            code = emlearn.convert(forest, method="inline", dtype="int16_t").save(name="forest")
            call = f"return forest_predict(row, {self.rows.shape[1]});"
            wrapper = f"int32_t edge_peer(const int16_t *row) {{ {call} }}"
            (folder / "peer.c").write_text(f"#include <stdint.h>\n{code}\n{wrapper}\n")

        def measure(build: Build) -> Bench:
            image = link_functions(write, ["edge_peer"], build)
            cost, classes = bench_function(image, build, "edge_peer", self.rows)
            assert classes == votes.tolist()
            return cost

        return measure


def as_emlearn_has_it(forest: Any) -> Any:
    """emlearn tests x < int(threshold), and each tree casts one vote in place of a probability."""
    voting = copy.deepcopy(forest)
    for tree in (estimator.tree_ for estimator in voting.estimators_):
        tree.threshold[:] = np.trunc(tree.threshold) - 0.5
        tree.value[:, 0] = np.eye(forest.n_classes_)[tree.value[:, 0].argmax(axis=1)]
    return voting


def oblivious(x: Array, y: Array, count: int, depth: int) -> dict[str, Program]:
    """emlearn cannot take CatBoost, so it gets an ExtraTrees forest of the same count and depth."""
    programs = Programs(x[::200])
    model = catboost.CatBoostClassifier(
        count, depth=depth, random_seed=0, verbose=0, allow_writing_files=False
    ).fit(x, y)
    forest = ExtraTreesClassifier(count, max_depth=depth, random_state=0).fit(x, y)
    margins = model.predict(programs.rows, prediction_type="RawFormulaVal")
    trees = convert_catboost(model, "peer", "float32")
    return {
        "seizure-edge, speed": programs.ours(model, margins, "speed"),
        "seizure-edge, 8-bit leaves": programs.ours(model, margins, "speed", leaf_bits=8),
        "seizure-edge, size": programs.ours(model, margins, "size"),
        "emlearn, inline": programs.emlearn(forest),
        "tl2cgen": programs.tl2cgen(trees, margins, np.float32),
    }


def random_forest(x: Array, y: Array) -> dict[str, Program]:
    programs = Programs(x[::200])
    forest = RandomForestClassifier(200, max_depth=6, random_state=0).fit(x, y)
    voting = as_emlearn_has_it(forest)
    votes, probabilities = (f.predict_proba(programs.rows)[:, 1] for f in (voting, forest))
    return {
        "emlearn, votes": programs.emlearn(forest),
        "seizure-edge, the same votes": programs.ours(voting, votes, "speed"),
        "seizure-edge, probabilities": programs.ours(forest, probabilities, "speed"),
    }


def four_classes(x: Array, y: Array) -> dict[str, Program]:
    """Each of the two labels is halved by the size of its rows."""
    programs, sizes = Programs(x[::200]), x.sum(axis=1, dtype=int)
    medians = np.array([np.median(sizes[y == label]) for label in (0, 1)])
    forest = RandomForestClassifier(100, max_depth=6, random_state=0)
    voting = as_emlearn_has_it(forest.fit(x, 2 * y + (sizes > medians[y])))
    trees, first = treelite.sklearn.import_model(forest), forest.predict_proba(programs.rows)[:, 0]
    return {
        "emlearn, votes": programs.emlearn(forest),
        "seizure-edge, the same votes": programs.our_classes(voting),
        "tl2cgen, probabilities": programs.tl2cgen(trees, first, np.float64),
        "seizure-edge, probabilities": programs.our_classes(forest),
    }


def boosted(x: Array, y: Array) -> dict[str, Program]:
    programs = Programs(x[::200])
    model = lightgbm.LGBMClassifier(n_estimators=200, max_depth=6, random_state=0, verbose=-1)
    booster = model.fit(x.astype(np.float32), y).booster_
    margins = booster.predict(programs.rows, raw_score=True)
    trees = treelite.frontend.from_lightgbm(booster)
    return {
        "tl2cgen": programs.tl2cgen(trees, margins, np.float64),
        "Timber": programs.timber(booster, margins),
        "seizure-edge, speed": programs.ours(booster, margins, "speed"),
        "seizure-edge, 8-bit leaves": programs.ours(booster, margins, "speed", leaf_bits=8),
    }


def measured(models: dict[str, dict[str, Program]], builds: list[Build]) -> Table:
    return {
        model: {name: [program(build) for build in builds] for name, program in programs.items()}
        for model, programs in models.items()
    }


def markdown(table: Table) -> list[str]:
    lines = [
        "| model | | M4F instructions | flash | M0+ instructions | flash |",
        "|---|---|--:|--:|--:|--:|",
    ]
    for model, programs in table.items():
        for name, costs in programs.items():
            cells = [f"{c.instructions_per_inference:,} | {c.flash_bytes:,}" for c in costs]
            lines.append(f"| {model} | {name} | {' | '.join(cells)} |")
    return lines


def plot(table: Table) -> bytes:
    figure = new_figure(9, 3.8)
    for place, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        for name, colour in COLOURS.items():
            for marker, programs in zip("os^", table.values(), strict=False):
                cost = programs[name][place]
                label = name if place == 0 and marker == "o" else None
                point = (cost.flash_bytes or 0) / 1000, cost.instructions_per_inference
                axes.loglog(*point, marker, color=colour, label=label)
        axes.set(title=TARGETS[place], xlabel="flash (kB)", ylabel="instructions a prediction")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        axes.label_outer()
    figure.legend(loc="outside upper center", ncols=5, frameon=False, handletextpad=0)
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
    builds = [
        Build(CPUS["cortex-m4"], options.compiler, flags=FPU[options.compiler]),
        Build(CPUS["cortex-m0plus"], options.compiler),
    ]
    shapes = SHAPES[:2] if options.quick else SHAPES
    table = measured({f"CatBoost {n:,}, {d}": oblivious(x, y, n, d) for n, d in shapes}, builds)
    others = {"forest 200, 6": random_forest(x, y), "LightGBM 200, 6": boosted(x, y)}
    others["4 classes, forest 100, 6"] = four_classes(x, y)
    lines = markdown(table | measured(others, builds))
    print("\n".join(lines))
    page, mark = ROOT / "docs/benchmarks.md", f"<!-- peers {options.compiler} -->"
    before, _, after = page.read_text().split(mark)
    page.write_text("\n".join([before + mark, "", *lines, "", mark + after]))
    if options.compiler == "gcc":
        (ROOT / "docs/peers.png").write_bytes(plot(table))


if __name__ == "__main__":
    main()
