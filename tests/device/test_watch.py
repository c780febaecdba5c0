"""The carer's side, on captures and on a stand-in for bleak."""

import csv
import json
import shlex
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from edge.common.console import reporting
from edge.device.radio import reactions
from edge.device.radio.bthome import SERVICE_UUID, News
from edge.device.radio.pcap import Packet, read_pcap, write_pcap
from edge.device.radio.receiver import Heard
from edge.device.radio.watcher import Watcher
from support.cli import edge as command
from support.cli import refusal
from support.data import ROOT, need

SECRET, ADDRESS = bytes(range(16)), "DE:57:5E:ED:0E:D6"


def sealed(
    counter, state="watching", count=0, low=False, secret=SECRET, address=ADDRESS, blind=False
):
    """As docs/formats/radio.md has it."""
    values = [20 if low else 90, count, state == "warning", state in ("suspect", "warning"), low]
    values += [blind or state == "no-signal", not blind and state not in ("starting", "no-signal")]
    ids = (0x01, 0x09, 0x0F, 0x0F, 0x15, 0x26, 0x27)
    content = bytes(byte for pair in zip(ids, values, strict=True) for byte in pair)
    number = (100 + counter).to_bytes(4, "little")
    nonce = bytes.fromhex(address.replace(":", "") + "d2fc41") + number
    cipher = AESCCM(secret, 4).encrypt(nonce, content, None)
    return b"\x41" + cipher[:-4] + number + cipher[-4:]


def packet(time_s, data, address=ADDRESS):
    sender = bytes.fromhex(address.replace(":", ""))[::-1]
    pdu = bytes([0x42, 37]) + sender + bytes.fromhex("0201061a16d2fc") + data
    return Packet(time_s, bytes.fromhex("d6be898e") + pdu + bytes(3))


def every_4_s(*stretches):
    """Each stretch is its start, its end, and what is sent in it."""
    return [
        packet(time_s, sealed(time_s, *news))
        for start, end, *news in stretches
        for time_s in range(start, end, 4)
    ]


@pytest.fixture
def key(tmp_path):
    (path := tmp_path / "k").touch(0o600)
    path.write_text(SECRET.hex())
    return path


def capture(key, packets):
    write_pcap(path := key.with_name("air.pcap"), packets)
    return "watch", "--key", key, "--pcap", path


def changes(key, packets, *flags):
    result = command(*capture(key, packets), "--json-lines", *flags)
    assert result.status == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def told(found, *names):
    return [tuple(change[name] for name in names) for change in found]


def test_a_warning_stays_latched_and_five_minutes_are_said(key):
    packets = every_4_s(
        (0, 8, "starting"), (8, 20), (20, 400, "warning", 1), (400, 420, "watching", 1)
    )
    assert told(changes(key, packets), "time_s", "state", "reason", "latched") == [
        (0, "starting", "state", False),
        (8, "watching", "state", False),
        (20, "warning", "state", True),
        (320, "warning", "five-minutes", True),
        (400, "watching", "state", True),
    ]


def test_only_acknowledging_ends_the_ringing():
    watcher = Watcher(0)
    for time_s, warning in ((1, True), (2, False)):
        news = News(time_s, 90, 1, warning, warning, False, False, True)
        watcher.hear(time_s, Heard(news, int(warning)))
    assert watcher.keeps_ringing
    assert [change.reason for change in watcher.acknowledge(3)] == ["acknowledged"]
    assert not watcher.keeps_ringing


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ((100, 110), "38.0 s  FAULT, silent"),
        ((12, 20, "no-signal"), "FAULT, no signal"),
        ((12, 20, "watching", 0, True), "FAULT, battery low (20%)"),
        ((24, 30, "watching", 2), "MISSED WARNINGS while it was not heard: 2"),
    ],
)
def test_each_fault_is_shown_and_rings(key, later, words):
    assert "\a" not in command(*capture(key, every_4_s((0, 12))), "--again").err
    result = command(*capture(key, every_4_s((0, 12), later)))
    assert words in result.out
    assert "\a" in result.err


@pytest.mark.parametrize(("state", "count"), [("starting", 0), ("warning", 1)])
def test_a_wearable_that_mostly_does_not_watch_rings_again_and_again(key, state, count):
    """It restarts for ever, or is blind behind a warning."""
    packets = [
        packet(t, sealed(t, state, count, blind=state == "warning")) for t in range(0, 290, 2)
    ]
    found = [each for each in changes(key, packets) if each["reason"] == "not-watching"]
    assert told(found, "time_s", "state") == [(50, state), (150, state), (250, state)]


def test_one_start_does_not_ring(key):
    assert "\a" not in command(*capture(key, every_4_s((0, 24, "starting"), (24, 300)))).err


def test_through_lost_packets_a_dead_wearable_shows_later_but_within_two_minutes(key):
    packets = [packet(t, sealed(t)) for t in (0, 20, 120, 500)]
    assert told(changes(key, packets), "time_s", "state")[:2] == [(0, "watching"), (235, "silent")]


@pytest.mark.parametrize(
    ("before", "leap", "count", "missed"),
    [(None, 0, 1, 1), (1, 2**24, 1, 1), (5, 2**25, 2, 2), (5, 9999, 0, 0), (1, 9999, 1, 0)],
)
def test_a_warning_between_a_new_flash_and_the_first_packet_is_missed(
    key, before, leap, count, missed
):
    if before is not None:
        changes(key, every_4_s((0, 4, "watching", before)))
    first = changes(key, [packet(9, sealed(9 + leap, "watching", count))])[0]
    assert (first["missed_warnings"], first["latched"]) == (missed, bool(missed))


def test_a_clock_that_steps_back_hides_nothing_and_nor_do_captures_joined_backwards(key):
    packets = every_4_s((4000, 4020), (4020, 4040, "warning", 1), (4040, 4060, "watching", 1))
    stepped = packets[:5] + [Packet(each.time_s - 3600, each.data) for each in packets[5:]]
    for saved in (stepped, packets[10:] + packets[:10]):
        found = changes(key, saved, "--again")
        assert told(found, "state") == [("watching",), ("warning",), ("watching",)]


def test_after_ctrl_c_in_a_capture_the_next_run_reports_its_warning(key, monkeypatch):
    def interrupted(self, now_s, heard):
        if now_s > 30:
            raise KeyboardInterrupt
        return hear(self, now_s, heard)

    packets, hear = (
        every_4_s((0, 12), (12, 20, "warning", 1), (20, 60, "watching", 1)),
        Watcher.hear,
    )
    with monkeypatch.context() as patch:
        patch.setattr(Watcher, "hear", interrupted)
        assert ("warning",) in told(changes(key, packets), "state")
    assert ("warning",) in told(changes(key, packets), "state")


@pytest.mark.parametrize("stored", ["[1e999, 0]", "[5, NaN]", "[99999999999, 0]", "[" * 9999])
def test_a_memory_that_makes_no_sense_is_named_and_stops_nothing(key, stored):
    changes(key, packets := every_4_s((0, 12)))
    [name] = json.loads((seen := key.with_name("k.seen")).read_text())
    seen.write_text(f'{{"{name}": {stored}}}')
    result = command(*capture(key, packets))
    assert (result.status, "watching" in result.out, "k.seen cannot be read" in result.err) == (
        0,
        True,
        True,
    )


def test_a_released_capture_and_memory_are_read(tmp_path):
    for suffix in ("", ".seen"):
        shutil.copy(ROOT / f"tests/samples/key-v1{suffix}", tmp_path / f"k{suffix}")
    (key := tmp_path / "k").chmod(0o600)
    packets = read_pcap(ROOT / "tests/samples/radio-v1.pcap")
    assert "heard before" in refusal(*capture(key, packets))
    states = told(changes(key, packets, "--again"), "state")
    assert states == [("starting",), ("watching",), ("suspect",), ("warning",)]


def test_the_count_may_wrap(key):
    changes(key, every_4_s((0, 4, "watching", 255)))
    assert told(changes(key, every_4_s((4, 8, "watching", 0))), "missed_warnings")[0] == (1,)


def test_forged_and_replayed_packets_do_not_hide_a_dead_wearable(key):
    calm = every_4_s((0, 12))
    forged = [packet(t, sealed(t, "warning", secret=bytes(16))) for t in range(12, 60, 4)]
    replayed = [Packet(t, calm[0].data) for t in range(13, 60, 4)]
    other = "C0:00:00:00:00:01"
    twin = [packet(t, sealed(t, address=other), other) for t in range(14, 60, 4)]
    found = changes(key, calm + forged + replayed + twin)
    assert told(found, "time_s", "state") == [(0, "watching"), (38, "silent")]


def test_replays_are_dropped_across_its_own_restart(key):
    packets = every_4_s((0, 12), (12, 20, "warning", 1))
    first = changes(key, packets)
    assert "--again" in refusal(*capture(key, packets))
    assert changes(key, packets, "--again") == first
    later = changes(key, packets + every_4_s((20, 28, "watching", 1)))
    assert told(later, "time_s", "state") == [(20, "watching")]


@pytest.mark.parametrize(
    ("text", "words"), [("00" * 16, "none opens with"), ("my secret words", "is not a key")]
)
def test_a_wrong_key_is_named_and_never_shown(key, text, words):
    key.write_text(text)
    message = refusal(*capture(key, every_4_s((0, 12))))
    assert words in message
    assert text not in message


def test_wiresharks_own_format_and_a_capture_that_is_cut_short(key, tmp_path):
    need("tshark")
    arguments = capture(key, every_4_s((0, 12), (12, 20, "warning", 1)))
    whole, newer = command(*arguments, "--again").out, tmp_path / "air.pcapng"
    subprocess.run(["tshark", "-r", arguments[-1], "-F", "pcapng", "-w", newer], check=True)
    for path in (newer, arguments[-1]):
        path.write_bytes(path.read_bytes()[:-9])
        result = command(*arguments[:-1], path, "--again")
        assert (result.out, "cut short" in result.err) == (whole, True)
    assert "not a pcap" in refusal(*arguments[:-1], key)


def test_the_users_command_gets_the_facts_and_no_shell_and_the_diary_each_change(key, tmp_path):
    script = "import os, sys; open(sys.argv[1] + os.environ['EDGE_STATE'], 'w')"
    run = f"{shlex.join([sys.executable, '-c', script])} {tmp_path}/$HOME;"
    diary = tmp_path / "diary.csv"
    for start in (0, 20):
        packets = every_4_s((start, start + 8), (start + 8, start + 20, "suspect"))
        changes(key, packets, "--run", run, "--diary", diary)
    assert {path.name for path in tmp_path.glob("$*")} == {"$HOME;watching", "$HOME;suspect"}
    with diary.open(newline="") as file:
        assert [row["state"] for row in csv.DictReader(file)] == ["watching", "suspect"] * 2
    assert "not a diary" in refusal(*capture(key, packets), "--diary", key)


@pytest.mark.parametrize("script", ["import time; time.sleep(600)", "raise SystemExit(3)"])
def test_a_command_that_hangs_or_fails_stops_nothing(key, monkeypatch, script):
    monkeypatch.setattr(reactions, "COMMAND_S", 1)
    packets = every_4_s((0, 12), (12, 20, "warning", 1))
    result = command(*capture(key, packets), "--run", shlex.join([sys.executable, "-c", script]))
    assert (result.status, "WARNING" in result.out) == (0, True)
    assert "the command failed" in result.err


def test_commands_finish_in_order_and_take_their_children_with_them(key, tmp_path):
    (script := tmp_path / "tell.sh").write_text(
        '(sleep 1; echo child >> "$1") &\n'
        '[ "$EDGE_STATE" = watching ] && sleep 0.5\n'
        'echo "$EDGE_STATE" >> "$1"\n'
    )
    packets = every_4_s((0, 12), (12, 20, "warning", 1))
    changes(key, packets, "--run", shlex.join(["sh", str(script), str(log := tmp_path / "log")]))
    time.sleep(1.5)
    assert log.read_text().split() == ["watching", "warning"]


def test_a_warning_does_not_wait_for_commands_that_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(reactions, "COMMAND_S", 600)
    monkeypatch.setattr(reactions, "GRACE_S", 0.2)
    script = '[ "$EDGE_STATE" = warning ] || sleep 600; echo "$EDGE_STATE" >> "$0"'
    users = reactions.UsersCommand(shlex.join(["sh", "-c", script, str(tmp_path / "log")]))
    with reporting(notify=(notices := []).append):
        for state in ("watching", "suspect", "warning"):
            users.start({"time_s": 0, "state": state}, is_urgent=state == "warning")
        users.wait()
    assert (tmp_path / "log").read_text() == "warning\n"
    assert len(notices) == 2


def with_bleak(monkeypatch, start):
    """`start` gets the function that takes each advertisement."""

    class Scanner:
        def __init__(self, callback):
            self.callback = callback

        async def start(self):
            start(self.callback)

    monkeypatch.setitem(sys.modules, "bleak", SimpleNamespace(BleakScanner=Scanner))


def test_on_the_air_a_wearable_that_dies_becomes_a_fault(key, monkeypatch):
    def start(callback):
        data = SimpleNamespace(service_data={SERVICE_UUID: sealed(0, "warning", 1)})
        callback(SimpleNamespace(address=ADDRESS.lower()), data)

    def clock():
        yield from (0, 1, 20, 32)
        raise KeyboardInterrupt

    with_bleak(monkeypatch, start)
    clock = SimpleNamespace(monotonic=clock().__next__, time=lambda: 1.8e9)
    monkeypatch.setattr("edge.api.watching.time", clock)
    found = map(json.loads, command("watch", "--key", key, "--json-lines").out.splitlines())
    assert told(found, "time_s", "state") == [(1, "warning"), (31, "silent")]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (FileNotFoundError("no system bus"), "No Bluetooth adapter"),
        (Exception("[org.freedesktop.DBus.Error.AccessDenied]"), "bluetooth group"),
    ],
)
def test_no_adapter_and_no_permission_are_told_apart(key, monkeypatch, error, words):
    def start(_):
        raise error

    with_bleak(monkeypatch, start)
    assert words in refusal("watch", "--key", key)
