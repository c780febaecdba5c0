"""What the real image sends and logs, read by tools that others wrote."""

import re
import subprocess
import time
from datetime import datetime
from itertools import count, pairwise

import numpy as np
import pytest

from edge.api.device_log import read_log
from edge.device.front_ends.chip import Violation
from edge.device.radio.bthome import SERVICE_UUID, advertisement_in, opened
from edge.device.radio.keys import RANGE, RadioKey, key_for_build
from edge.device.radio.pcap import read_pcap, write_pcap
from edge.native.runtime import model_from
from support.board import Wire
from support.chips import KEY, MODEL, Build, moves, plant_fault, real_seizure
from support.cli import edge as command
from support.cli import refusal
from support.data import ROOT, need, real
from support.models import detector, with_trees

WEARABLE = ("nrf52840dk", "max30003", KEY)
RADIO = "chips/nrf52840_radio.c"


def heard(board, key=KEY):
    """Each message's time and news. It goes out on three channels."""
    packets = board.chip.radio.sent[::3]
    return [(each.time_s, opened(advertisement_in(each), key.secret)) for each in packets]


def counters(board, key=KEY):
    return [news.counter for _, news in heard(board, key)]


def press(board):
    for is_down in (True, False):
        board.chip.button_is_down = is_down
        board.run(0.3)


@pytest.fixture(scope="module")
def day(build_for):
    """A seizure, calm, a lifted electrode, and at last a low battery."""
    calm = np.pad(real_seizure()[: 20 * 250], (0, 150 * 250), "reflect")
    board = build_for(*WEARABLE).started(np.concatenate([real_seizure()[: 45 * 250], calm]), 100)
    board.chip.front_end.lead_is_off, board.chip.battery_mv = True, 2400
    board.run(37)
    return board


def faults_in(packets, folder):
    """The packets that tshark finds anything wrong with, or does not know as advertisements."""
    need("tshark")
    write_pcap(path := folder / "air.pcap", packets)
    wrong = "_ws.expert || _ws.malformed || !(btcommon.eir_ad.entry.uuid_16 == 0xfcd2)"
    return subprocess.check_output(["tshark", "-r", path, "-Y", wrong], text=True).splitlines()


def test_tshark_finds_no_fault(day, tmp_path):
    assert len(day.chip.radio.sent) > 300
    assert faults_in(day.chip.radio.sent, tmp_path) == []


def test_home_assistants_parser_decrypts_and_names_every_field(day):
    parser = pytest.importorskip("bthome_ble").BTHomeBluetoothDeviceData(bindkey=KEY.secret)
    from habluetooth import BluetoothServiceInfoBleak

    states = []
    for packet in day.chip.radio.sent[::3]:
        address, data = packet.data[6:12][::-1].hex(":").upper(), packet.data[19:-3]
        info = BluetoothServiceInfoBleak(
            "", address, -60, {}, {SERVICE_UUID: data}, [], "", None, None, False, packet.time_s, 0
        )
        update = parser.update(info)
        assert parser.bindkey_verified
        numbers = {key.key: each.native_value for key, each in update.entity_values.items()}
        flags = {key.key: each.native_value for key, each in update.binary_entity_values.items()}
        assert set(flags) == {"generic_1", "generic_2", "battery", "problem", "running"}
        state = numbers["count"], " ".join(name for name in sorted(flags) if flags[name])
        states += [state] if state not in states[-1:] else []
    assert numbers["battery"] == 33
    assert states[:4] == [
        (0, ""),
        (0, "running"),
        (0, "generic_2 running"),
        (1, "generic_1 generic_2 running"),
    ]
    assert states[-3:] == [(1, "running"), (1, "problem"), (1, "battery problem")]


def test_a_warning_goes_out_at_once_and_for_30_s_and_nothing_is_silent_for_5(day):
    messages, [rose_s] = heard(day), moves(day, "alarm", True)
    warnings_s = [time_s for time_s, news in messages if news.warning]
    assert 0 <= warnings_s[0] - rose_s < 0.3
    assert warnings_s[-1] - warnings_s[0] >= 30
    assert np.diff(warnings_s[:120]).max() < 0.3
    assert np.diff([0, *(time_s for time_s, _ in messages), day.chip.now_s]).max() < 5


def test_a_range_of_counters_lasts_two_years(day):
    calm_s = [time_s for time_s, news in heard(day) if time_s > 80]
    assert RANGE * np.diff(calm_s).mean() > 0.9 * 2 * 365 * 86_400


def test_a_reset_in_a_seizure_recovers_and_a_new_battery_resumes(build_for):
    for keeps_ram in (True, False):
        board = build_for(*WEARABLE).started(real_seizure(), seconds=33)
        assert not moves(board, "alarm", True)
        if not keeps_ram:
            board.uc.mem_write(0x20000000, bytes(0x8000))
        board.restart("power")
        board.run(15)
        assert board.chip.levels["alarm"] == keeps_ram


def test_after_the_watchdog_it_recovers_from_flash_if_ram_is_lost(build_for):
    board = build_for(*WEARABLE).started(real_seizure(), seconds=22)
    Wire(board).connect().save_state()
    board.run(11)
    board.uc.mem_write(0x20000000, bytes(0x8000))
    board.restart("watchdog")
    board.run(15)
    assert board.chip.levels["alarm"]


def test_a_warning_is_logged_before_its_buzzer_can_brown_the_chip_out(build_for):
    board = build_for(*WEARABLE).started(real_seizure(), seconds=30)
    drive = board.chip.drive

    def brown_out(use, high):
        if (use, high) == ("alarm", True):
            raise PowerCut
        drive(use, high)

    board.chip.drive = brown_out
    with pytest.raises(PowerCut):
        board.run(15)
    board.restart("power")
    board.run(2)
    assert not any(news.warning for _, news in heard(board))
    assert heard(board)[-1][1].warnings == 1


def test_no_sample_is_lost_to_the_radio(day, build_for):
    assert Wire(day).connect().status.lost_samples == 0
    board = build_for("nrf52840dk", "ads1299", KEY).started(real_seizure(), seconds=45)
    assert sum(news.warning for _, news in heard(board)) > 20
    assert Wire(board).connect().status.lost_samples == 0


def test_the_counter_rises_across_restarts_and_an_upload(build_for):
    board = (build := build_for(*WEARABLE)).started()
    for reason in ("power", "pin", "watchdog"):
        board.restart(reason)
        board.run(2)
    other = build.front_end.suited(model_from(with_trees(detector(), count=4)))
    Wire(board).connect().upload(bytes(other))
    board.run(5)
    board.restart("power")
    board.run(2)
    assert len(found := counters(board)) >= 6
    assert all(before < after for before, after in pairwise(found))


class PowerCut(Exception):
    pass


def cut_at_write(board, number, is_torn):
    """Starts it, and cuts the power in that write to flash. False if there are fewer."""
    chip, writes, place = board.chip, count(), []
    check = chip.check_flash_write

    def cut(address, size):
        check(address, size)
        if next(writes) == number:
            place.append(address)
            raise PowerCut

    chip.check_flash_write = cut
    board.restart("power")
    try:
        board.run(1.5)
    except PowerCut:
        board.uc.mem_write(place[0] + 2 * is_torn, b"\xff" * (4 - 2 * is_torn))
    chip.check_flash_write = check
    return bool(place)


@pytest.mark.parametrize("is_torn", [False, True])
def test_the_counter_rises_across_a_power_cut_at_each_write(build_for, is_torn):
    board, cuts = build_for(*WEARABLE).started(), 0
    while cut_at_write(board, cuts, is_torn):
        cuts, sent = cuts + 1, len(board.chip.radio.sent)
        board.restart("power")
        board.run(2)
        assert len(board.chip.radio.sent) > sent
        press(board)  # or the next power-up would in time go unlogged
    assert cuts >= 12  # the words of an entry in the log, and of a block of counters
    assert all(before < after for before, after in pairwise(counters(board)))


def test_each_build_has_counters_of_its_own_and_is_flashed_only_once(tmp_path):
    keys = [key_for_build(tmp_path / "k") for _ in range(2)]
    assert keys[0].secret == keys[1].secret
    builds = [Build(tmp_path / f"fw{n}", key=key) for n, key in enumerate(keys)]
    first, second = (counters(build.started(), keys[0]) for build in builds)
    assert max(first) < keys[0].end_counter <= min(second)
    (drive := tmp_path / "drive").mkdir()
    assert command("flash", tmp_path / "fw0", "--drive", drive).status == 0
    assert "flashed before" in refusal("flash", tmp_path / "fw0", "--drive", drive)


def test_it_falls_silent_before_it_would_use_the_next_builds_counters(tmp_path):
    key = RadioKey(KEY.secret, first_counter=1000, end_counter=1011)
    board = Build(tmp_path, key=key).started()
    board.restart("power")
    board.run(15)
    assert counters(board)[-4:] == [len(counters(board)) + 996, 1008, 1009, 1010]


def test_the_log_keeps_events_and_marks_across_a_power_cut(build_for):
    board = build_for(*WEARABLE).started(real_seizure()[: 50 * 250], seconds=20)
    press(board)
    board.run(22)
    press(board)
    board.restart("power")
    board.run(3)
    log = read_log(Wire(board).connect())
    assert [(e.event, e.run, e.marked_false, e.unfinished) for e in log.events] == [
        ("power-up", 1, False, False),
        ("felt seizure", 1, False, False),
        ("warning", 1, True, True),
        ("power-up", 2, False, False),
    ]
    assert log.events[2].start_s == pytest.approx(moves(board, "alarm", True)[0], abs=2)
    assert [event.time for event in log.events[:3]] == [None] * 3
    assert datetime.fromisoformat(log.events[3].time).timestamp() == pytest.approx(
        time.time(), abs=60
    )
    assert heard(board)[-1][1].warnings == 1


def test_the_log_has_a_warnings_length(day):
    [warning] = [e for e in read_log(Wire(day).connect()).events if e.event == "warning"]
    [rose_s], [fell_s] = moves(day, "alarm", True), moves(day, "alarm", False)
    assert warning.length_s == pytest.approx(fell_s - rose_s, abs=1)
    assert not warning.unfinished


@pytest.mark.long
def test_the_log_keeps_hundreds_of_events(build_for):
    board = build_for(*WEARABLE).started(np.zeros(1))
    for _ in range(300):
        press(board)
        board.run(1.5)
    events = read_log(Wire(board).connect()).events
    assert sum(event.event == "felt seizure" for event in events) == 300


@pytest.mark.long
def test_from_a_recording_to_a_carer_with_the_key_kept_secret(tmp_path):
    key, pcap, folder = tmp_path / "k", tmp_path / "air.pcap", tmp_path / "fw"
    flags = ("--board", "nrf52840dk", "--front-end", "max30003", "--radio", "--key", key)
    flags += ("--emulate", "--play", real("scalp/temporal-seizure.edf"), "--channel", "T3-T5")
    built = command("firmware", MODEL, *flags, "-o", folder, "--pcap", pcap, "--json")
    watched = command("watch", "--key", key, "--pcap", pcap)
    assert re.search(r"starting.*watching.*WARNING", watched.out, re.S)
    assert "\a" in watched.err

    digits = key.read_text().strip()
    assert digits not in built.out + built.err + watched.out + watched.err
    secret, files = bytes.fromhex(digits), [p for p in tmp_path.rglob("*") if p.is_file()]
    assert {p.name for p in files if secret in p.read_bytes()} == {"firmware.elf", "firmware.bin"}
    for private in (key, folder / "source/radio/key.c", *folder.glob("firmware.*")):
        assert private.stat().st_mode & 0o777 == 0o600
    assert len(read_pcap(pcap)) > 300


def test_no_reply_on_the_link_has_the_key(build_for):
    device = Wire(build_for(*WEARABLE).started()).connect()
    for number in range(1, 30):
        assert KEY.secret[4:12] not in device.link.request(number, bytes(4))[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--board", "nrf52840dk", "--radio"), "no default key"),
        (("--board", "nrf52840dk", "--key", "k"), "Add --radio"),
        (("--board", "microbit", "--radio", "--key", "k"), "has no radio"),
    ],
)
def test_a_radio_needs_its_key_and_its_chip(tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    assert words in refusal("firmware", MODEL, *flags, "-o", "fw")
    assert not list(tmp_path.iterdir())


@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("nrf_hold_crystal();", "", "before the crystal runs"),
        ("MODE_BLE_1MBIT = 3", "MODE_BLE_1MBIT = 0", "mode is not BLE's"),
        ("= channels[i].number;", "= 37;", "whitening"),
        ("{38, 26}", "{38, 24}", "advertising channel"),
        ("run_task(&RADIO_TASKS_TXEN, &RADIO_EVENTS_DISABLED);", "RADIO_TASKS_TXEN = 1;", "sends"),
        ("(uintptr_t)&ecb;", "(uintptr_t)key;", "does not point into RAM"),
    ],
)
def test_a_planted_fault_is_refused_by_the_chip(tmp_path, monkeypatch, right, wrong, words):
    plant_fault(tmp_path, monkeypatch, RADIO, right, wrong)
    with pytest.raises(Violation, match=words):
        Build(tmp_path, *WEARABLE).started(seconds=2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "right", "wrong"),
    [
        (RADIO, "CRC_START = 0x555555", "CRC_START = 0xAAAAAA"),
        (RADIO, "ACCESS_ADDRESS << 8", "ACCESS_ADDRESS"),
        ("device/bthome.c", "1 + sizeof service + SEALED", "2 + sizeof service + SEALED"),
    ],
)
def test_a_planted_fault_is_found_by_tshark(tmp_path, monkeypatch, file, right, wrong):
    plant_fault(tmp_path, monkeypatch, file, right, wrong)
    assert faults_in(Build(tmp_path, *WEARABLE).started(seconds=2).chip.radio.sent, tmp_path)


def test_a_released_log_is_read_and_added_to(build_for):
    board = build_for(*WEARABLE).started(seconds=0)
    board.uc.mem_write(0x68000, (ROOT / "tests/samples/log-v1.bin").read_bytes())
    board.run(2)
    events = read_log(Wire(board).connect()).events
    assert [(event.event, event.run) for event in events] == [
        ("power-up", 1),
        ("felt seizure", 1),
        ("warning", 1),
        ("power-up", 2),
    ]
    assert heard(board)[0][1].warnings == 0  # a new build counts afresh
