"""Each board's real image with the model of a MAX30003."""

import numpy as np
import pytest

from edge.device.board.boards import board_names
from edge.device.board.bring_up import bring_up
from edge.device.board.record import flags_and_cause
from edge.device.front_ends.chip import Violation
from edge.device.front_ends.max30003.chip import Max30003
from edge.device.power.from_run import measure
from edge.model.frames import CAUSES
from support.board import Wire
from support.chips import CHIPS, MODEL, Build, moves, plant_fault, real_seizure
from support.cli import refusal
from support.models import background

FRONT_END = "max30003"


def frames_read(board, device, seconds):
    """The cause of each frame's having no signal, or 0."""
    wanted, causes = device.read_live(0)[0], []
    for _ in range(round(2 * seconds)):
        board.run(0.5)
        while len((reply := device.read_live(wanted))[1]):
            wanted = reply[0] + len(reply[1])
            causes += [flags_and_cause(mark)[1] for mark in reply[2] if mark & 0x80]
    return causes


@pytest.mark.parametrize("name", board_names())
def test_a_real_seizure_at_the_electrodes_raises_the_alarm_pin_on_the_hosts_frame(build_for, name):
    board = (build := build_for(name, FRONT_END)).started(real_seizure(), seconds=42)
    [(onset_s, _)] = build.model.run(np.array(board.chip.front_end.given)).events()
    # The signal pin rises as the first frame ends.
    [first_s], [alarm_s] = moves(board, "signal", True), moves(board, "alarm", True)
    assert alarm_s - first_s == pytest.approx(onset_s - 0.5, abs=0.02)
    assert Wire(board).connect().status.lost_samples == 0


def test_the_nrf52840_sleeps_for_over_99_percent_of_a_seizure(build_for):
    board = build_for("nrf52840dk", FRONT_END).started(real_seizure(), seconds=32)
    run = measure(board, seconds=10)
    assert board.chip.levels["alarm"]
    assert run.inferences == 10
    assert run.on_s["main loop"] + run.on_s["interrupts"] < 0.01 * run.seconds


@pytest.mark.parametrize("fault", ["lead off", "rail"])
def test_a_lifted_electrode_and_fast_recovery_are_no_signal_and_lose_no_time(build_for, fault):
    board = build_for("nrf52840dk", FRONT_END).started()
    chip, device = board.chip.front_end, Wire(board).connect()
    chip.lead_is_off = fault == "lead off"
    if fault == "rail":
        chip.microvolts = iter((background(30) + 200_000).tolist())
    assert CAUSES.index("lead off") in frames_read(board, device, 2)
    chip.lead_is_off = False
    board.run(4)
    assert board.chip.levels["signal"]
    assert device.refresh().lost_samples == 0


@pytest.mark.parametrize("name", CHIPS)
def test_the_time_that_an_overflow_lost_is_taken_from_our_clock(build_for, name):
    board = build_for(name, FRONT_END).started()
    device, chip = Wire(board).connect(), board.chip
    given, start_s = len(chip.front_end.given), chip.now_s
    chip.stall(0.4)
    board.run(5)
    lost = device.refresh().lost_samples
    assert 100 <= lost <= 132
    assert lost + len(chip.front_end.given) - given == pytest.approx(
        250 * (chip.now_s - start_s), abs=25
    )
    assert chip.levels["signal"]


@pytest.mark.parametrize("level", [0x00, 0xFF])
@pytest.mark.parametrize("name", CHIPS)
def test_a_bus_that_is_stuck_is_no_signal_until_it_is_free(build_for, name, level):
    board = build_for(name, FRONT_END).started()
    board.chip.stuck_miso = level
    board.run(1.2)
    assert not board.chip.levels["signal"]
    board.run(4)
    assert Wire(board).connect().status.lost_samples >= 4.6 * 250
    board.chip.stuck_miso = None
    board.run(5)
    assert board.chip.levels["signal"]
    assert not moves(board, "alarm", True)
    assert "watchdog" not in board.restarts


def test_a_missing_clock_is_named(build_for):
    board = build_for("nrf52840dk", FRONT_END).started(seconds=0)
    board.chip.front_end.has_clock = False
    board.run(3)
    assert "MAX30003 has no clock" in Wire(board).connect().front_end_fault()
    assert not moves(board, "signal", True)


@pytest.mark.parametrize("fault", [None, "gain"])
def test_the_bring_up_check(build_for, monkeypatch, fault):
    board = build_for("nrf52840dk", FRONT_END).started()
    monkeypatch.setattr("time.sleep", board.run)
    if fault:
        monkeypatch.setattr(Max30003, "gain", 40)
    result = bring_up(Wire(board).connect())
    assert result.square_wave_uv == pytest.approx(500 if fault else 1000, rel=0.03)
    assert result.square_wave_hz == pytest.approx(0.977, abs=0.01)
    assert len(result.faults) == bool(fault)
    assert "A MAX30003 answers" in str(result)
    board.run(3)
    assert board.chip.levels["signal"]


@pytest.mark.parametrize("at_electrodes_uv", [0, 10_000, 600_000])
def test_a_healthy_chip_passes_whatever_charge_its_high_pass_holds(
    build_for, monkeypatch, at_electrodes_uv
):
    """The last is where the lead-off current takes open leads."""
    board = build_for("nrf52840dk", FRONT_END).started(np.full(9999, at_electrodes_uv))
    monkeypatch.setattr("time.sleep", board.run)
    result = bring_up(Wire(board).connect())
    assert result.faults == []
    assert result.noise_uv == pytest.approx(0.62, abs=0.1)
    assert "not the cell" in str(result)


def test_the_ads1299s_flags_are_refused(tmp_path):
    flags = ("--board", "microbit", "--front-end", FRONT_END, "--electrodes", 3)
    assert "Leave out --electrodes" in refusal("firmware", MODEL, *flags, "-o", tmp_path / "fw")


@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("board_spi_configure(0,", "board_spi_configure(1,", "SPI mode 1"),
        ("SPI_HZ = 2000000", "SPI_HZ = 8000000", "at 8,000,000 Hz"),
        (".takes_pull_ups = false", ".takes_pull_ups = true", "pull-up on MISO or ready"),
        ("    read_register(STATUS);\n    const", "    const", "INFO is not valid"),
        ("if (!clock_locks())", "if (0 && !clock_locks())", "before its PLL has locked"),
        ("GEN_EN_RBIAS = 1 << 4", "GEN_EN_RBIAS = 0", "common mode"),
        ("GEN_IMAG_10NA = 2 << 8", "GEN_IMAG_10NA = 6 << 8", "IMAG is reserved"),
        ("write_register(CNFG_EMUX, muxes[input]);", "(void)muxes;", "still cut off"),
        ("write_register(address, 0)", "write_register(address, 1)", "only on data of 0"),
        ("begin(ECG_FIFO_BURST,", "begin(ECG_FIFO_BURST + 1,", "past 32 clocks"),
    ],
)
def test_a_planted_fault_is_found(tmp_path, monkeypatch, right, wrong, words):
    plant_fault(tmp_path, monkeypatch, "front_ends/max30003.c", right, wrong)
    with pytest.raises(Violation, match=words):
        Build(tmp_path, front_end=FRONT_END).started(seconds=2)
