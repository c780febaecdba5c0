"""What has been released keeps working. Add to the samples and lists, but never change them."""

import json
import subprocess

import numpy as np
import pytest
import typer

import edge
from edge.cli import app
from edge.device.front_ends.ads1299.chip import Ads1299
from edge.model.settings import load_settings
from support.board import FakeBoard, build_board
from support.cli import edge_json
from support.data import ROOT, microvolts
from support.json_keys import printed_keys

SAMPLES = ROOT / "tests/samples"


@pytest.fixture(scope="module")
def counts():
    return np.load(SAMPLES / "counts.npy")


@pytest.mark.parametrize(
    "name", ["trees-v1", "network-v1", "detector-v2", "trees-v2", "trees-v3", "trees-v4"]
)
def test_a_released_model_gives_its_frames(counts, name):
    np.testing.assert_array_equal(
        edge.load_model(SAMPLES / f"{name}.edge").run(counts).records,
        np.load(SAMPLES / f"{name}.frames.npy"),
    )


@pytest.mark.parametrize(
    ("name", "done"),
    [
        ("trees-v1", 156),
        ("detector-v2", 160),
        ("trees-v2", 320),
        ("trees-v3", 160),
        ("trees-v4", 160),
    ],
)
def test_a_released_state_goes_on_to_its_frames(counts, name, done):
    stream = edge.load_model(SAMPLES / f"{name}.edge").stream(
        (SAMPLES / f"{name}.state").read_bytes()
    )
    np.testing.assert_array_equal(
        stream.push(counts[20_001:]).records, np.load(SAMPLES / f"{name}.frames.npy")[done:]
    )


def test_a_released_clip_replays_as_on_its_board():
    result = edge.run(SAMPLES / "trees-v4.edge", SAMPLES / "clip-v1.bdf")
    assert result.as_on_the_board and len(result.events) == 1


@pytest.mark.parametrize(
    ("link", "model", "chip"),
    [
        ("link-v1", "trees-v1", None),
        ("link-v1.1", "detector-v2", Ads1299()),
        ("link-v1.2", "trees-v3", Ads1299()),
    ],
)
def test_the_firmware_gives_the_released_replies(tmp_path, link, model, chip):
    board = FakeBoard(build_board(edge.load_model(SAMPLES / f"{model}.edge"), tmp_path), chip)
    packets = [
        bytes.fromhex(line[1:])
        for line in (SAMPLES / f"{link}.txt").read_text().splitlines()
        if line[0] != "#"
    ]
    for request, reply in zip(packets[::2], packets[1::2], strict=True):
        board.write(request)
        assert board.read(999) == reply


def test_released_settings_and_recordings_open(counts):
    settings = load_settings(SAMPLES / "settings-v1.toml")
    assert (settings.signal.rate_hz, settings.gate.dfm, settings.features.bands_hz) == (
        250,
        2.5,
        ((4, 8), (8, 13)),
    )
    np.testing.assert_allclose(
        microvolts(SAMPLES / "recording-v1.bdf"), counts[:512] * 0.022352, rtol=1e-5
    )


def test_settings_and_recordings_of_version_2_open(counts):
    settings = load_settings(SAMPLES / "settings-v2.toml")
    assert (settings.gate.rise, settings.alarm.smoothing_s, settings.training.folds) == (2, 4, 5)
    expected = counts[:500] * 0.03125
    expected[125:250] = np.nan
    np.testing.assert_allclose(microvolts(SAMPLES / "recording-v2.bdf"), expected, rtol=1e-5)


def test_settings_of_version_3_open():
    settings = load_settings(SAMPLES / "settings-v3.toml")
    alarm = settings.alarm
    assert (alarm.max_suspects_per_day, alarm.hold_baseline_s, alarm.hold_warning_s) == (8, 900, 60)
    assert not settings.training.augment


@pytest.mark.parametrize("file", ["surface.json", "surface-1.1.json", "surface-1.2.json"])
def test_released_names_and_flags_are_still_there(file):
    released = json.loads((SAMPLES / file).read_text())
    assert set(released["python"]) <= set(edge.__all__)
    assert all(getattr(edge, name) for name in edge.__all__)
    commands = typer.main.get_command(app).commands
    for name, flags in released["commands"].items():
        assert set(flags) <= {
            flag for parameter in commands[name].params for flag in parameter.opts
        }


def _use_of(name):
    if name.endswith("_t"):
        return f"{name} *a_{name};"
    if name.isupper():
        return f"long long a_{name} = {name};"
    return f"void (*a_{name})(void) = (void (*)(void)){name};"


def test_a_program_that_uses_every_released_c_name_compiles_and_links(tmp_path):
    names = [n for file in SAMPLES.glob("surface*.json") for n in json.loads(file.read_text())["c"]]
    edge.compile_model("builtin:scalp", output=tmp_path)
    lines = ['#include "edge/edge.h"', *map(_use_of, names), "int main(void) { return 0; }\n"]
    (tmp_path / "main.c").write_text("\n".join(lines))
    sources = ["main.c", *tmp_path.glob("src/*.c")]
    subprocess.run(["cc", "-O0", "-Werror", "-Iinclude", *sources], cwd=tmp_path, check=True)
    assert "a_edge_frame)" in (tmp_path / "main.c").read_text()


def test_released_json_keys_are_still_there(demo_run):
    model, recording = demo_run / "model.edge", demo_run / "recording.edf"
    scores = (
        "seizure_count sensitivity false_alarms false_alarms_per_hour time_in_warning"
        " improvement_over_chance p_value"
    )
    assert set(scores.split()) <= set(json.loads((demo_run / "metrics.json").read_text())["test"])
    for arguments, keys in {
        ("evaluate", model, recording): scores,
        ("inspect", recording): "duration_s seizure_count channels rate_hz std_uv",
        ("run", model, recording): "events gate_open_fraction",
        ("verify", model, recording): "frames inferences mismatches",
        (
            "bench",
            model,
        ): "flash_bytes ram_bytes stack_bytes instructions_per_second instructions_per_inference",
    }.items():
        assert set(keys.split()) <= set(edge_json(*arguments))


@pytest.mark.long
def test_every_key_that_release_1_2_printed_is_still_there(tmp_path):
    released = json.loads((SAMPLES / "json-keys-1.2.json").read_text())
    printed = printed_keys(tmp_path)
    lost = {line: set(keys.split()) - printed[line] for line, keys in released.items()}
    # `importance` is by the names of a model's own features, and format 4 has others for the bands.
    assert {
        k for keys in lost.values() for k in keys if not k.startswith("importance.rise_")
    } == set()
