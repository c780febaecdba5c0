"""The nRF52840 asleep: what wakes it, its battery, and the current that a run of it adds up to."""

import pytest

from edge.device.board.remote import RESET_REASONS
from edge.device.front_ends import front_end_named
from edge.device.front_ends.chip import Violation
from edge.device.power.from_run import estimate_from, measure
from edge.device.profile import read_profile
from support.board import Wire
from support.chips import KEY, MODEL, Build, plant_fault, real_seizure
from support.cli import edge as command
from support.cli import edge_json
from support.data import real
from support.models import background

WEARABLE = ("nrf52840dk", "max30003", KEY)
SLEEP = "chips/nrf52840_sleep.c"


def is_on(board):
    return [name for name in ("crystal", "timer", "uart") if board.chip.loads.is_on(name)]


@pytest.mark.parametrize("parts", [("nrf52840dk",), WEARABLE], ids=["released flags", "wearable"])
def test_the_link_wakes_for_a_host_and_sleeps_when_it_has_gone(build_for, parts):
    board = (build := build_for(*parts)).started()
    for _ in range(2):
        assert is_on(board) == []
        assert Wire(board).connect().status.model_id == build.model.id
        assert is_on(board) == ["crystal", "timer", "uart"]
        board.run(13.1)
    (device := Wire(board).connect()).start_replay(build.model)
    counts = build.model.to_counts(background(3))
    assert device.replay(counts)[0].tobytes() == build.model.run(counts).records.tobytes()


def test_the_reset_button_does_not_read_as_a_hang(build_for):
    """Erratum 136 sets other reasons along with the pin's."""
    board = build_for("nrf52840dk").started()
    board.restart("pin")
    board.run(3)
    assert RESET_REASONS[Wire(board).connect().facts().reset_reason] == "the reset pin"


def test_a_low_battery_is_told_and_an_empty_one_saves_and_stops(build_for):
    board = build_for(*WEARABLE).started(background(200))
    erased = bytes(board.uc.mem_read(0x78000, 0x8000))

    def after(millivolts, seconds):
        board.chip.battery_mv = millivolts
        board.run(seconds)
        health = Wire(board).connect().health()
        assert health.battery_mv == pytest.approx(millivolts, abs=5)
        return health.battery, board.chip.levels["signal"]

    assert after(2000, 11) == ("good", True)  # a dip
    assert after(2450, 31) == ("low", True)
    assert board.uc.mem_read(0x78000, 0x8000) == erased
    assert after(2050, 31) == ("empty", False)
    assert board.uc.mem_read(0x78000, 0x8000) != erased
    assert after(3000, 33) == ("good", True)


def test_an_empty_battery_sees_a_warning_out(build_for):
    board = build_for(*WEARABLE).started(real_seizure(), seconds=15)
    board.chip.battery_mv = 2000
    board.run(32)
    assert Wire(board).connect().health().battery == "empty"
    assert board.chip.levels["alarm"]


def microamps(build):
    """Of each load, after a host has come and gone."""
    board = build.started()
    Wire(board).connect()
    board.run(13)
    profile = read_profile(build.board.folder / "power.toml")
    found = estimate_from(measure(board, seconds=8), "it", profile, front_end_named("max30003"))
    return {name: 1000 * milliamps for name, milliamps in found.split_ma.items()}


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "right", "wrong", "load", "more_ua"),
    [
        (SLEEP, "TIMER0_TASKS_SHUTDOWN = 1;", "REGISTER(0x40008004) = 1;", "timer", 500),
        (SLEEP, "UART0_TASKS_STOPRX = 1;", "", "uart", 490),
        (SLEEP, "if (host_is_there) return;", "return;", "crystal", 100),
        (SLEEP, "ERRATUM_246 = 2;", "", "erratum_246", 340),
        (SLEEP, "POWER_DCDCEN = HAS_DC_DC;", "", "radio", 1),
        ("chips/nrf52840_battery.c", "SAADC_ENABLE = 0;", "", "adc", 1100),
        ("front_ends/max30003.c", "BURST_SAMPLES = 25", "BURST_SAMPLES = 1", "wake_ups", 10),
        (
            "device/advertiser.c",
            "WARNING_INTERVAL : calm_interval(advertiser)",
            "1 : 0 * calm_interval(advertiser)",
            "radio",
            20,
        ),
    ],
)
def test_a_planted_waste_shows_in_its_own_load(
    build_for, tmp_path, monkeypatch, file, right, wrong, load, more_ua
):
    sound = microamps(build_for(*WEARABLE))
    plant_fault(tmp_path, monkeypatch, file, right, wrong)
    assert microamps(Build(tmp_path, *WEARABLE))[load] > sound[load] + more_ua


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "right", "wrong", "words"),
    [
        (SLEEP, "RTC1_TASKS_STOP = 0;", "", "erratum 20"),
        (SLEEP, "COUNTS_A_TICK - (1 << WANDER_BITS) / 2 + wander", "0 * wander", "two counts"),
        ("chips/nrf52840_battery.c", "SAADC_ENABLE = 1;", "", "samples while disabled"),
        ("chips/nrf52840_battery.c", "(uintptr_t)&result", "0x1000", "does not point into RAM"),
    ],
)
def test_a_planted_fault_is_found(tmp_path, monkeypatch, file, right, wrong, words):
    plant_fault(tmp_path, monkeypatch, file, right, wrong)
    with pytest.raises(Violation, match=words):
        Build(tmp_path).started(seconds=2)


@pytest.mark.long
def test_the_wearable_is_estimated_at_150_ua_or_less():
    flags = ("--board", "nrf52840dk", "--front-end", "max30003", "--radio", "--battery-mah", 100)
    found = edge_json("power", MODEL, real("scalp/chb01_01-fp1-f7.edf"), *flags)
    assert found["is_estimate"]
    assert found["split_ma"]["front_end"] + found["split_ma"]["radio"] < found["mean_current_ma"]
    assert found["mean_current_ma"] <= 0.150
    assert found["battery_life_h"] == pytest.approx(100 / found["mean_current_ma"])
    assert found["awake_fraction"] < 0.01
    assert found["basis"]["radio"] == "second-hand"


def test_a_released_profile_still_gives_an_estimate(tmp_path):
    figures = {"clock_mhz": 64, "supply_v": 3.3, "run_ma": 6.3, "sleep_ma": 1}
    figures |= {"wake_up_us": 60, "front_end_mw": 9.3, "battery_mah": 500}
    text = "".join(f"[{name}]\nvalue = {value}\n" for name, value in figures.items())
    (profile := tmp_path / "power.toml").write_text(text)
    printed = command("power", MODEL, "--board", "nrf52840dk", "--profile", profile)
    assert "the library's cycles" in printed.out
    assert "500 mAh" in printed.out
