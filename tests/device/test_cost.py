"""The figures of docs/benchmarks.md, with about 2% to spare. They are deterministic."""

import numpy as np
import pytest
import unicorn
from sklearn.ensemble import RandomForestClassifier

import edge
from edge.api.benching import signal_for_bench
from edge.api.recordings import read_options
from edge.compiler.library import write_library
from edge.compiler.standalone import load_quantized
from edge.device.conformance.variants import random_layers
from edge.device.processor.bench import bench_model
from edge.device.processor.core import Core
from edge.device.processor.counter import Meter
from edge.device.processor.emulator import Emulator
from edge.device.processor.linking import link_functions, link_model
from edge.device.processor.toolchain import CPUS, Build
from edge.device.processor.tree_bench import bench_function, link_trees
from edge.model.network import decode_network
from edge.native.runtime import data_of, model_from
from edge.reference.classify.trees import forest_scores
from edge.training.architectures import ARCHITECTURES
from support.cli import edge as command
from support.cli import edge_json
from support.data import need, real
from support.models import OPEN, eeg, plain, with_network, with_trees


def build(cpu, compiler, optimize="speed"):
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    return Build(CPUS[cpu], compiler, optimize)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    ("cpu", "optimize", "instructions", "flash"),
    [
        ("cortex-m4", "speed", 3450, 35_700),
        ("cortex-m0plus", "speed", 4400, 35_700),
        ("cortex-m4", "size", 10_450, 24_000),
        ("cortex-m0plus", "size", 14_200, 24_000),
    ],
)
def test_200_trees_of_depth_6(
    bench_catboost, bench_rows, cpu, compiler, optimize, instructions, flash
):
    trees, rows = load_quantized(bench_catboost, "int16"), bench_rows[0][::400]
    cost, scores = bench_function(
        link_trees(trees, build(cpu, compiler, optimize)),
        build(cpu, compiler),
        "edge_trees_score",
        rows,
    )
    cost = cost.to_dict()
    assert scores == forest_scores(trees.forest, rows).tolist()
    assert cost["instructions_per_inference"] <= instructions and cost["flash_bytes"] <= flash
    if optimize == "speed":  # no branch depends on the data
        assert cost["frames"]["open"]["worst_instructions"] == cost["instructions_per_inference"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("cpu", "compiler", "instructions", "flash"),
    [
        ("cortex-m4", "clang", 3430, 57_800),
        ("cortex-m0plus", "clang", 5760, 57_700),
        ("cortex-m0plus", "gcc", 5070, 69_400),
    ],
)
def test_a_forest_that_votes(bench_rows, cpu, compiler, instructions, flash):
    """These are the rows where emlearn is nearest. Each limit is under its figure."""
    forest = RandomForestClassifier(200, max_depth=6, random_state=0).fit(*bench_rows)
    for tree in (estimator.tree_ for estimator in forest.estimators_):
        tree.threshold[:] = np.trunc(tree.threshold) - 0.5
        tree.value[:, 0] = np.eye(2)[tree.value[:, 0].argmax(axis=1)]
    trees, rows = load_quantized(forest, "int16"), bench_rows[0][::200]
    image = link_trees(trees, build(cpu, compiler))
    cost, scores = bench_function(image, build(cpu, compiler), "edge_trees_score", rows)
    assert scores == forest_scores(trees.forest, rows).tolist()
    assert cost.instructions_per_inference <= instructions and cost.flash_bytes <= flash


@pytest.mark.long
@pytest.mark.parametrize(
    ("cpu", "compiler", "shut", "features", "code"),
    [
        ("cortex-m4", "gcc", 19_250, 56_200, 14_200),
        ("cortex-m4", "clang", 18_800, 62_400, 14_550),
        ("cortex-m0plus", "gcc", 48_400, 103_000, 16_400),
        ("cortex-m0plus", "clang", 44_850, 118_300, 14_950),
        ("rv32imc", "clang", 31_750, 83_900, 17_700),
    ],
)
def test_the_whole_pipeline(bonn_run, cpu, compiler, shut, features, code):
    model = edge.load_model(bonn_run / "model.edge")
    assert data_of(model).groups == (0, 15, 0, 0)
    cost = bench_model(model, build(cpu, compiler)).to_dict()
    assert cost["instructions_per_second"] <= shut and cost["code_bytes"] <= code
    assert cost["stages"]["features"]["instructions_open"] <= features
    assert (
        cost["stages"]["features"]["instructions_shut"]
        == cost["stages"]["classifier"]["instructions_shut"]
        == 0
    )
    assert cost["ram_bytes"] + cost["stack_bytes"] <= 4700
    assert cost["stack_bytes_seen"] <= cost["stack_bytes"] <= cost["stack_bytes_seen"] + 100
    for key in ("flash_bytes", "ram_bytes"):
        assert sum(stage[key] for stage in cost["stages"].values()) == cost[key]


def on_the_real_hour(name, cpu):
    """With no search, so its worst frames are those of clean EEG."""
    model, hour = edge.load_model(name), real("scalp/chb01_01-fp1-f7.edf")
    signal = signal_for_bench(model, hour, read_options({}, model))
    return bench_model(model, build(cpu, "clang"), *signal)


@pytest.mark.parametrize(
    ("cpu", "mean", "worst"), [("cortex-m4", 17_000, 15_000), ("cortex-m0plus", 36_000, 23_500)]
)
def test_the_built_in_detector_on_an_hour_of_real_eeg(cpu, mean, worst):
    cost = on_the_real_hour("builtin:scalp-v2", cpu)
    assert cost.mean_instructions_per_second <= mean
    assert cost.frames["open"].worst_instructions <= worst
    assert cost.flash_bytes <= 24_000
    assert cost.ram_bytes + cost.stack_bytes <= 2280
    assert cost.instructions_per_second_single_samples <= 2 * cost.instructions_per_second


@pytest.mark.parametrize(
    ("cpu", "most"),
    [("cortex-m4", (16_392, 15_000, 25_600)), ("cortex-m0plus", (33_000, 28_500, 26_300))],
)
def test_the_newest_detector_on_the_same_hour(cpu, most):
    cost = on_the_real_hour("builtin:scalp-v3", cpu)
    mean, usual = cost.mean_instructions_per_second, cost.frames["open"].worst_instructions
    assert np.all(np.less_equal((mean, usual, cost.flash_bytes), most))
    assert cost.ram_bytes + cost.stack_bytes <= 3072


@pytest.mark.parametrize("cpu", ["cortex-m4", "cortex-m0plus"])
def test_handing_over_a_sample_takes_a_few_instructions(cpu):
    def write(folder):
        write_library(edge.load_model("builtin:scalp"), folder, "size", tested=False)

    image = link_functions(write, ["edge_queue_init", "edge_queue_put"], Build(CPUS[cpu]))
    machine = Emulator(image, CPUS[cpu])
    queue, meter = machine.allocate(32), Meter(machine)
    machine.call("edge_queue_init", queue, machine.allocate(16), 4)
    for _ in range(6):  # the last two overrun
        meter.take()
        machine.call("edge_queue_put", queue, 7)
        assert 0 < meter.take().instructions <= 24


def published_network():
    layers = random_layers(
        5120, ARCHITECTURES["published"].blocks, ARCHITECTURES["published"].dense
    )
    return model_from(with_network(plain(gate=OPEN, features={"set": "basic"}), 40, layers))


def test_the_published_network_on_the_m4():
    model = published_network()
    products = sum(layer.products for layer in decode_network(data_of(model).tables))
    cost = bench_model(model, build("cortex-m4", "gcc")).to_dict()
    assert products == 8_671_360 and cost["instructions_per_inference"] / products <= 1.7
    assert cost["ram_bytes"] < 40_000  # its first activations alone would take 163,840


def test_the_default_network_is_small(bonn_network):
    cost = edge_json("bench", bonn_network / "model.edge", "--target", "cortex-m4")
    assert cost["flash_bytes"] <= 25_900 and cost["ram_bytes"] + cost["stack_bytes"] <= 10_750


@pytest.mark.parametrize("cpu", ["cortex-m0plus", "rv32imc"])
def test_the_meter_agrees_with_counting_each_instruction(cpu):
    model = model_from(with_trees(plain(gate=OPEN)))
    core, seen = (
        Core(model, Emulator(link_model(model, Build(CPUS[cpu])), CPUS[cpu])),
        [],
    )
    core.machine.uc.hook_add(unicorn.UC_HOOK_CODE, lambda *_: seen.append(1))
    meter = Meter(core.machine)
    core.push(eeg(0.5))
    cost = meter.take()
    assert cost.instructions == len(seen) < cost.cycles < 2 * len(seen)


def test_a_budget_fails_one_below_the_cost(bonn_run):
    cost = edge_json("bench", model := bonn_run / "model.edge")
    used = {
        "--max-flash": cost["flash_bytes"],
        "--max-ram": cost["ram_bytes"] + cost["stack_bytes"],
        "--max-cycles": cost["worst_calls"]["edge_push"]["cycles"],
    }
    assert command("bench", model, *(word for pair in used.items() for word in pair)).status == 0
    over = command("bench", model, *(word for flag in used for word in (flag, used[flag] - 1)))
    assert (over.status, over.err.count("over budget")) == (1, 3)


def test_bench_takes_the_open_share_of_a_recording(tmp_path):
    (model := tmp_path / "model.edge").write_bytes(bytes(model_from(with_trees(plain()))))
    cost, ran = (
        edge_json(name, model, real("scalp/chb01_01-fp1-f7.edf")) for name in ("bench", "run")
    )
    assert cost["gate_open_fraction"] == ran["gate_open_fraction"] > 0
    expected = (
        cost["instructions_per_second"]
        + 2 * ran["gate_open_fraction"] * cost["instructions_per_inference"]
    )
    assert cost["mean_instructions_per_second"] == pytest.approx(expected, abs=1)
