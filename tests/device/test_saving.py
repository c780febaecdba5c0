"""The firmware's saved state: when it is written, what that loses, and what it wears out."""

import struct

import pytest

from edge.device.board.link import LinkLost
from edge.device.front_ends.ads1299.chip import Ads1299
from support.board import FakeBoard, Wire, ffi
from support.chips import CHIPS, moves, real_seizure
from support.models import eeg


@pytest.fixture
def board(board_library):
    return FakeBoard(board_library, Ads1299())


def baseline_frames(device):
    return struct.unpack_from("<I", device.read_state(), 188)[0]


def test_the_baseline_outlasts_a_battery_change_and_a_replay(board, built_in):
    board.convert(eeg(30, 250))
    (device := board.connect()).save_state()
    board.c.fake_boot()
    device = board.connect()
    assert baseline_frames(device) == 60
    board.convert(eeg(10, 250))
    device.start_replay(built_in)
    device.replay(eeg(3, 250))
    assert device.start_live().live
    assert baseline_frames(device) == 80


def test_the_state_is_saved_unasked_within_five_hours(board):
    board.convert(eeg(30, 250))
    board.wait(5 * 3600)
    board.c.fake_boot()
    assert baseline_frames(board.connect()) == 60


def test_ten_years_of_saving_stay_within_10000_erases_of_each_slot(two_level_library):
    board, hours = FakeBoard(two_level_library, Ads1299()), 60
    board.c.fake_erases = 0
    board.wait(hours * 3600)
    assert 0 < board.c.fake_erases / 2 * 87_660 / hours <= 10_000


@pytest.mark.long
@pytest.mark.parametrize("earlier_saves", [1, 6])
def test_a_power_cut_at_any_write_leaves_the_old_state_or_the_new(board, earlier_saves):
    """After six saves both slots are full, and the next begins with an erase."""
    board.convert(eeg(30, 250))
    for _ in range(earlier_saves):
        board.connect().save_state()
    flash, found = bytes(ffi.buffer(board.c.fake_flash)), []
    while not found or found[-1] == 60:
        ffi.buffer(board.c.fake_flash)[:] = flash
        board.c.fake_boot()
        board.convert(eeg(0.5, 250))
        device, board.c.fake_power_left = board.connect(), len(found) + 1
        try:
            device.save_state()
        except LinkLost:
            assert board.c.fake_power_left == 0
        board.c.fake_boot()
        found.append(baseline_frames(device := board.connect()))
        device.save_state()  # past whatever was left half written
    assert len(found) > 100
    assert found[-1] == 61


@pytest.mark.parametrize(
    ("name", "front_end"), [*((name, "max30003") for name in CHIPS), ("nrf52840dk", "ads1299")]
)
def test_saving_loses_no_sample(build_for, name, front_end):
    """Often enough to fill both slots of an nRF, and so to erase."""
    board = build_for(name, front_end).started()
    device, chip, erased = Wire(board).connect(), board.chip, []
    erase = chip.erase
    chip.erase = lambda *page: (erased.append(page), erase(*page))
    for _ in range(30):
        device.save_state()
        board.run(0.63)
    assert erased or name == "feather-f405"  # which erased as it started
    assert device.refresh().lost_samples == 0
    assert not moves(board, "signal", False)


def test_a_state_is_not_saved_until_the_warning_is_over(build_for):
    board = build_for("nrf52840dk").started(real_seizure(), seconds=42)
    assert board.chip.levels["alarm"]
    slots = bytes(board.uc.mem_read(0x78000, 0x8000))
    Wire(board).connect().save_state()
    board.run(2)
    assert board.uc.mem_read(0x78000, 0x8000) == slots
    board.chip.front_end.microvolts = iter(real_seizure()[: 20 * 250].tolist() * 9)
    board.run(120, until=lambda: board.uc.mem_read(0x78000, 4) != slots[:4])
    assert board.uc.mem_read(0x78000, 0x8000) != slots
    assert not board.chip.levels["alarm"]
