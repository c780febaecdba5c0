"""edge_model_self_test passes on a sound build, and fails on one that computes anything else."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.compiler import library
from edge.compiler.library import write_library
from edge.device.processor.emulator import Emulator
from edge.device.processor.linking import link_functions
from edge.device.processor.toolchain import CPUS, Build
from edge.model.trees import Forest
from edge.native.runtime import memory_bytes, model_from
from support.data import ROOT
from support.models import ALL_WINDOWS, resealed, staged, with_muscle, with_trees

OK, SELF_TEST = 0, -10
MODELS = {
    "built in": lambda: edge.load_model("builtin:scalp"),
    "with EMG": lambda: edge.load_model("builtin:scalp-v3"),
    "below the EMG band": lambda: model_from(with_trees(with_muscle(100))),
    "format 1": lambda: edge.load_model(ROOT / "tests/samples/trees-v1.edge"),
    "network": lambda: edge.load_model(ROOT / "tests/samples/network-v1.edge"),
    "every window": lambda: model_from(with_trees(staged(features=ALL_WINDOWS))),
}
MAIN = """#include "edge/model.h"
static uint64_t memory[EDGE_MODEL_MEMORY_BYTES / 8];
int main(void) { return -edge_model_self_test(memory, sizeof memory); }
"""


def status_on_host(folder):
    (folder / "main.c").write_text(MAIN)
    subprocess.run(["cc", "-Iinclude", "main.c", *folder.glob("src/*.c")], cwd=folder, check=True)
    return -subprocess.run(folder / "a.out").returncode


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    edge.compile_model("builtin:scalp", folder := tmp_path_factory.mktemp("sound"))
    return folder


@pytest.fixture(scope="module")
def with_emg(tmp_path_factory):
    edge.compile_model("builtin:scalp-v3", folder := tmp_path_factory.mktemp("emg"))
    return folder


@pytest.mark.parametrize("optimize", ["speed", "size"])
@pytest.mark.parametrize("name", MODELS)
def test_a_sound_build_passes(tmp_path, name, optimize):
    edge.compile_model(MODELS[name](), tmp_path, optimize=optimize)
    assert status_on_host(tmp_path) == OK


@pytest.mark.parametrize("cpu", ["cortex-m0plus", "cortex-m4", "rv32imc"])
def test_it_passes_on_a_chip_within_1500_bytes_and_costs_nothing_unused(with_emg, cpu):
    def linked(*more):
        def write(folder):
            shutil.copytree(with_emg, folder, dirs_exist_ok=True)

        return link_functions(write, ["edge_model_open", "edge_push", *more], Build(CPUS[cpu]))

    without, image = linked("edge_frame"), linked("edge_frame", "edge_model_self_test")
    assert image.flash_bytes - without.flash_bytes <= 1500
    assert not [name for name in without.addresses if "digest" in name or "self_test" in name]
    machine, size = Emulator(image, CPUS[cpu]), memory_bytes(MODELS["with EMG"]())
    assert machine.call("edge_model_self_test", machine.allocate(size), size) == OK


def changed(forest, part, number):
    index = 7 * number % len(forest.trees)
    tree = forest.trees[index]
    if part == "leaf":
        leaves = list(tree.leaves)
        leaves[11 * number % len(leaves)] ^= 1
        tree = replace(tree, leaves=tuple(leaves))
    else:
        splits = list(tree.splits)
        feature, threshold = splits[number % len(splits)]
        splits[number % len(splits)] = (feature, threshold + 1)
        tree = replace(tree, splits=tuple(splits))
    return Forest((*forest.trees[:index], tree, *forest.trees[index + 1 :]), forest.bias)


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize("part", ["leaf", "threshold"])
def test_it_fails_on_the_least_change_to_a_tree(tmp_path, monkeypatch, part, number):
    honest = library.score_function
    monkeypatch.setattr(
        library, "score_function", lambda forest, how: honest(changed(forest, part, number), how)
    )
    write_library(MODELS["built in"](), tmp_path, "speed")
    assert status_on_host(tmp_path) == SELF_TEST


def test_it_fails_on_a_changed_filter_coefficient_even_under_a_right_checksum(sound, tmp_path):
    source = shutil.copytree(sound, tmp_path, dirs_exist_ok=True) / "src/embedded.c"
    text = source.read_text()
    listed = re.search(r"= \{ \{([^}]+)\}", text)[1]
    words = np.array([int(word, 0) for word in re.findall(r"\w+", listed)], "<u2")
    words[200] ^= 1  # a weight of the resampler
    words = np.frombuffer(resealed(words.tobytes()), "<u2")
    source.write_text(text.replace(listed, ", ".join(map(str, words))))
    assert status_on_host(tmp_path) == SELF_TEST


@pytest.mark.parametrize(
    ("file", "right", "wrong"),
    [
        ("power.c", "8393", "8493"),
        ("gaps.c", "* 256 /", "* 200 /"),
        ("seizure_edge/relative/baseline.h", "STEP_Q4 = 16", "STEP_Q4 = 17"),
        ("seizure_edge/input/input.h", "(narrow * gain) >> 6", "(narrow * gain) / 60"),
    ],
)
def test_it_fails_on_a_stage_that_computes_something_else(sound, tmp_path, file, right, wrong):
    source = shutil.copytree(sound, tmp_path, dirs_exist_ok=True) / "src" / file
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    assert status_on_host(tmp_path) == SELF_TEST


@pytest.mark.parametrize(
    ("file", "right", "wrong"),
    [
        ("muscle.c", "return change > 0 &&", "return false &&"),
        ("muscle.c", "edge_log2_word_q8(power) >> 1", "edge_log2_word_q8(power + 64) >> 1"),
        ("input.c", "LEAD_OFF) input->faults.lead_off = true", "LEAD_OFF) (void)0"),
        ("pipeline.c", "edge_input_lead_off(&edge->input, edge->model)", "(void)edge"),
    ],
)
def test_it_fails_on_a_wrong_emg_detector_or_lead_off(with_emg, tmp_path, file, right, wrong):
    source = shutil.copytree(with_emg, tmp_path, dirs_exist_ok=True) / "src" / file
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    assert status_on_host(tmp_path) == SELF_TEST
