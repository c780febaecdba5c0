"""edge_device.h on a made-up platform. What it must do is in docs/formats/link.md."""

import struct

import numpy as np

from edge.common.arrays import Counts
from edge.common.errors import EdgeError
from edge.device.board.clips import mark_as_read, read_clip, unread_clips
from edge.device.board.diary import read_diary
from edge.device.board.link import VERSION, Command, Refusal, frame
from edge.device.board.remote import NO_SAMPLE, Device
from edge.device.conformance.board import BoardTarget
from edge.device.conformance.platform import FIRST_MS, Platform
from edge.device.conformance.signals import LEARNING_FRAMES, Signals, mixture
from edge.device.conformance.trial import Saved, Status, Trial, as_counts
from edge.device.conformance.variants import quick, variants_of
from edge.device.processor.core import EDGE
from edge.device.processor.machine import Fault
from edge.device.processor.running import CannotRun
from edge.model.format import STEPS, Kind
from edge.model.frames import WARNING, has
from edge.native.board_replay import digests_agree, run_from_state

_FLASHES = ((0, 0), (16, 128 << 10))
_ENDS_FRAME, _WARNING_ENDED = 128, 2
_LIVE_SAMPLES_A_REPLY, _FRAMES_BETWEEN_COPIES, _ABANDONED_S = 48, 20, 11
_REQUESTS = (
    (99, b"", Refusal.UNKNOWN_COMMAND),
    (Command.SAMPLES, bytes(3), Refusal.LIVE),
    (Command.RESTORE_STATE, b"", Refusal.LIVE),
    (Command.READ_ROW, bytes(3), Refusal.MALFORMED),
    (Command.SIDES, bytes(19), Refusal.MALFORMED),
    (Command.WRITE_STATE, b"\xff" * 5, Status.OTHER_MODEL),
    (Command.FACTS, b"", Status.OK),
    (Command.HEALTH, b"", Status.OK),
    (Command.FINISH_UPLOAD, b"", Refusal.MALFORMED),
    (Command.BEGIN_UPLOAD, b"\xff" * 4, Refusal.NO_ROOM),
    (Command.BEGIN_UPLOAD, struct.pack("<I", 8), Status.OK),
    (Command.UPLOAD, struct.pack("<II", 8, 0), Refusal.MALFORMED),
    (Command.UPLOAD, bytes(12), Status.OK),
    (Command.FINISH_UPLOAD, b"", Status.MAGIC),
)


def _requests(t: Trial, platform: Platform) -> Device:
    request, damaged = frame(bytes([VERSION, Command.STATUS, 7, 0])), "01ff0000"
    for wire, reply in (
        (request, "01820701"),  # no HELLO yet
        (request, "01820701"),
        (frame(bytes([9, Command.STATUS, 7, 0])), "01820706"),  # another version
        (request.replace(b"\7", b"\6", 1), damaged),
        (b"\1" * 230 + b"\0", damaged),
    ):
        t.expect_bytes("link", "reply", bytes.fromhex(reply), platform.serve(wire))
    device = Device(platform)
    for command, payload, status in _REQUESTS:
        t.expect(
            "link", f"status of command {command}", status, platform.request(command, payload)[0]
        )
    t.expect("link", "model_id", t.model.id, device.status.model_id)
    t.expect("link", "sides are named", True, device.side_names() == t.data.sides)
    return device


def _watching(t: Trial, device: Device, platform: Platform, s: Signals) -> Counts:
    """What the host can read of the frames: in the log, as a state, and live. Gives the samples
    that a clip must begin in."""
    if platform.has_recorder:
        platform.record_events()
    platform.now_ms -= 2 * FIRST_MS  # a long step across the wrap, which no rounding can hide
    signal = np.concatenate([s.calm(LEARNING_FRAMES + 6), *mixture(s, 5)])
    warning = has(t.push(signal, platform.queue.push), WARNING)
    entries = read_diary(device).entries
    t.expect("log", "seconds", (platform.now_ms - FIRST_MS) // 1000, entries[-1].start_s)
    kinds = [entry.kind for entry in entries]
    ended = np.count_nonzero(warning[:-1] & ~warning[1:])
    t.expect("log", "warnings that ended", int(ended), kinds.count(_WARNING_ENDED))
    if platform.has_recorder and t.has("edge_device_press"):
        platform.machine.run("edge_device_press", platform.device)
    t.expect_state(device.read_state())
    counts = as_counts(s.broken(s.calm(3), every=40))
    for part in np.array_split(counts, len(counts) // _LIVE_SAMPLES_A_REPLY + 1):
        first = device.read_live(2**31)[0]
        frames = len(t.push(part, platform.queue.push))
        _, live, marks, _ = device.read_live(first)
        t.expect_bytes("link", "live samples", part.clip(NO_SAMPLE).tobytes(), live.tobytes())
        t.expect("link", "live frames", frames, int((marks >= _ENDS_FRAME).sum()))
    return as_counts(signal)


def _carer(t: Trial, platform: Platform) -> None:
    """Over all its restarts."""
    last = 8
    for flags, news in platform.packets:
        t.expect("radio", "packet decrypts", True, news is not None)
        assert news
        t.expect("radio", "counter rises", True, news.counter > last)
        t.expect("radio", "battery", 77, news.battery_percent)
        t.expect("radio", "warning is sent", True, news.warning or not flags & WARNING)
        last = news.counter
    t.expect("radio", "sends", True, bool(platform.packets))


def _unread(device: Device) -> dict[int, list[int]]:
    return (unread_clips(device) or ({}, False))[0]


def _clip(t: Trial, device: Device, platform: Platform, counts: Counts) -> None:
    platform.record_events()
    unread = _unread(device)
    clip = read_clip(device, *min(unread.items())) if unread else None
    if t.has("edge_device_press"):
        t.expect("recorder", "has a clip", True, clip is not None)
    if clip:
        begins = clip.counts[: t.data.samples_in(LEARNING_FRAMES)].tobytes()
        t.expect("recorder", "samples are kept", True, begins in counts.tobytes())
        sides = np.array([*clip.sides.values()]).T
        frames = run_from_state(t.model, clip.on_board, clip.counts, sides)[0]
        t.expect("recorder", "clip replays", True, digests_agree(frames, clip.on_board))
        mark_as_read(device, clip.number, unread[clip.number])
        t.expect("recorder", "a clip that was read is freed", False, clip.number in _unread(device))


def _going_on(t: Trial, device: Device, platform: Platform, s: Signals) -> None:
    """From flash: after a host abandons a replay and an upload, and after power cuts and crashes,
    until both slots have been used again. Then from the state that it copies to RAM."""

    def has_gone_on(function: str, saved: Saved) -> None:
        t.host.call(function, EDGE, saved.state, len(saved.state))
        t.follow(function, saved)
        device.hello()
        t.expect_state(device.read_state())
        platform.expect_watching(True)
        t.push(s.calm(4), platform.queue.push)

    saved, board = t.save(), BoardTarget(device, t.model)
    board.open()
    platform.expect_watching(False)
    t.expect("link", "status of restoring", Status.OK, device.restore(saved.state))
    t.push(s.broken(s.seizure(3), every=40), board.push)
    platform.request(Command.BEGIN_UPLOAD, struct.pack("<I", 8))
    for _ in range(_ABANDONED_S):
        platform.now_ms += 1000
        platform.serve()
    has_gone_on("edge_resume", saved)
    t.push(s.calm(LEARNING_FRAMES), platform.queue.push)  # until then, to recover is to resume
    for number, step in enumerate(2 * [*STEPS]):
        if t.data.levels:
            device.set_sensitivity(step)
            t.follow_sensitivity(step)
        board.open()  # which saves
        platform.start(after_crash=number % 2 == 0)
        has_gone_on("edge_resume" if number % 2 else "edge_recover", t.save())
    t.push(s.calm(_FRAMES_BETWEEN_COPIES - 4), platform.queue.push)
    platform.settle()
    platform.start(keeps_ram=True)
    has_gone_on("edge_recover", t.save())


def device_runtime(t: Trial) -> None:
    core = t.core("edge_device_run", "edge_device_start")
    t.open()
    s, other = Signals(t.data), variants_of(t.data).get("slow-rate", t.data)
    platform = Platform(t, upload := quick(other, seed=1))
    frames = 2 if t.data.classifier == Kind.NETWORK else LEARNING_FRAMES
    t.push(s.calm(frames), platform.queue.push)
    platform.queue.overrun(t, s.seizure(frames / 4))
    if t.has("edge_device_serve"):
        platform.serve()
    if not (t.has("edge_device_serve") and t.has("edge_device_on_byte")):
        return
    try:
        for write_bytes, clips_bytes in _FLASHES if platform.takes_partition() else _FLASHES[:1]:
            t.open()
            device = _requests(t, platform := Platform(t, upload, write_bytes, clips_bytes))
            device.upload(bytes(upload))
            t.open_references(upload)
            counts = _watching(t, device, platform, Signals(other))
            _going_on(t, device, platform, Signals(other))
            device.hello()
            if platform.has_radio:
                _carer(t, platform)
            if platform.has_recorder:
                _clip(t, device, platform, counts)
            t.expect("edge_device_faults", "count", 0, len(device.faults() or []))
    except (Fault, CannotRun):
        raise
    except (EdgeError, ValueError, struct.error) as error:
        cause = str(error).partition(". ")[0]  # its advice is for a board
        raise Fault(f"In {core.name}, edge_device_serve gave a wrong reply ({cause}).") from None
