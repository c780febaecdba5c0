"""`edge verify` fails a wrong program, passes a sound one, and says what it tried."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import edge
from edge.device.board.boards import find_board
from edge.device.board.qemu import emulate
from edge.device.conformance.trees import probing_rows
from edge.device.conformance.variants import random_forest
from edge.model.frames import MISSING
from edge.model.state import state_fields
from edge.model.trees import decode_forest
from edge.native.runtime import data_of, model_from, state_bytes
from support.chips import MODEL
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, need, real
from support.models import ALL_WINDOWS, flickering, plain, staged, with_trees
from support.programs import EVERY_CALL, M4, changed, link

SAMPLES = ROOT / "tests/samples"
UNDEFINED = b"\x00\xde"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return link(tmp_path_factory.mktemp("app"), M4, more=EVERY_CALL)


def test_a_sound_program_passes_with_nothing_left_out_and_prints_its_coverage(app):
    night = real("scalp/temporal-seizure.edf"), "--channel", "T3-T5"
    result = command("verify", MODEL, *night, "--elf", app, "--min-coverage", 0.9)
    alone = edge_json("verify", MODEL, *night)
    assert result.status == 0
    assert f"{alone['frames']} frames, {alone['inferences']} inferences, 0 mis" in result.out
    assert "left out" not in result.out
    assert "never your main" in result.out
    [shares] = re.findall(r"core +([\d.]+)% of [\d,]+ +([\d.]+)%", result.out)
    assert float(shares[0]) >= 95
    assert float(shares[1]) >= 85
    header = (ROOT / "csrc/include/edge/edge.h").read_text()
    calls = re.findall(r"^\w.*[ *](edge_\w+)\(", header, re.MULTILINE)
    [never] = re.findall(r"never run: (.*)\.", result.out)
    assert len(calls) > 20
    assert [call for call in calls if call not in EVERY_CALL or call in never.split(", ")] == []
    assert "more" not in never


@pytest.mark.parametrize(
    ("edit", "case", "stage"),
    [
        (("pipeline.c", "muscle | EDGE_NO_SIGNAL;", "muscle;"), "lead-off", "input"),
        (("pipeline.c", "muscle = EDGE_MUSCLE;", "muscle = 0;"), "muscle", "muscle"),
        (
            ("alarm.c", "if (alarm->warning_left > 0) alarm->warning_left--;", ""),
            "seizure",
            "alarm",
        ),
    ],
    ids=["never reports no signal", "dead EMG detector", "endless warning"],
)
def test_a_broken_stage_is_named_with_a_case_that_fails_alone(tmp_path, edit, case, stage):
    elf = link(tmp_path, M4, edit=edit)
    result = edge.verify(MODEL, elf=elf)
    assert not result.passed
    assert not result
    assert case in result.suite.failed
    alone = command("verify", MODEL, "--elf", elf, "--case", case)
    assert alone.status == 1
    assert re.search(rf"case {case}, frame \d+, stage {stage}, .* add --case {case}\n", alone.out)


@pytest.mark.parametrize(
    ("call", "case"),
    [
        ("edge_device_run", "device"),
        ("edge_device_serve", "device"),
        ("edge_queue_put", "queue"),
        ("edge_recover", "recover"),
        ("edge_resume", "resume"),
    ],
)
def test_a_call_of_undefined_instructions_fails(app, call, case):
    elf = changed(app, call, 0, lambda _: UNDEFINED)
    result = command("verify", MODEL, "--elf", elf, "--case", case)
    assert result.status == 1
    assert f"{call} left the program, or faulted" in result.err
    assert f"add --case {case}" in result.err


@pytest.mark.long
@pytest.mark.parametrize(
    "edit",
    [
        ("setup.c", "has_crashed = after_crash", "has_crashed = false"),
        ("checkpoints.c", "if (at + 4 == bytes)", "if (at == bytes)"),
        ("model_slots.c", "upload_slot = !slot;", "upload_slot = 0;"),
        ("device.c", "step_ms > INT32_MAX ? 0", "now_ms < device->clock_ms ? 0"),
        ("flash.c", "unit < 4 ? 4 : unit", "4"),
        ("counter.c", "if (used < radio->first_counter) used", "used"),
        ("rice.c", "0u - (folded & 1)", "0u"),
        ("queue.c", "time - queue->taken < queue->length", "time < queue->taken + queue->length"),
    ],
    ids=["crash", "sensitivity", "upload's slot", "clock", "flash", "radio", "clip", "queue"],
)
def test_a_slip_in_the_device_runtime_fails(tmp_path, edit):
    elf = link(tmp_path, M4, more=EVERY_CALL, edit=edit)
    assert command("verify", MODEL, "--elf", elf, "--case", "device").status == 1


def test_a_field_that_edge_inspect_leaves_unwritten_fails(tmp_path):
    edit = ("open.c", "info->state_bytes = edge_state_size(model);", "")
    elf = link(tmp_path, M4, more=EVERY_CALL, edit=edit)
    assert edge.verify(MODEL, elf=elf, case="short-times").first_mismatch.value == "info[8]"


def test_a_value_that_no_frame_shows_is_found_in_the_state(tmp_path):
    edit = ("alarm.c", "alarm->weak_frames < UINT16_MAX", "alarm->weak_frames < 20")
    result = edge.verify(MODEL, elf=link(tmp_path, M4, keep=True, edit=edit), case="seizure")
    first = result.first_mismatch
    assert (first.stage, first.value, first.found) == ("alarm", "saved weak_frames", 20)


def test_one_case_covers_less_and_fails_the_minimum(app):
    result = edge.verify(MODEL, elf=app, case="queue", min_coverage=0.9, min_inferences=999)
    assert (result.mismatches, result.passed, len(result.shortfalls)) == (0, False, 2)
    assert "only the case queue" in result.caveats[0]
    assert 0.2 < result.coverage.instructions < 0.7
    assert 0 < result.coverage.branches < result.coverage.instructions
    assert {"edge_restore", "edge_device_run"} <= set(result.coverage.functions_not_run)
    assert "edge_queue_put" not in result.coverage.functions_not_run
    asked = command("verify", MODEL, "--elf", app, "--case", "queue", "--min-coverage", 0.9)
    assert (asked.status, "90% were asked for" in asked.err) == (1, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--min-coverage", 0.9), "Coverage is measured in the emulator"),
        (("--min-coverage", 95, "--target", "cortex-m4"), "such as 0.95"),
        (("--min-coverage", "nan", "--target", "cortex-m4"), "such as 0.95"),
        (("--case", "leadoff"), "Did you mean lead-off?"),
        (("--case", "device"), "needs edge_device_run"),
    ],
)
def test_what_cannot_be_looked_at_does_not_pass(flags, words):
    assert words in refusal("verify", MODEL, *flags)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "target", "optimize"),
    [
        ("predictor", "cortex-m4", "speed"),
        ("trees-v1.edge", "cortex-m0plus", "size"),
        ("network-v1.edge", "cortex-m4", "speed"),
        ("detector-v2.edge", "rv32imc", "size"),
    ],
)
def test_every_family_runs_its_classifier_and_most_of_its_code(demo_run, name, target, optimize):
    path = demo_run / "model.edge" if name == "predictor" else SAMPLES / name
    first = edge.verify(path, case="seizure", min_inferences=1)
    result = edge.verify(path, target=target, optimize=optimize)
    assert first.passed
    assert result.passed
    assert result.coverage.parts["core"].instructions > 0.9
    if "network" not in name:
        trees = decode_forest(data_of(edge.load_model(path)).tables).trees
        assert result.suite.splits == sum(len(tree.splits) for tree in trees)


def test_each_split_is_tried_at_its_threshold_and_one_above():
    forest = random_forest(np.random.default_rng(0).integers(-999, 999, (50, 30)))
    pairs = probing_rows(forest, 30)[0].reshape(-1, 2, 30)
    tried = {
        (int(feature), int(low[feature]))
        for low, high in pairs
        for feature in np.flatnonzero(high - low == 1)
    }
    assert tried == {split for tree in forest.trees for split in tree.splits}


@pytest.mark.parametrize(
    "data",
    [
        *(data_of(edge.load_model(path)) for path in sorted(SAMPLES.glob("*.edge"))),
        with_trees(plain(features=ALL_WINDOWS)),
        replace(staged(features=ALL_WINDOWS, signal={"rate_hz": 333}), always_open=1),
    ],
)
def test_the_named_fields_span_the_saved_state(data):
    assert state_fields(data)[-1].offset + 4 == state_bytes(model_from(data))


@pytest.mark.long
def test_over_a_link_it_says_what_was_left_out(tmp_path):
    need("qemu-system-arm")
    edge_json("firmware", MODEL, "--board", "microbit", "-o", tmp_path)
    with emulate(find_board("microbit"), tmp_path / "firmware.elf") as board:
        result = edge_json("verify", MODEL, "--target", board.url)
    suite = result["suite"]
    assert {"seizure", "sensitivity", "restore", "muscle", "lost-samples"} <= set(suite["cases"])
    assert {"queue", "damaged-models", "long-breaks"} <= set(suite["left_out"])
    assert "time on the link" in suite["lacking"]
    assert suite["states"] > 0 < suite["inferences"]
    assert "coverage" not in result


@pytest.mark.long
def test_most_changes_of_one_instruction_are_caught():
    need("arm-none-eabi-gcc")
    tool = [sys.executable, Path(ROOT, "tools/change_instructions.py"), "--count", "12"]
    out = subprocess.check_output([*tool, "--compiler", "gcc", "--cflags=-Os"], text=True)
    assert int(re.search(r"caught (\d+) of 12", out)[1]) >= 10
    assert "HOLE" not in out


AS_RELEASE_1_3 = ("alarm.c", "if (from_format4(model)) steps =", "if (false) steps =")


@pytest.mark.parametrize("keep", [False, True], ids=["frames alone", "with states"])
def test_a_library_of_release_1_3_fails_and_needs_updating(tmp_path, keep):
    elf = link(tmp_path, M4, keep=keep, edit=AS_RELEASE_1_3)
    result = command("verify", MODEL, "--elf", elf, "--case", "flicker")
    assert result.status == 1
    assert "The library is from release 1.3, and needs updating" in result.out
    assert "Compile it again" in result.out
    assert "The first is in" not in result.out


@pytest.mark.long
def test_every_case_of_the_suite_knows_release_1_3(tmp_path):
    result = edge.verify(MODEL, elf=link(tmp_path, M4, more=EVERY_CALL, edit=AS_RELEASE_1_3))
    assert not result.passed
    assert result.needs_updating
    assert result.suite.left_out == []
    assert {"flicker", "damaged-states"} <= set(result.suite.failed)


@pytest.mark.parametrize(
    "edit",
    [
        (*AS_RELEASE_1_3, "alarm->weak_frames < UINT16_MAX", "alarm->weak_frames < 20"),
        (*AS_RELEASE_1_3, "1 + MADE_UP_A_FRAME : 1", "MADE_UP_A_FRAME : 1"),
        ("alarm.c", "steps + put_off : steps", "steps : steps"),
    ],
    ids=["and a wrong state", "and wrong time made up", "a wrong correction"],
)
def test_a_library_that_differs_in_anything_else_is_not_taken_for_release_1_3(tmp_path, edit):
    result = edge.verify(MODEL, elf=link(tmp_path, M4, keep=True, edit=edit))
    assert not result.passed
    assert not result.needs_updating
    assert "The first is in" in str(result)


def test_a_recording_must_also_differ_only_as_in_release_1_3(tmp_path):
    """The one case that is run has no loss of signal."""
    counts = flickering(MISSING, 2)
    microvolts = np.where(counts == MISSING, np.nan, counts * edge.load_model(MODEL).uv_per_count)
    slip = "alarm->owed_frames < MOST_OWED_FRAMES", "alarm->owed_frames < 4"
    microvolts[50 * 250 : 54 * 250] = np.nan
    for name, edit in (("old", AS_RELEASE_1_3), ("wrong", (*AS_RELEASE_1_3, *slip))):
        elf = link(tmp_path / name, M4, edit=edit)
        result = edge.verify(MODEL, edge.Recording(microvolts, 250), elf=elf, case="seizure")
        assert result.suite.failed == []
        assert not result.passed
        assert bool(result.needs_updating) == (name == "old")
