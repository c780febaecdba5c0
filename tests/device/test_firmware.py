"""Firmware for the real boards: building, flashing, and running in QEMU."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from intelhex import IntelHex

import edge
from edge.common.bundled import bundled
from edge.device.board.boards import find_board
from edge.device.board.qemu import emulate
from edge.device.board.remote import connect
from edge.device.chips.running import RunningBoard
from edge.device.conformance.frames import compare
from edge.device.conformance.variants import random_layers
from edge.device.front_ends.ads1299.chip import Ads1299
from edge.device.processor.image import Image
from edge.native.runtime import model_from
from edge.training.architectures import ARCHITECTURES
from support.board import Wire, noisy_line
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import microvolts, need, real
from support.models import OPEN, eeg, plain, with_network, with_trees


@pytest.fixture
def qemu():
    need("qemu-system-arm")


def saved(tmp_path, data):
    (path := tmp_path / "made.edge").write_bytes(bytes(model_from(data)))
    return path


def seizure_on_t3():
    return real("scalp/temporal-seizure.edf"), "--channel", "T3"


@pytest.mark.parametrize("board", ["microbit", "stm32f405", "nrf52840dk"])
def test_each_board_builds_with_both_compilers(bonn_run, tmp_path, board):
    need("arm-none-eabi-gcc")
    result = edge_json("firmware", bonn_run / "model.edge", "--board", board, "-o", tmp_path)
    for step in (
        ["-S", "source", "-B", "build", "-DCMAKE_C_FLAGS=-Werror"],
        ["--build", "build"],
    ):
        built = subprocess.run(["cmake", *step], cwd=tmp_path, capture_output=True, text=True)
        assert built.returncode == 0, built.stderr
    for folder in (tmp_path, tmp_path / "build"):
        image, binary = (
            Image((folder / "firmware.elf").read_bytes()),
            (folder / "firmware.bin").read_bytes(),
        )
        assert IntelHex(str(folder / "firmware.hex")).tobinstr() == binary
        assert np.frombuffer(binary[:8], "<u4").tolist() == [
            image.addresses["stack_top"],
            image.addresses["on_reset"] + 1,
        ]
        assert not any("network" in name for name in image.addresses)
    assert result["flash_bytes"] == (tmp_path / "firmware.bin").stat().st_size


@pytest.mark.parametrize(
    ("board", "compiler"),
    [("microbit", "clang"), ("stm32f405", "clang"), ("microbit", "gcc"), ("stm32f405", "gcc")],
)
def test_qemu_replays_real_eeg_with_no_mismatch(qemu, bonn_run, tmp_path, board, compiler):
    edge_json(
        "firmware",
        model := bonn_run / "model.edge",
        "--board",
        board,
        "-o",
        tmp_path,
        "--compiler",
        compiler,
    )
    with emulate(find_board(board), tmp_path / "firmware.elf") as machine:
        result = edge_json(
            "verify", model, *seizure_on_t3(), "--target", machine.url, "--seconds", 25
        )
        assert "holds another model" in refusal(
            "verify", saved(tmp_path, plain()), *seizure_on_t3(), "--target", machine.url
        )
    assert (result["frames"], result["inferences"], result["mismatches"], result["board"]) == (
        50,
        50,
        0,
        board,
    )
    assert 500 < result["stack_bytes_seen"] < 1300


def test_the_emulated_microbit_takes_an_upload_a_reset_and_a_bad_line(qemu, bonn_run, tmp_path):
    edge_json("firmware", bonn_run / "model.edge", "--board", "microbit", "-o", tmp_path)
    gated = saved(tmp_path, with_trees(plain()))
    with emulate(find_board("microbit"), tmp_path / "firmware.elf") as machine:
        edge_json("upload", gated, machine.url)
        machine.control("system_reset")
        result = edge_json(
            "verify", gated, *seizure_on_t3(), "--target", machine.url, "--seconds", 215
        )
        assert result["mismatches"] == 0 < result["inferences"]
        assert (
            edge_json("bench", gated, "--target", machine.url)["board"]["cycles_per_inference"] > 0
        )
        with connect(machine.url) as device:
            port, damage, model = device.link.port, noisy_line(1000), edge.load_model(gated)
            read, write = port.read, port.write
            port.read, port.write = (
                lambda size: damage(read(size)),
                lambda data: write(damage(data)),
            )
            device.start_replay(model)
            assert (
                compare("", model, device.replay, [eeg(60)]).mismatches == 0 < device.link.retries
            )


def test_the_network_runs_in_qemu_on_the_stm32(qemu, bonn_network, tmp_path):
    edge_json(
        "firmware", model := bonn_network / "model.edge", "--board", "stm32f405", "-o", tmp_path
    )
    with emulate(find_board("stm32f405"), tmp_path / "firmware.elf") as machine:
        result = edge_json(
            "verify", model, *seizure_on_t3(), "--target", machine.url, "--seconds", 15
        )
    assert (result["inferences"], result["mismatches"]) == (30, 0)


def test_the_published_network_fits_the_stm32_and_is_refused_by_the_microbit_with_both_sizes(
    tmp_path,
):
    shape = ARCHITECTURES["published"]
    model = saved(
        tmp_path,
        with_network(
            plain(gate=OPEN, features={"set": "basic"}),
            40,
            random_layers(5120, shape.blocks, shape.dense),
        ),
    )
    assert (
        edge_json("firmware", model, "--board", "stm32f405", "-o", tmp_path / "a")["flash_bytes"]
        > 300_000
    )
    message = refusal("firmware", model, "--board", "microbit", "-o", tmp_path / "b")
    assert "needs 3" in message and "139,264" in message and not (tmp_path / "b").exists()


def test_a_new_board_is_one_folder(tmp_path):
    (folder := tmp_path / "my board").mkdir()
    for file in (bundled("boards") / "nrf52840dk").iterdir():
        (folder / file.name).write_text(file.read_text().replace('"nrf52840dk"', '"wristband"'))
    edge_json(
        "firmware",
        saved(tmp_path, plain()),
        "--board",
        folder,
        "-o",
        tmp_path / "out",
        "--ads-clock",
        2097152,
    )
    assert b"wristband" in (tmp_path / "out/firmware.bin").read_bytes()
    assert "CLOCK_HZ 2097152" in (tmp_path / "out/source/drivers/front_end_settings.h").read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "includes"),
    [
        ("nrf52840dk", '#include "nrf52840.h"'),
        ("stm32f405", '#include "stm32f4.h"'),
        (
            "microbit",
            'enum { FLASH_PAGE_BYTES = 1024, CYCLES_PER_TIMER_TICK = 1 };\n#include "nrf.h"',
        ),
    ],
)
def test_a_released_board_that_includes_its_driver_still_runs(tmp_path, name, includes):
    folder = shutil.copytree(bundled("boards") / name, tmp_path / "old")
    (folder / "board.c").write_text(
        f'#include "pins.h"\n{includes}\nconst char board_name[] = "old";\n'
    )
    settings = (folder / "board.toml").read_text().splitlines(keepends=True)
    (folder / "board.toml").write_text("".join(s for s in settings if not s.startswith("drivers")))
    edge_json("firmware", saved(tmp_path, plain()), "--board", folder, "-o", tmp_path / "out")
    image = Image((tmp_path / "out/firmware.elf").read_bytes())
    board = RunningBoard(find_board(str(folder)), image, Ads1299())
    board.run(2)
    assert Wire(board).connect().status.board == "old"


def test_flash_copies_to_a_drive_or_calls_pyocd_and_a_dry_run_does_neither(tmp_path, monkeypatch):
    edge_json(
        "firmware",
        saved(tmp_path, plain()),
        "--board",
        "microbit",
        "-o",
        firmware := tmp_path / "it's; $HOME",
    )
    (drive := tmp_path / "MICROBIT").mkdir()
    (tmp_path / "pyocd.py").write_text(
        "import sys, pathlib\npathlib.Path('called').write_text(repr(sys.argv[1:]))\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert "--target=nrf51822" in edge_json("flash", firmware, "--dry-run")["action"]
    edge_json("flash", firmware, "--drive", drive, "--dry-run")
    assert not list(drive.iterdir()) and not (tmp_path / "called").exists()
    edge_json("flash", firmware, "--drive", drive)
    edge_json("flash", firmware)
    assert (drive / "firmware.hex").read_bytes() == (firmware / "firmware.hex").read_bytes()
    assert (tmp_path / "called").read_text().endswith(f"{str(firmware / 'firmware.hex')!r}]")


@pytest.mark.parametrize("accident", ["kill", "cable"])
def test_a_recording_outlives_a_kill_or_a_pulled_cable(qemu, tmp_path, accident):
    edge_json("firmware", saved(tmp_path, plain()), "--board", "microbit", "-o", tmp_path)
    source, path = real("scalp/chb01_01-fp1-f7.edf"), tmp_path / "out.bdf"
    with emulate(find_board("microbit"), tmp_path / "firmware.elf") as machine:
        words = [
            sys.executable,
            "-m",
            "edge",
            "record",
            machine.url,
            "-o",
            path,
            "--replay",
            source,
        ]
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as recording:
            while recording.poll() is None and not (
                path.exists() and path.stat().st_size > 768 + 2 * 960
            ):
                time.sleep(0.05)
            os.kill((recording if accident == "kill" else machine.process).pid, signal.SIGKILL)
            errors = recording.communicate()[1]
    found = microvolts(path)
    assert (
        len(found) >= 512
        and "Traceback" not in errors
        and (accident == "kill" or "What came before is in" in errors)
    )
    np.testing.assert_allclose(found, microvolts(source)[: len(found)], atol=0.02)


@pytest.fixture(scope="module")
def for_microbit(tmp_path_factory):
    edge_json(
        "firmware",
        "builtin:scalp",
        "--board",
        "microbit",
        "-o",
        folder := tmp_path_factory.mktemp("built"),
    )
    return folder


def test_a_microbit_v2_is_refused_before_anything_is_copied(for_microbit, tmp_path):
    (tmp_path / "DETAILS.TXT").write_text("# DAPLink Firmware\r\nUnique ID: 9904360259994e45\r\n")
    assert "micro:bit V2" in refusal("flash", for_microbit, "--drive", tmp_path)
    assert not (tmp_path / "firmware.hex").exists()


@pytest.mark.parametrize("fails", [False, True])
def test_the_boards_verdict_is_awaited(for_microbit, tmp_path, monkeypatch, fails):
    def mount_afresh(_seconds):
        (tmp_path / "firmware.hex").unlink()
        if fails:
            (tmp_path / "FAIL.TXT").write_text("error: The transfer timed out.\r\n")

    (tmp_path / "DETAILS.TXT").write_text("Unique ID: 9901000051114e45\r\n")
    monkeypatch.setattr(time, "sleep", mount_afresh)
    result = command("flash", for_microbit, "--drive", tmp_path)
    assert (result.status, "timed out" in result.err) == ((2, True) if fails else (0, False))


def test_a_model_is_adapted_to_the_front_end_and_still_goes_by_its_own_name(qemu, tmp_path):
    edge.adapt(
        "builtin:scalp", model_rate=256, uv_per_count=0.1, output=(named := tmp_path / "a.edge")
    )
    built = command("firmware", named, "--board", "microbit", "-o", tmp_path)
    assert "adapted to" in built.out + built.err
    with emulate(find_board("microbit"), tmp_path / "firmware.elf") as machine:
        result = edge_json("verify", named, *seizure_on_t3(), "--target", machine.url)
        assert result["mismatches"] == 0 < result["inferences"]
        edge_json("upload", named, machine.url)
        flags = ("--target", machine.url, "--seconds", 20)
        assert edge_json("verify", named, *seizure_on_t3(), *flags)["mismatches"] == 0


@pytest.mark.long
def test_emulate_runs_the_nrf52840_with_its_front_end(tmp_path):
    words = ["firmware", "builtin:scalp", "--board", "nrf52840dk", "-o", tmp_path, "--emulate"]
    with subprocess.Popen(
        [sys.executable, "-m", "edge", *words, "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as board:
        try:
            url = board.stdout.readline().strip()
            assert edge_json("check", url)["faults"] == []
            flags = ("--target", url, "--seconds", 12)
            assert edge_json("verify", "builtin:scalp", *seizure_on_t3(), *flags)["mismatches"] == 0
        finally:
            board.terminate()
