"""What firmware can do through edge_device.h, and what a host then sees."""

import re
import struct
from graphlib import TopologicalSorter
from importlib.metadata import version

import numpy as np
import pytest

from edge.api.device_log import read_log
from edge.device.board.link import Command, DeviceReset, Refusal, frame, unframe
from edge.model.frames import LEAD_OFF, MISSING
from support.data import ROOT
from support.models import background
from support.runtime import MODEL, OTHER, ffi, value_of
from support.wearer import night

CALM = MODEL.to_counts(background(60))


def test_the_version_macro_is_the_packages():
    major, minor, patch = map(int, version("seizure-edge").split("."))
    assert value_of("EDGE_VERSION") == 10000 * major + 100 * minor + patch


def test_no_board_or_example_includes_a_private_header():
    files = [*ROOT.glob("boards/**/*.[ch]"), *ROOT.glob("examples/**/*.[ch]")]
    assert len(files) > 30
    assert [path for path in files if re.search(r'"(seizure_edge/|\.\./)', path.read_text())] == []


def test_the_runtimes_files_call_each_other_in_no_circle():
    sources = {path.stem: path.read_text() for path in ROOT.glob("csrc/src/device/*.c")}
    homes = {
        name: stem
        for stem, text in sources.items()
        for name in re.findall(r"(?m)^\w[^(\n]*\b(edge_\w+)\(", text)
    }
    calls = {
        stem: {homes[name] for name in re.findall(r"edge_\w+", text) if name in homes} - {stem}
        for stem, text in sources.items()
    }
    TopologicalSorter(calls).prepare()
    top = {"device", "commands", "setup"}
    assert {stem for stem in sources if calls[stem] & top} == {"commands", "setup"}
    assert {stem for stem, text in sources.items() if '"device.h"' in text} == top


def test_a_clock_that_is_put_right_is_noted_at_once(c, port):
    port.start()
    for unix_time in (1_800_000_000, 1_800_000_200, 1_799_999_800, 1_700_000_000):
        assert port.call("set_clock", unix_time) == 0
    assert [value for _, _, value in port.entries()[1:]] == [1_800_000_000, 1_700_000_000]


def test_a_piece_of_an_upload_may_come_twice(port):
    data = bytes(OTHER)
    assert port.start().call("begin_upload", len(data)) == 0
    for at in sorted([*range(0, len(data), 101)] * 2):
        assert port.call("upload", at, data[at : at + 101], len(data[at : at + 101])) == 0
    assert (port.call("finish_upload"), port.call("faults")) == (0, 0)


def test_a_product_with_no_uart_sets_the_clock_reads_the_log_and_installs_a_model(c, port):
    port.start().run(CALM)
    for _ in range(2):
        assert port.call("set_clock", 1_800_000_000) == 0
    port.press()
    port.call("press")  # a bounce
    assert port.entries() == [
        (1, c.EDGE_LOG_POWER_UP, 0),
        (2, c.EDGE_LOG_WORN, 60 << 16 | 50),
        (3, c.EDGE_LOG_CLOCK, 1_800_000_000),
        (4, c.EDGE_LOG_FELT_SEIZURE, 0),
    ]
    assert port.call("finish_upload") == c.EDGE_ERROR_INVALID
    assert port.call("begin_upload", 0) == c.EDGE_ERROR_MEMORY
    assert port.upload(bytes(OTHER)[:-8] + bytes(8)) == c.EDGE_ERROR_CHECKSUM
    assert port.upload(OTHER, piece=7) == 0
    port.run(CALM)
    assert port.connect().status.model_id == OTHER.id
    assert port.call("faults") == 0


def test_an_uploads_pieces_may_come_in_any_order_of_whole_units(port):
    data, link = bytes(OTHER), port.start().connect().link
    link.request(Command.BEGIN_UPLOAD, struct.pack("<I", len(data)))
    for at in reversed(range(0, len(data), 192)):
        assert link.request(Command.UPLOAD, struct.pack("<I", at) + data[at : at + 192])[0] == 0
    assert link.request(Command.FINISH_UPLOAD)[0] == 0


def test_sensitivity_that_firmware_sets_outlasts_a_replay_a_reset_and_a_power_cut(c, port):
    port.start().run(CALM)
    c.edge_set_sensitivity(port.call("instance"), 2)
    port.serve()
    assert port.start(keeps_ram=True).step() == 2
    assert port.start().step() == 2
    (device := port.connect()).start_replay(MODEL)
    device.set_sensitivity(-1)
    device.start_live()
    assert port.step() == 2


def test_it_stops_until_it_is_told_to_watch_whatever_a_host_does(c, port):
    port.start(records=True).run(CALM)
    port.press()
    port.call("shut_down")
    assert port.entries()[-1][1] == c.EDGE_LOG_SHUTDOWN
    assert [clip.duration_s for clip in port.clips()] == [60]
    port.press()
    port.run(CALM)
    assert (len(port.frames), port.packets[-1].watching) == (120, False)
    (device := port.connect()).start_replay(MODEL)
    assert not device.start_live().live
    device.start_replay(MODEL)
    port.call("stop")
    port.call("watch")
    assert not port.call("is_watching")
    assert device.start_live().live
    port.call("stop")
    for _ in range(2):
        port.call("watch")
        port.run(CALM[:2500])
    assert (len(port.frames), port.call("is_watching")) == (160, True)


def test_a_reply_waits_for_a_link_that_is_busy_and_goes_in_pieces(port):
    room = [0]

    def try_send(data, count):
        taken = min(count, room[0], 20)
        room[0] -= taken
        port.sent.extend(ffi.buffer(data, taken))
        return taken

    port.give(port.platform, send=ffi.NULL, try_send=try_send)
    hello = frame(bytes([1, Command.HELLO, 1, 0]))
    port.start().write(b"\5junk\0" + hello + frame(bytes([1, Command.FAULTS, 2, 0])))
    port.run(CALM[:250])
    assert (port.sent, len(port.frames)) == (b"", 2)
    for _ in range(20):
        room[0] = 7
        port.serve()
    replies = [unframe(part) for part in bytes(port.sent).split(b"\0") if part]
    assert [reply[1] for reply in replies] == [0xFF, 0x81, 0x99]


def test_firmware_adds_a_command_and_times_the_classifier(port):
    def answer(request):
        if request.command == 64:
            data = ffi.buffer(request.payload, request.payload_bytes)[:][::-1]
            ffi.memmove(request.reply, data, len(data))
            request.reply_bytes, request.status = len(data), 9
        return request.command == 64

    def on_frame(shown):
        for running in (True, False) if shown else ():
            port.call("mark_classifier", running)
            port.now_ms += 7

    port.give(port.platform, answer=answer, on_frame=on_frame, stack_used=lambda: 321)
    device = port.start().connect()
    assert device.link.request(64, b"abc") == (9, b"cba")
    assert device.status.stack_used == 321
    for cycles in (ffi.NULL, lambda: port.now_ms):
        port.give(port.platform, cycles=cycles)
        device.start_replay(MODEL)
        device.replay(CALM[:125])
        assert device.cycles == [(14, 7) if cycles else (0, 0)]


def pass_seconds(port, seconds):
    for _ in range(seconds):
        port.now_ms += 1000
        port.serve()


@pytest.mark.parametrize("jump_ms", [60_000, 2**31 - 9, -5000])
def test_a_jump_of_the_clock_ends_no_replay_and_silence_is_not_called_a_restart(port, jump_ms):
    (device := port.start().connect()).start_replay(MODEL)
    port.now_ms += jump_ms
    port.serve()
    device.replay(CALM[:250])
    port.press()
    assert read_log(device).events[-1].start_s == max(jump_ms, 0) // 1000 + 2
    pass_seconds(port, 11)
    assert port.call("is_watching")
    with pytest.raises(DeviceReset, match="went back to its watch"):
        device.replay(CALM[:250])
    port.start()
    with pytest.raises(DeviceReset, match="restarted"):
        device.refresh()


def test_a_front_end_runs_only_while_it_is_needed(port):
    calls, is_there = [], [False]
    port.platform.front_end = port.new(
        "edge_front_end_t",
        start=lambda model, test_input: calls.append((model.rate_hz, test_input)),
        stop=lambda: calls.append("stop"),
        status=lambda: 1 - is_there[0],
        is_there=lambda: is_there[0],
    )
    device = port.start().connect()
    assert (device.status.live, device.status.front_end) == (0, 1)
    assert not device.test_front_end(2).live
    pass_seconds(port, 30)
    device.replay(CALM[:250])
    is_there[0] = True
    assert device.test_front_end(1).live
    assert device.link.request(Command.TEST_FRONT_END, bytes(4))[0] == Refusal.MALFORMED
    first = device.read_live(0)[0]
    port.run(CALM[:48])
    assert device.read_live(first)[1].tolist() == CALM[:48].tolist()
    pass_seconds(port, 11)
    assert calls == [(250, 0), (250, 2), (250, 1), "stop", (250, 0)]
    assert (port.frames, port.call("is_watching")) == ([], True)


@pytest.mark.parametrize(
    ("request_", "payload", "status"),
    [
        (Command.SAMPLES, bytes(3), Refusal.LIVE),
        (Command.RESTORE_STATE, b"", Refusal.LIVE),
        (Command.SIDES, bytes(2), Refusal.MALFORMED),
        (Command.READ_ROW, b"", Refusal.MALFORMED),
        (Command.READ_ROW, b"\xff" * 4, 0),
        (Command.WRITE_STATE, b"\xff" * 4, -9),
        (Command.WRITE_STATE, struct.pack("<I", 1369) + bytes(2), -9),
        (Command.BEGIN_UPLOAD, b"\xff" * 4, Refusal.NO_ROOM),
        (Command.UPLOAD, struct.pack("<II", 2, 0), Refusal.MALFORMED),
        (Command.UPLOAD, bytes(8), Refusal.MALFORMED),
        (Command.FINISH_UPLOAD, b"", Refusal.MALFORMED),
        (Command.LIST_CLIPS, bytes(4), Refusal.MALFORMED),
        (Command.READ_CLIP, b"\xff" * 8, Refusal.MALFORMED),
        (Command.READ_CLIP, bytes(8), 0),
        (Command.CLIP_WAS_READ, bytes(8), 0),
        (Command.TEST_FRONT_END, struct.pack("<I", 1), Refusal.UNKNOWN_COMMAND),
        (99, b"", Refusal.UNKNOWN_COMMAND),
    ],
)
def test_a_request_that_cannot_be_met_changes_nothing(port, request_, payload, status):
    link = port.start(records=True).connect().link
    before = bytes(port.flash.data)
    assert link.request(request_, payload) == (status, b"")
    assert (port.flash.data, port.call("is_watching")) == (before, True)


def test_packets_that_are_no_new_request_are_not_carried_out(port):
    def replies(wire):
        port.write(wire)
        return [unframe(part)[1:4].hex() for part in port.read(999).split(b"\0") if part]

    port.start().connect()
    clock = frame(bytes([1, Command.SET_CLOCK, 7, 0]) + bytes(4))
    assert replies(clock + clock) == ["940700"] * 2
    assert replies(frame(bytes([2, Command.HELLO, 7, 0]))) == ["810706"]
    assert replies(frame(bytes([1, 0x81, 7, 0]))) == []
    for damaged in (clock.replace(b"\7", b"\6", 1), b"\1" * 230 + b"\0", b"\x70" * 9 + b"\0"):
        assert replies(damaged) == ["ff0000"]
    assert replies(b"\1" * 600 + clock) == []  # which overflows the ring
    assert replies(clock) == ["ff0000", "940700"]


def test_with_only_the_five_calls_it_watches_and_replays(c, port):
    port.platform.flash = port.platform.radio = ffi.NULL
    port.start().run(CALM)
    assert port.record_events() == c.EDGE_ERROR_INVALID
    assert (port.call("set_clock", 1), port.entries()) == (c.EDGE_ERROR_UNSUPPORTED, [])
    device = port.connect()
    for request in (Command.READ_DIARY, Command.LIST_CLIPS):
        assert device.link.request(request, bytes(8))[0] == Refusal.UNKNOWN_COMMAND
    assert (device.health().radio_address, device.side_names(), device.faults()) == (None, (), [])
    state = device.read_state()
    device.start_replay(MODEL)
    assert device.restore(state) == 0
    counts = np.where(np.arange(2500) % 99, 9 * CALM[:2500], MISSING)
    assert device.replay(counts)[0].tobytes() == MODEL.stream(state).push(counts).records.tobytes()
    for payload in (bytes(4), bytes(195)):
        assert device.link.request(Command.SAMPLES, payload)[0] == Refusal.MALFORMED


def test_the_host_reads_the_last_samples_in_each_released_form(port):
    link, counts = port.start().connect().link, CALM[:150].copy()
    counts[[100, 110, 120]] = MISSING, -(2**24), LEAD_OFF
    port.run(counts)
    forms = {}
    for detail in (b"", b"\1", b"\2", b"\3"):
        reply = link.request(Command.READ_LIVE, struct.pack("<i", -1024 + 100) + detail)[1]
        lost, _, *words = struct.unpack(f"<{len(reply) // 4}I", reply)
        forms[detail] = len(words), words[23] >> 24, words[24] >> 24
    assert (lost, words[0], words[10], words[20]) == (1, 0x800000, 0x800001, 0x800000)
    assert forms == {
        b"": (48, 0, 129),
        b"\1": (48, 0, 139),
        b"\2": (48, 2, 139),
        b"\3": (25, 2, 139),
    }


def test_the_log_and_the_packets_follow_a_long_warning_a_mark_and_a_flicker(c, port):
    signal = night(420, [60, 100, 140])
    signal[130 * 250 : 150 * 250] += np.random.default_rng(0).normal(0, 400, 20 * 250)
    counts = MODEL.to_counts(signal)
    counts[300 * 250 :: 2500] = LEAD_OFF
    port.start(records=True).run(counts[: 170 * 250])
    port.press()
    port.run(counts[170 * 250 :])
    pass_seconds(port, 3600)
    [_, warning] = read_log(port.connect()).events
    assert (warning.length_s > 100, warning.marked_false, warning.unfinished) == (True, True, False)
    kinds = [kind for _, kind, _ in port.entries()]
    assert kinds.count(c.EDGE_LOG_WARNING_GOES_ON) >= 2
    assert (kinds.count(c.EDGE_LOG_MUSCLE), kinds.count(c.EDGE_LOG_WORN)) == (1, 1)
    assert any(news.no_signal for news in port.packets)
    assert port.packets[-1].warnings == 1
    for _ in range(20):
        port.start()
    assert [kind for _, kind, _ in port.entries()].count(c.EDGE_LOG_POWER_UP) == 1 + 8
