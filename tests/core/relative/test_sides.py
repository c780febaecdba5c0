"""Side inputs in the core, its twin, the compiled library and a board."""

from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.device.board.boards import find_board
from edge.device.board.qemu import emulate
from edge.model.row import columns
from edge.model.side import SIDE_NONE, with_sides
from edge.model.trees import Forest, Tree, decode_forest, encode_forest
from edge.native.runtime import data_of, model_from
from edge.recordings.recording import ReadOptions
from edge.recordings.side import side_values
from edge.recordings.sources import as_signal
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import need
from support.files import write_edf
from support.models import background
from support.wearer import night

GENERAL = edge.load_model("builtin:scalp-v3")
CPUS = ("cortex-m0plus", "cortex-m4", "rv32imc")
NAMES = ("steps", "heart rate in bpm x10")


def sided(names=NAMES):
    """The built-in detector, with a tree that steps silence."""
    data = with_sides(data_of(GENERAL), names)
    own, first = decode_forest(data.tables), len(columns(data_of(GENERAL)))
    more = (Tree(((first, 0),), (0, -30_000)),) * 30 + (
        Tree(((len(columns(data)) - 1, 9),), (0, 1)),
    )
    return model_from(replace(data, tables=encode_forest(Forest(own.trees + more, own.bias), True)))


@pytest.mark.parametrize(
    "target", ["host", *(pytest.param(cpu, marks=pytest.mark.slow) for cpu in CPUS)]
)
def test_every_target_agrees_with_the_twin(target):
    result = edge.verify(
        sided([f"s{n}" for n in range(8)]), target=target, seconds=90, case="side-inputs"
    )
    assert (result.mismatches, result.inferences > 10) == (0, True)


@pytest.mark.slow
def test_a_board_agrees_and_tells_the_names(tmp_path):
    need("qemu-system-arm")
    (path := tmp_path / "model.edge").write_bytes(bytes(sided()))
    edge_json("firmware", path, "--board", "microbit", "-o", tmp_path / "firmware")
    steps = np.arange(256 * 4) // 128 * 100.0
    signals = {"T3": background(4, 256), "steps": steps, "heart rate in bp": -steps}
    given = write_edf(tmp_path / "a.edf", signals, 256)
    with emulate(find_board("microbit"), tmp_path / "firmware/firmware.elf") as board:
        result = edge_json(
            "verify", path, "--target", board.url, "--seconds", 60, "--case", "side-inputs"
        )
        edge_json("record", board.url, "--replay", given, "-o", tmp_path / "b.bdf")
    assert (result["mismatches"], result["inferences"] > 10) == (0, True)
    saved = edge.read_recording(tmp_path / "b.bdf", side=NAMES).side
    assert saved["steps"][:6].tolist() == [0, 100, 200, 300, 400, 500]
    assert saved[NAMES[1]][5] == -500


def test_a_value_stands_for_five_seconds_and_outlasts_a_saved_state():
    model, counts = sided(), GENERAL.to_counts(background(20))
    stream = model.stream()
    stream.set_side("steps", 7)
    stream.push(counts[: 10 * 125])
    stream = model.stream(stream.save())
    assert [stream.side_is_missing(name) for name in NAMES] == [False, True]
    stream.push(counts[:125])
    assert stream.side_is_missing(0)
    with pytest.raises(edge.EdgeError, match="no side input pulse"):
        stream.set_side("pulse", 1)
    assert not GENERAL.recover(model.recover(GENERAL.stream().save()).save()).warning_s


def test_a_frame_takes_the_last_sample_within_it_at_any_rate():
    sides = {"fast": np.r_[0:14, np.nan, np.nan] + 0.4, "slow": [40_000, -3]}
    recording = edge.Recording(background(2), 250, side=sides)
    _, signal = as_signal(recording, ReadOptions(sides=("fast", "slow")))
    assert side_values(signal).T.tolist() == [[3, 7, 11, 13], [32767, SIDE_NONE, -3, SIDE_NONE]]


def test_a_dead_sensor_leaves_the_eeg_and_nothing_silences_muscle():
    model, seizure = sided(["steps"]), night(200, [100])

    def warnings(microvolts, steps):
        return edge.run(model, edge.Recording(microvolts, 250, side={"steps": steps})).events

    assert not warnings(seizure, np.full(200, 2))
    assert warnings(seizure, np.r_[np.full(90, 2), np.full(110, np.nan)])
    violent = background(200)
    violent[100 * 250 : 160 * 250] += np.random.default_rng(0).normal(0, 400, 60 * 250)
    assert [event.path for event in warnings(violent, np.full(200, 2))] == ["muscle"]


@pytest.mark.slow
def test_a_recording_without_the_signal_is_refused_with_the_way_out(tmp_path):
    (path := tmp_path / "model.edge").write_bytes(bytes(sided(["steps"])))
    plain = write_edf(tmp_path / "a.edf", {"T3": night(200, [100])}, 250)
    said = refusal("run", path, plain)
    assert "a.edf has no signal named steps" in said and "--without-side" in said
    assert len(edge_json("run", path, plain, "--without-side")["events"]) == 1
    assert command("bench", path, plain).status == 0


@pytest.mark.slow
def test_the_header_names_each_index_and_feature_and_a_model_with_none_has_no_such_code(tmp_path):
    edge.compile_model(sided(), tmp_path / "with")
    edge.compile_model(GENERAL, tmp_path / "without")
    header = (tmp_path / "with/include/edge/model.h").read_text()
    assert "#define EDGE_MODEL_SIDE_HEART_RATE_IN_BPM_X10 1" in header
    assert '"steps_mean32s"' in header
    assert [(tmp_path / f"{n}/src/side.c").exists() for n in ("with", "without")] == [True, False]


@pytest.mark.parametrize(
    "names", [['a"b'], ["a b", "a_b"], [f"s{n}" for n in range(9)], ["likeness"]]
)
def test_names_that_would_not_do_are_refused(names):
    with pytest.raises(edge.EdgeError):
        with_sides(data_of(GENERAL), names)
