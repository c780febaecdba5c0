"""`edge bench` gives a worst case that was really run, and passes nothing that it has not seen."""

import re
from contextlib import contextmanager
from itertools import count

import numpy as np
import pytest
import unicorn
from checked_build import build
from sklearn.ensemble import RandomForestClassifier

import edge
from edge.api import benching
from edge.device.board.link import Link
from edge.device.board.remote import Device
from edge.device.conformance.signals import Signals
from edge.device.processor.bench import bench_program
from edge.device.processor.core import Core
from edge.device.processor.counter import Meter
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Image
from edge.device.processor.linking import link_model
from edge.device.processor.program import Program, read_program
from edge.device.processor.stack import worst_stack
from edge.device.processor.toolchain import CPUS, Build
from edge.device.worst_case import frames
from edge.device.worst_case.worst import dearest_frames
from edge.model.frames import MISSING
from edge.native.runtime import data_of
from support.chips import MODEL
from support.cli import edge as command
from support.cli import refusal
from support.costs import WORST_CASE, detector_on
from support.data import ROOT, real
from support.programs import EVERY_CALL, GCC, IN_ROM_AND_HARDWARE, M0_WITH_WRAPS, M4, ZIG, link
from support.runtime import Port, ffi

DETECTOR = edge.load_model(MODEL)


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_FRAMES", 500)


def machine_for(cpu, compiler="clang"):
    return Emulator(link_model(DETECTOR, Build(CPUS[cpu], compiler)), CPUS[cpu])


def test_the_worst_frame_replays_from_a_cold_start_and_the_search_adds_to_the_suite():
    machine = machine_for("cortex-m4")
    found = dearest_frames(Program("it", machine.image, machine.cpu, [], DETECTOR))
    *before, last = found.dearest()[0].from_the_start()
    core, ran = Core(DETECTOR, machine), []
    core.push(np.concatenate([frame.samples for frame in before]))
    machine.uc.hook_add(unicorn.UC_HOOK_CODE, lambda *_: ran.append(1))
    machine.uc.ctl_flush_tb()
    machine.write(core.samples, last.samples.tobytes())
    machine.call("edge_push", core.edge, core.samples, len(last.samples))
    worst = found.machine.worst()["edge_push"]
    # Unicorn does not tell of an instruction whose condition fails in an IT block.
    assert 0.97 * worst.instructions < len(ran) <= worst.instructions
    assert "by search" in worst.input
    assert worst.instructions < worst.stages_instructions < 1.1 * worst.instructions


def troubled_seizures():
    """Real EEG with faults that the suite does not have in this form."""
    recording = edge.read_recording(real("scalp/temporal-seizure.edf"), channel="T3")
    eeg = DETECTOR.to_counts(recording.microvolts, recording.rate_hz)[: 300 * 250]
    at, random = np.arange(len(eeg)), np.random.default_rng(5)
    hummed = eeg + Signals(data_of(DETECTOR)).tone(len(eeg) / 125, 60, 2000).astype(int)
    yield from (eeg, 0 * eeg, np.where(at % 3 == 0, MISSING, eeg))
    for share in (0.02, 0.3, 0.5):
        yield np.where(random.random(len(eeg)) < share, MISSING, eeg)
    for pattern in ((0, 2), (0, 1)):
        yield np.where(np.isin(at % 5, pattern), np.where(at % 3, MISSING, 2**23), hummed)


@pytest.mark.long
@pytest.mark.parametrize(("cpu", "compiler"), WORST_CASE)
def test_troubled_seizures_stay_under_it(cpu, compiler):
    machine, most = machine_for(cpu, compiler), 0
    core, meter = Core(DETECTOR, machine), Meter(machine)
    for counts in troubled_seizures():
        core.open()
        for frame in counts.reshape(-1, 125):
            meter.take()
            core.push(frame)
            most = max(most, meter.take().instructions)
    worst = detector_on(cpu, compiler).worst_calls
    assert 18_000 < most <= {"cortex-m4": 24_000, "cortex-m0plus": 46_000}[cpu]
    assert most < worst["edge_push"].instructions
    if cpu == "cortex-m4":
        assert worst["edge_save"].instructions <= 14_000
        assert worst["edge_device_run"].instructions <= 40_000
        assert worst["edge_device_serve"].instructions <= 40_000


def test_every_public_call_has_a_worst_case():
    headers = "".join(path.read_text() for path in (ROOT / "csrc/include/edge").iterdir())
    public = set(re.findall(r"^\w[\w *]*?(edge_\w+)\(", headers, re.M))
    worst = detector_on("cortex-m4").to_dict()["worst_calls"]
    assert len(public) > 35
    assert public - worst.keys() == set()
    for each in worst.values():
        assert 0 < each["instructions"] <= each["cycles"] <= each["stages_cycles"]
        assert each["input"]
    assert "no proven bound" in str(detector_on("cortex-m4"))


def test_a_program_that_is_slow_only_after_a_fault_fails_its_budget(tmp_path, briefly):
    """The delay needs a gap of just 11 samples."""
    old = "    if (!followed) return;"
    delay = "for (volatile int i = 0; length == 11 && i < 9000; i++) continue;"
    elf = link(tmp_path, M4, edit=("gaps.c", old, delay + old))
    result = edge.bench(MODEL, elf=elf, max_cycles=60_000)
    assert result.frames["open"].mean_cycles < 30_000
    assert "the worst frame takes" in result.over_budget[0]


@pytest.mark.parametrize("flag", ["-flto", "-s"])
def test_flash_that_cannot_be_told_is_unknown_and_fails(tmp_path, briefly, flag):
    elf = link(tmp_path, [*M4, flag], keep=True)
    result = edge.bench(MODEL, elf=elf, max_flash=1 << 20, max_ram=1 << 20, max_cycles=10**6)
    unknown = ["flash", "RAM with the stack"][: 1 + (flag == "-s")]
    assert [each.partition(" is not known")[0] for each in result.over_budget] == unknown
    assert result.to_dict()["flash_bytes"] is None
    assert re.search(r"flash +unknown", str(result))


@pytest.mark.parametrize("source", ["compiled.c", "embedded.c", "power.c"])
def test_so_is_it_with_one_file_under_lto(tmp_path, source):
    program = read_program(link(tmp_path, M4, only_lto=source), DETECTOR)
    assert bench_program(program, None, None).flash_bytes is None


def test_a_slow_single_sample_and_a_librarys_own_ram_count(tmp_path, briefly):
    old = "    if (count == 1 && input_take_one("
    slow = "static volatile int big[5000]; for (int i = 0; count == 1 && i < 20000; i++) big[9]++;"
    elf = link(tmp_path, M4, edit=("pipeline.c", old, slow + old))
    assert len(edge.bench(MODEL, elf=elf, max_cycles=60_000, max_ram=4096).over_budget) == 2


@pytest.mark.long
def test_the_recorder_is_made_to_work_in_a_program_with_no_button(tmp_path, briefly):
    calls = EVERY_CALL.replace("edge_device_press", "edge_device_stop")
    worst = edge.bench(MODEL, elf=link(tmp_path, M4, more=calls)).worst_calls
    assert "edge_device_press" not in worst
    assert worst["edge_device_stop"].instructions > 2_000_000
    assert worst["edge_device_run"].instructions > worst["edge_push"].instructions + 5000


def test_cycles_that_lack_a_helper_fail(tmp_path, briefly):
    elf = link(tmp_path, M0_WITH_WRAPS, more=IN_ROM_AND_HARDWARE)
    result = command("bench", MODEL, "--elf", elf, "--max-cycles", 10**7)
    assert result.status == 1
    assert "cannot run __aeabi_uidiv" in result.out


@pytest.mark.parametrize(
    "compiler",
    [
        M4,
        [*GCC, "-mcpu=cortex-m0plus", "-Os"],
        [
            *ZIG,
            "-target",
            "thumb-freestanding-eabi",
            "-mcpu=cortex_m4",
            "-fno-unwind-tables",
            "-O2",
        ],
    ],
    ids=["gcc", "gcc, M0+", "clang"],
)
def test_the_stack_is_followed_through_a_linkers_veneer(tmp_path, compiler):
    far = ".far 0x1000 : { *(.text.end_frame* .text.edge_contact_step) }"
    near, apart = (
        read_program(link(tmp_path / name, compiler, 0x8000000, sections=sections), DETECTOR)
        for name, sections in (("near", ""), ("far", far))
    )
    assert any(re.search("veneer|Thunk", name) for name in apart.image.addresses)
    direct, through = (bench_program(each, None, None) for each in (near, apart))
    assert 250 < direct.stack_bytes_seen <= direct.stack_bytes
    assert direct.stack_bytes <= through.stack_bytes <= direct.stack_bytes + 8


def test_a_call_through_an_unknown_pointer_leaves_the_stack_unknown(tmp_path):
    old = "    edge->frame_ready = true;"
    hook = "extern void (*volatile hook)(void); if (hook) hook();"
    elf = link(
        tmp_path, M4, more="void (*volatile hook)(void);", edit=("pipeline.c", old, hook + old)
    )
    stacks = worst_stack(Image(elf.read_bytes()), CPUS["cortex-m4"])
    assert (stacks["edge_push"], stacks["edge_frame"]) == (None, 0)


def test_a_boards_margin_is_added_to_the_cycles(tmp_path, briefly):
    elf = link(tmp_path, M4)
    plain, slowed = (edge.bench(MODEL, elf=elf, board=board) for board in (None, "nrf52840dk"))
    assert slowed.instructions_per_second == plain.instructions_per_second
    assert slowed.cycles_per_second == pytest.approx(1.33 * plain.cycles_per_second, rel=0.002)
    assert slowed.worst_frame_cycles == pytest.approx(1.33 * plain.worst_frame_cycles, rel=0.03)
    assert "33% added" in str(slowed)
    assert "has a cortex-m0" in refusal(
        "bench", MODEL, "--board", "microbit", "--target", "rv32imc"
    )


@pytest.mark.parametrize("cycles_a_reading", [0, 60_000])
def test_a_board_is_held_to_its_own_cycles(tmp_path, monkeypatch, briefly, cycles_a_reading):
    """Its timer is read twice for each of a frame's two requests."""
    build(ROOT / "csrc", tmp_path, "-O0")
    port, timer = Port(ffi.dlopen(str(tmp_path / "core.so"))), count(0, cycles_a_reading)
    port.give(port.platform, cycles=lambda: next(timer) % 2**32)
    port.start()

    @contextmanager
    def connect(_):
        yield Device(Link(port, "the port"))

    monkeypatch.setattr(benching, "connect", connect)
    result = edge.bench(MODEL, target="loop://", max_cycles=100_000)
    words = "takes 120,000 cycles" if cycles_a_reading else "is not known"
    assert words in result.over_budget[0]
    assert str(result).startswith("port, by its own timer")
    assert "clang" not in str(result)


@pytest.mark.parametrize("flag", ["--max-flash", "--max-ram"])
def test_a_budget_that_a_board_cannot_measure_is_refused(flag):
    assert "give --elf" in refusal("bench", MODEL, "--target", "loop://", flag, "1000k")


def test_branching_trees_are_searched_too(bench_rows):
    rows, labels = (each[::20] for each in bench_rows)
    forest = RandomForestClassifier(10, max_depth=10, random_state=0).fit(rows, labels)
    cost = edge.bench(forest)
    worst = cost.worst_calls["edge_trees_score"]
    assert worst.instructions > 1.25 * cost.instructions_per_inference
    assert edge.bench(forest, max_cycles=worst.cycles - 1).over_budget
    assert edge.bench(forest, leaf_bits=8).flash_bytes < cost.flash_bytes
    assert "bare tree models" in refusal("bench", MODEL, "--leaf-bits", 8)
