"""The library in someone else's program: their ELF file, and the link in their own main loop."""

import os
import select
import subprocess
import sys
from contextlib import contextmanager

import pytest

import edge
from edge.device.board.link import Link
from edge.device.board.remote import Device
from edge.device.conformance.frames import compare
from edge.device.processor import emulator
from edge.device.processor.image import Image
from edge.simulation.eeg import RATE_HZ, sample_eeg
from support.chips import MODEL
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT
from support.programs import GCC, M4, ZIG, changed, link

BRIEFLY = ("--seconds", 30, "--min-inferences", 5)


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return link(tmp_path_factory.mktemp("app"), M4)


def test_a_program_at_0x27000_passes_and_is_measured(app):
    result = edge_json("verify", MODEL, "--elf", app, *BRIEFLY)
    assert (result["mismatches"], result["target"]) == (0, f"{app}, on cortex-m4")
    theirs = edge_json("bench", MODEL, "--elf", app)
    ours = edge_json("bench", MODEL, "--compiler", "gcc", "--cflags", "-Os")
    for key in (
        "flash_bytes",
        "stack_bytes",
        "instructions_per_second",
        "instructions_per_inference",
    ):
        assert theirs[key] == pytest.approx(ours[key], rel=0.05), key


@pytest.mark.parametrize("leaf", [0, 777, 1501, 2222])
def test_it_fails_once_any_leaf_is_changed(app, leaf):
    elf = changed(app, "leaves", 2 * leaf, lambda byte: bytes([byte ^ 1]))
    result = command("verify", MODEL, "--elf", elf, "--case", "trees")
    assert (result.status, "the trees themselves" in result.out) == (1, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("compiler", "cpu", "options"),
    [
        (
            [*GCC, "-mcpu=cortex-m0plus", "-O2"],
            "cortex-m0plus",
            {"address": 0x10000100, "name": "mine"},
        ),
        ([*GCC, "-mcpu=cortex-m3", "-O1"], "cortex-m3", {"address": 0, "optimize": "size"}),
        (
            [*GCC, "-mcpu=cortex-m33", "-mfloat-abi=hard", "-O3", "-flto", "-s"],
            "cortex-m33",
            {"keep": True},
        ),
        (
            [*ZIG, "-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m7+fp_armv8d16sp", "-O2"],
            "cortex-m7",
            {"address": 0x60002000},
        ),
        (
            [*ZIG, "-target", "riscv32-freestanding", "-mcpu=generic_rv32+m+c+f", "-O2"],
            "rv32imc",
            {"address": 0x80000000},
        ),
    ],
    ids=["named", "tables at 0", "stripped LTO", "clang, hard float", "RV32"],
)
def test_other_builds_pass(tmp_path, compiler, cpu, options):
    elf = link(tmp_path, compiler, **options)
    assert edge_json("verify", MODEL, "--elf", elf, *BRIEFLY)["target"].endswith(cpu)
    assert 10_000 < edge_json("bench", MODEL, "--elf", elf)["instructions_per_second"] < 70_000


@pytest.mark.parametrize("flag", ["-s", "-flto"])
def test_a_stripped_or_inlined_library_is_refused_with_the_line_to_add(tmp_path, flag):
    assert "edge_model_keep_for_verify();" in refusal(
        "verify", MODEL, "--elf", link(tmp_path, [*M4, flag])
    )


def test_another_model_fails_and_says_so(app):
    result = command("verify", "builtin:scalp-v2", "--elf", app)
    assert result.status == 1
    assert f"another model (id {edge.load_model(MODEL).id:08x}" in result.err


@pytest.mark.parametrize(
    ("code", "words"), [("fee7", "never returned"), ("00200047", "left the program")]
)
def test_a_call_that_does_not_come_back_ends_with_an_error(app, monkeypatch, code, words):
    monkeypatch.setattr(emulator, "MOST_BLOCKS", 1_000_000)
    result = command(
        "verify", MODEL, "--elf", changed(app, "edge_push", 0, lambda _: bytes.fromhex(code))
    )
    assert result.status == 1
    assert f"edge_push {words}" in result.err


def test_what_is_no_such_program_is_refused(app, tmp_path):
    (cut := tmp_path / "cut.elf").write_bytes(app.read_bytes()[:5000])
    for path, words in (
        (ROOT / "README.md", "no whole ELF"),
        (cut, "no whole ELF"),
        (sys.executable, "Cortex-M or RV32"),
    ):
        assert words in refusal("verify", MODEL, "--elf", path)
    assert "Leave out --target" in refusal("verify", MODEL, "--elf", app, "--target", "cortex-m4")


def test_a_program_that_calls_none_of_the_device_has_none_of_it(tmp_path):
    edge.compile_model(MODEL, tmp_path)
    flags = ("-ffunction-sections", "-Wl,--gc-sections", "-Iinclude")
    subprocess.run(["cc", *flags, "example.c", *tmp_path.glob("src/*.c")], cwd=tmp_path, check=True)
    names = Image((tmp_path / "a.out").read_bytes()).addresses
    assert "edge_push" in names
    assert [
        name for name in names if name.startswith(("edge_device", "edge_journal", "edge_trees"))
    ] == []


@pytest.mark.parametrize("seconds", [20, 60, 200])
def test_the_made_up_signal_has_a_seizure_at_any_length(seconds):
    flags = ("--seconds", seconds, "--min-inferences", 3, "--case", "queue")
    assert edge_json("verify", MODEL, *flags)["frames"] == 2 * seconds


def test_too_few_inferences_fail():
    assert command("verify", MODEL, "--seconds", 5, "--min-inferences", 1).status == 1


class Pipes:
    def __init__(self, process):
        self.process = process

    def write(self, data):
        os.write(self.process.stdin.fileno(), data)

    def read(self, size):
        is_ready = select.select([self.process.stdout], [], [], 0.02)[0]
        return os.read(self.process.stdout.fileno(), size) if is_ready else b""


@contextmanager
def example_device(folder):
    edge.compile_model(edge.adapt(MODEL, model_rate=256, uv_per_count=0.195, adc_bits=16), folder)
    main = folder / "examples/link/main.c"
    assert len(main.read_text().splitlines()) <= 120
    flags = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-Iinclude")
    subprocess.run(["cc", *flags, *folder.glob("src/*.c"), main], cwd=folder, check=True)
    with subprocess.Popen(
        folder / "a.out", stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        yield Device(Link(Pipes(process), "the example"))
    assert process.returncode == 0


def test_the_hosts_example_is_verified_takes_an_upload_and_gives_its_samples(tmp_path):
    with example_device(tmp_path) as device:
        for name in (MODEL, "builtin:scalp-v2"):
            if name != MODEL:
                device.upload(bytes(device.front_end().suited(edge.load_model(name))))
            model = device.as_held(edge.load_model(name))
            assert (model.rate_hz, model.adc_bits) == (256, 16)
            device.start_replay(model)
            calm = model.to_counts(sample_eeg(30), RATE_HZ)
            result = compare("it", model, device.replay, [calm, 3 * calm[:2560]])
            assert (result.mismatches, result.inferences > 5) == (0, True)
        assert device.start_live().live
        wanted = device.read_live(0)[0]
        while not len(counts := device.read_live(wanted)[1]):
            pass
        assert set(counts) == {-(2**23)}
