"""Each board's real image in Unicorn, on models of its peripherals and of the ADS1299."""

import struct

import numpy as np
import pytest

import edge
from edge.common.bundled import bundled
from edge.device.board.boards import board_names
from edge.device.board.bring_up import bring_up
from edge.device.board.remote import RESET_REASONS
from edge.device.front_ends.ads1299.chip import Ads1299
from edge.device.front_ends.chip import Violation
from edge.device.processor.image import Image
from edge.native.runtime import model_from
from support.board import Wire
from support.chips import CHIPS, MODEL, Build, moves, plant_fault, real_seizure
from support.models import background, detector, with_trees

FOREVER, UNDEFINED = b"\xfe\xe7", b"\x00\xde"


@pytest.mark.parametrize("name", board_names())
def test_a_real_seizure_at_the_electrodes_raises_the_alarm_pin_on_the_hosts_frame(build_for, name):
    model = edge.load_model(MODEL)
    [(onset_s, _)] = model.run(model.to_counts(real_seizure())).events()
    board = build_for(name).started(real_seizure(), seconds=onset_s + 2)
    # The signal pin rises as the first frame ends.
    [first_s], [alarm_s] = moves(board, "signal", True), moves(board, "alarm", True)
    assert alarm_s - first_s == pytest.approx(onset_s - 0.5, abs=0.02)
    assert Wire(board).connect().status.lost_samples == 0
    assert "watchdog" not in board.restarts


@pytest.mark.parametrize("name", CHIPS)
def test_a_front_end_that_comes_late_is_found(build_for, name):
    board = build_for(name).started(seconds=0)
    (chip := board.chip.front_end).power_down()
    board.run(6)
    assert Wire(board).connect().status.front_end == 1
    assert not moves(board, "signal", True)
    chip.power_up(board.chip.now_s)
    board.run(3.5)
    assert board.chip.levels["signal"]


@pytest.mark.parametrize("loses_power", [False, True])
@pytest.mark.parametrize("name", CHIPS)
def test_a_cable_that_is_pulled_and_put_back(build_for, name, loses_power):
    board = build_for(name).started()
    chip, board.chip.front_end = board.chip.front_end, None
    board.run(1.2)
    assert not board.chip.levels["signal"]
    board.run(4)
    board.chip.front_end = chip
    if loses_power:
        chip.power_up(board.chip.now_s)
    board.run(6)
    assert board.chip.levels["signal"]
    assert not moves(board, "alarm", True)


def break_once(board, image, function, code):
    """The function's first instruction is replaced until the board restarts."""
    address, count = image.addresses[function], len(board.restarts)
    sound = bytes(board.uc.mem_read(address, 2))
    for instruction in (code, sound):
        board.uc.mem_write(address, instruction)
        board.uc.ctl_flush_tb()
        while len(board.restarts) == count and board.chip.now_s < 15:
            board.run(0.05)


@pytest.mark.parametrize(
    ("function", "code", "reason", "dropped_within_s"),
    [
        ("edge_push", FOREVER, "the watchdog, after a hang", 2),
        ("front_end_read", FOREVER, "the watchdog, after a hang", 4.2),  # within an interrupt
        ("edge_push", UNDEFINED, "a fault", 0.6),
    ],
)
@pytest.mark.parametrize("name", CHIPS)
def test_a_hang_or_fault_drops_the_signal_pin_restarts_and_tells_why(
    build_for, name, function, code, reason, dropped_within_s
):
    board = (build := build_for(name)).started()
    image = Image((build.folder / "firmware.elf").read_bytes())
    broken_s = board.chip.now_s
    assert board.chip.levels["signal"]
    break_once(board, image, function, code)
    assert moves(board, "signal", False)[0] - broken_s < dropped_within_s
    board.run(3)
    assert board.chip.levels["signal"]
    assert RESET_REASONS[Wire(board).connect().facts().reset_reason] == reason


@pytest.mark.parametrize("name", CHIPS)
def test_an_upload_and_a_saved_state_outlast_a_power_cut(build_for, name):
    board, other = build_for(name).started(), model_from(with_trees(detector(), count=4))
    device = Wire(board).connect()
    device.upload(bytes(other))
    board.run(30)
    device.save_state()
    board.restart("power")
    board.run(1.5)
    device = Wire(board).connect()
    assert (device.status.model_id, device.status.live) == (other.id, 1)
    # The baseline is older than the time since the power came back.
    board.run(11)
    [age] = struct.unpack_from("<H", device.read_state(), -592 + 32)
    assert age > 2 * 12.5
    assert "watchdog" not in board.restarts


@pytest.mark.long
@pytest.mark.parametrize("name", CHIPS)
def test_a_host_that_dies_in_a_replay_does_not_leave_the_board_paused(build_for, name):
    board = build_for(name).started()
    (device := Wire(board).connect()).start_replay(model := edge.load_model(MODEL))
    device.replay(model.to_counts(background(1)))
    board.run(5)
    assert not board.chip.levels["signal"]
    board.run(11)
    assert board.chip.levels["signal"]


@pytest.mark.parametrize("fault", [None, "gain"])
def test_the_bring_up_check(build_for, monkeypatch, fault):
    board = build_for("nrf52840dk").started()
    monkeypatch.setattr("time.sleep", board.run)
    if fault:
        monkeypatch.setattr(Ads1299, "gain", 12)
    result = bring_up(Wire(board).connect())
    assert result.square_wave_uv == pytest.approx(1875 if fault else 3750, abs=2)
    assert result.square_wave_hz == pytest.approx(0.977, abs=0.01)
    assert len(result.faults) == bool(fault)
    board.run(3)
    assert board.chip.levels["signal"]


def test_an_earlier_nrf52840_is_not_locked_by_what_opens_a_later_one(build_for):
    board = build_for("nrf52840dk").started(seconds=0)
    board.chip.variant = "AAD0"
    board.run(2)
    assert board.asleep
    assert board.chip.values["UICR.APPROTECT"] == 2**32 - 1


PUT_BACK = [
    (
        "microbit",
        "chips/nrf.c",
        "(SCK_PIN) = GPIO_PIN_CNF_DIR_OUTPUT",
        "(SCK_PIN) = output",
        "input buffer",
    ),
    (
        "nrf52840dk",
        "chips/nrf.c",
        "(SCK_PIN) = GPIO_PIN_CNF_DIR_OUTPUT",
        "(SCK_PIN) = output",
        "input buffer",
    ),
    ("stm32f405", "chips/stm32f4.c", "2, GPIO_OSPEEDR_HIGH", "2, 0", "output speed"),
    ("nrf52840dk", "chips/nrf52840.c", "= NVMC_ICACHECNF_CACHEEN;", "= 0;", "instruction cache"),
    ("nrf52840dk", "chips/nrf52840.c", "APPROTECT_DISABLE = UICR_APPROTECT;", "", "debug port"),
    ("nrf52840dk", "chips/nrf52840.c", "&UICR_PSELRESET(1)", "&UICR_PSELRESET(0)", "reset pin"),
    ("nrf52840dk", "chips/nrf.c", "WDT_TASKS_START = 1;", "", "no watchdog"),
    ("feather-f405", "chips/stm32f4.c", "IWDG_KR = IWDG_KR_START;", "", "no watchdog"),
    ("feather-f405", "common/startup.c", None, None, "vector is zero"),
    ("microbit", "front_ends/ads1299.c", "VCAP1_US = 750000", "VCAP1_US = 150000", "VCAP1"),
    (
        "nrf52840dk",
        "front_ends/ads1299.c",
        "CONFIG3_PD_BIAS = 0x04",
        "CONFIG3_PD_BIAS = 0",
        "common mode",
    ),
    (
        "feather-f405",
        "chips/stm32f4.c",
        "RCC_APB1ENR |= RCC_APB1ENR_SPI2EN",
        "(void)0",
        "before its clock",
    ),
    ("feather-f405", "chips/stm32f4.c", "FLASH_ACR_LATENCY_5WS |", "", "wait states"),
    ("microbit", "chips/nrf_registers.h", "0x40003554", "0x40003558", "no register"),
]


@pytest.mark.parametrize(("name", "file", "right", "wrong", "words"), PUT_BACK)
@pytest.mark.long
def test_a_fault_that_is_put_back_is_found(tmp_path, monkeypatch, name, file, right, wrong, words):
    if right is None:
        text = (bundled("boards") / file).read_text()
        right = text[text.index("core_vectors = ") :]
        wrong = "core_vectors = {stack_top, on_reset, on_fault, on_fault, .systick = app_on_tick};"
    plant_fault(tmp_path, monkeypatch, file, right, wrong)
    with pytest.raises(Violation, match=words):
        Build(tmp_path, name).started(np.zeros(1), seconds=2)
