"""Real machine code in Unicorn, against the twin."""

import io
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from elftools.elf.constants import E_FLAGS
from elftools.elf.elffile import ELFFile

import edge
from edge.compiler import library
from edge.compiler.quantize import Quantized
from edge.device.conformance.frames import compare
from edge.device.conformance.variants import random_forest
from edge.device.processor.bench import bench_model
from edge.device.processor.core import Core
from edge.device.processor.emulator import Emulator
from edge.device.processor.linking import link_model
from edge.device.processor.toolchain import CPUS, Build, link
from edge.device.processor.tree_bench import bench_function, link_trees
from edge.model.format import encode
from edge.model.frames import CAUSES, GATE_OPEN, MISSING, WARNING, cause_numbers, has
from edge.model.trees import Forest, Tree
from edge.native.runtime import data_of, model_from, pusher
from edge.reference.classify.trees import forest_scores
from edge.reference.pipeline import Twin
from support.cli import edge as command
from support.cli import edge_json
from support.data import ROOT, SCALP, need, real, scalp_counts
from support.models import (
    ALL_WINDOWS,
    OPEN,
    assert_equals_twin,
    detector,
    eeg,
    plain,
    rough,
    staged,
    with_network,
    with_trees,
)

CROSS = ("cortex-m0plus", "cortex-m4", "rv32imc")
BUILDS = [(cpu, "clang") for cpu in CROSS] + [(cpu, "gcc") for cpu in CROSS[:2]]


def target(model, name, compiler="clang", optimize="speed", flags=()):
    if name == "host":
        return pusher(model.stream(), "features", np.zeros((0, 0)))
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    image = link_model(model, Build(CPUS[name], compiler, optimize, flags), ["edge_row"])
    return Core(model, Emulator(image, CPUS[name])).push


@pytest.mark.parametrize("always_open", [0, 1])
@pytest.mark.parametrize("name", SCALP)
@pytest.mark.long
def test_all_four_targets_match_the_twin_on_real_eeg(bonn_run, name, always_open):
    data = replace(data_of(edge.load_model(bonn_run / "model.edge")), always_open=always_open)
    counts = scalp_counts(name, data)
    records, rows = Twin(data).push(counts)
    assert has(records, GATE_OPEN).any()
    for cpu in ("host", *CROSS):
        found = target(model_from(data), cpu)(counts)
        np.testing.assert_array_equal(found[0], records, cpu)
        np.testing.assert_array_equal(found[1], rows, cpu)


@cache
def unkind_signal(rate):
    """Rough EEG, then full-scale square waves and noise."""
    n, limit = np.arange(8 * rate), 32767 * 8
    loud = [np.where(n // period % 2, limit, -limit) * 0.95 for period in (1, 7)] + [
        np.random.default_rng(0).uniform(-limit, limit, len(n))
    ]
    return np.concatenate(
        [(np.concatenate(loud) * (np.arange(24 * rate) > 0)).astype(np.int32), rough(70, rate)]
    )


@pytest.mark.parametrize(("cpu", "compiler"), BUILDS)
@pytest.mark.parametrize(("rate", "optimize"), [(250, "size"), (512, "speed")])
def test_tuned_kernels_match_the_twin_at_full_scale_and_in_odd_chunks(
    cpu, compiler, rate, optimize
):
    model = model_from(with_trees(plain(signal={"rate_hz": rate}, gate=OPEN, features=ALL_WINDOWS)))
    cuts = np.cumsum(np.resize([1, 1, 2, 63, 65, 129, 1001], 120))
    result = compare(
        "", model, target(model, cpu, compiler, optimize), np.split(unkind_signal(rate), cuts)
    )
    assert result.first_mismatch is None
    assert result.inferences > 120


@pytest.mark.parametrize("cpu", CROSS[:2])
def test_portable_code_gives_the_same_bits_on_arm(cpu):
    data = with_trees(plain(gate=OPEN))
    assert_equals_twin(
        data, rough(30), target(model_from(data), cpu, flags=("-DEDGE_PORTABLE",))(rough(30))
    )


@pytest.mark.parametrize(("cpu", "compiler"), BUILDS)
def test_a_network_matches_the_twin(cpu, compiler):
    data, counts = (
        with_network(plain(signal={"rate_hz": 250}, gate=OPEN, features={"set": "basic"})),
        unkind_signal(250),
    )
    assert_equals_twin(data, counts, target(model_from(data), cpu, compiler)(counts))


@pytest.mark.parametrize("cpu", ("host", *CROSS))
def test_the_trained_network_verifies_on_real_eeg(bonn_network, cpu):
    recording = real("scalp/temporal-seizure.edf")
    result = edge_json(
        "verify",
        bonn_network / "model.edge",
        recording,
        "--channel",
        "T3",
        "--target",
        cpu,
        "--seconds",
        60,
    )
    assert (result["frames"], result["inferences"], result["mismatches"]) == (120, 120, 0)


def scores_on_the_target(forest, rows, build):
    trees = Quantized(
        forests=(forest,),
        shared=(),
        scale=1,
        error_bound=0,
        output="",
        feature_count=rows.shape[1],
        ranked=None,
        fits_int16=True,
        classifies=False,
        outlier_below=None,
        class_above=0,
        tie=0,
        class_numbers=(0, 1),
        leaf_bits=16,
    )
    return bench_function(link_trees(trees, build), build, "edge_trees_score", rows)[1]


@pytest.mark.parametrize(("cpu", "compiler"), BUILDS)
@pytest.mark.parametrize(
    ("features", "span", "count"), [(5, 32767, 520), (120, 300, 160), (3000, 32767, 80)]
)
def test_generated_trees_hold_at_every_kind_of_threshold(cpu, compiler, features, span, count):
    """Wide and negative thresholds, more trees than one base reaches, more features than slots."""
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    rows = np.random.default_rng(1).integers(-span - 1, span + 1, (12, features))
    rows[0], rows[1] = -32768, 32767
    forest = random_forest(rows, count)
    ends = Tree(((0, 32767), (1, -32768), (0, 32766), (2, 0), (2, -1)), tuple(range(32)))
    forest = Forest((*forest.trees, ends), forest.bias)
    rows = np.clip(np.concatenate([rows, rows + 1, rows * 0]), -32768, 32767).astype(np.int16)
    scores = scores_on_the_target(forest, rows, Build(CPUS[cpu], compiler))
    assert scores == forest_scores(forest, rows).tolist()


@pytest.mark.parametrize("leaves", [(0, 32767), (-32768, 0), (-21, 35), (0, 0)])
def test_a_common_factor_of_the_branching_trees_leaves_the_other_trees_alone(leaves):
    rows = np.array([[0, 0], [0, 9], [9, 0], [9, 9]], np.int16)
    branching = [Tree(((feature, 4),), leaves, ((1, 2),)) for feature in (0, 1, 1)]
    forest = Forest((*branching, Tree(((0, 4),), (11, -13)), Tree((), (17,))), -19)
    scores = scores_on_the_target(forest, rows, Build(CPUS["cortex-m0plus"]))
    assert scores == forest_scores(forest, rows).tolist()


def test_verify_catches_one_wrong_bit_in_the_machine_code_and_exits_1(tmp_path, monkeypatch):
    (tmp_path / "model.edge").write_bytes(encode(with_trees(plain(gate=OPEN))))
    np.savetxt(tmp_path / "eeg.txt", eeg(5) * 0.022352)
    arguments = (
        "verify",
        tmp_path / "model.edge",
        tmp_path / "eeg.txt",
        "--rate",
        256,
        "--target",
        "cortex-m4",
    )
    assert command(*arguments).status == 0
    honest = library.score_function
    monkeypatch.setattr(
        library,
        "score_function",
        lambda forest, how: honest(replace(forest, bias=forest.bias ^ 1), how),
    )
    result = command(*arguments)
    assert (
        result.status == 1
        and "10 mismatches" in result.out
        and "frame 0, stage classifier, value score" in result.out
    )


@pytest.mark.parametrize(
    ("field", "stage", "value"),
    [
        ("line_length", "filter", "line_length"),
        ("trend", "trend", "variance"),
        ("curve", "curve", "peak1_bin"),
        ("level", "alarm", "level"),
        ("row", "features", "activity_2s"),
    ],
)
def test_verify_names_the_first_frame_stage_and_value(field, stage, value):
    model = model_from(with_trees(plain(gate=OPEN)))

    def faulty(counts):
        records, rows = target(model, "host")(counts)
        (rows[:, 69:] if field == "row" else records[field])[7] ^= 1
        records["score"][8] ^= 1
        return records, rows

    result = compare("", model, faulty, [eeg(5)])
    first = result.first_mismatch
    assert (result.mismatches, first.frame, first.stage, first.value) == (2, 7, stage, value)
    assert first.expected ^ first.found == 1


ALL_BUILDS = [
    *BUILDS,
    *((cpu, how) for cpu in ("cortex-m33", "cortex-m7") for how in ("clang", "gcc")),
]


@pytest.mark.parametrize(("cpu", "compiler"), ALL_BUILDS)
def test_the_built_in_detector_verifies_on_a_real_seizure(cpu, compiler):
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    recording = real("scalp/temporal-seizure.edf")
    result = edge.verify("builtin:scalp", recording, channel="T3-T5", target=cpu, compiler=compiler)
    assert result.first_mismatch is None
    assert result.inferences > 200


@pytest.mark.parametrize(("cpu", "compiler"), BUILDS)
@pytest.mark.parametrize("rate", [125, 1000])
def test_the_input_stage_matches_the_twin_at_full_scale_and_in_odd_chunks(cpu, compiler, rate):
    model = model_from(with_trees(detector(rate, gate=OPEN)))
    counts = unkind_signal(rate).copy()
    counts[::97] = MISSING
    cuts = np.cumsum(np.resize([1, 1, 2, 63, 65, 129, 1001], 60))
    result = compare("", model, target(model, cpu, compiler, "size"), np.split(counts, cuts))
    assert result.first_mismatch is None
    assert result.inferences > 80


@pytest.mark.long
@pytest.mark.parametrize("compiler", ["clang", "gcc"])
@pytest.mark.parametrize("flags", ["-Os", "-flto", "-O0", "-mfloat-abi=hard -mfpu=fpv4-sp-d16"])
def test_the_users_own_flags_reach_the_compiler(compiler, flags):
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    microvolts = eeg(100, 250) * 0.022352
    options = {"target": "cortex-m4", "compiler": compiler, "cflags": flags}
    result = edge.verify("builtin:scalp", microvolts, rate=250, **options)
    assert result.mismatches == 0 < result.inferences
    own = edge.bench("builtin:scalp", **options)
    assert own.cflags == flags.split()
    if "hard" in flags:  # the core has no floating point, so only the image's ABI can differ
        build = Build(CPUS["cortex-m4"], compiler, flags=tuple(flags.split()))
        image = link_model(edge.load_model("builtin:scalp"), build)
        assert ELFFile(io.BytesIO(image.elf))["e_flags"] & E_FLAGS.EF_ARM_ABI_FLOAT_HARD
    else:
        usual = bench_model(edge.load_model("builtin:scalp"), Build(CPUS["cortex-m4"], compiler))
        assert own.flash_bytes != usual.flash_bytes


@pytest.mark.long
@pytest.mark.parametrize("compiler", ["clang", "gcc"])
@pytest.mark.parametrize(
    ("make", "optimize"),
    [
        (lambda: data_of(edge.load_model("builtin:scalp")), "speed"),
        (lambda: data_of(edge.load_model("builtin:scalp-v3")), "speed"),
        (lambda: with_trees(detector(125)), "size"),
        (lambda: with_trees(plain(signal={"rate_hz": 250}, features=ALL_WINDOWS)), "speed"),
        (lambda: with_trees(staged(signal={"rate_hz": 250}, features=ALL_WINDOWS)), "size"),
        (lambda: with_network(plain(signal={"rate_hz": 250}, features={"set": "basic"})), "size"),
    ],
)
def test_the_m4_runs_with_unaligned_access_trapped(tmp_path, make, optimize, compiler):
    need("qemu-system-arm")
    need("arm-none-eabi-gcc")
    library.write_library(model_from(make()), tmp_path, optimize)
    for source in ("tests/support/trapped.c", "boards/common/mem.c"):
        shutil.copy(ROOT / source, tmp_path)
    script = (ROOT / "tests/support/arduino/link.ld").read_text()
    elf = link(
        tmp_path, script, Build(CPUS["cortex-m4"], compiler), ("-Iinclude", "-Wl,-e,on_reset")
    )
    (tmp_path / "trapped.elf").write_bytes(elf)
    machine = ("-M", "mps2-an386", "-nographic", "-monitor", "none", "-no-reboot")
    printed = subprocess.check_output(
        ["qemu-system-arm", *machine, "-kernel", tmp_path / "trapped.elf"],
        stdin=subprocess.DEVNULL,
        timeout=60,
    )
    assert printed.split() == [b"EDGE_OK", b"EDGE_OK", b"fault"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("cpu", "compiler"), [*BUILDS, ("cortex-m33", "clang"), ("cortex-m7", "clang")]
)
def test_the_shipped_detector_matches_the_twin_through_a_seizure_and_faults(cpu, compiler):
    model = edge.load_model("builtin:scalp-v3")
    counts = scalp_counts("temporal-seizure.edf", data_of(model))
    counts[40 * 250 : 50 * 250] = np.resize(counts[40 * 250 - 77 : 40 * 250], 10 * 250)
    counts[215 * 250 : 225 * 250] = MISSING
    records, rows = Twin(data_of(model)).push(counts)
    assert has(records, WARNING)[2 * 215 : 2 * 225].all()
    assert CAUSES.index("stuck") in cause_numbers(records)
    found = target(model, cpu, compiler)(counts)
    np.testing.assert_array_equal(found[0], records)
    np.testing.assert_array_equal(found[1], rows)
