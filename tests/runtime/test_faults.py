"""A platform that cannot work is refused, and what fails later is told."""

from contextlib import nullcontext
from itertools import count

import pytest

from edge.api import boards, device_log
from edge.common.errors import EdgeError
from edge.device.board.link import Command, Refusal
from nights.flash import KINDS, FlashKind
from support.cli import edge as command
from support.models import background
from support.runtime import MODEL, OTHER, RECORDER_BYTES, ffi
from support.wearer import night

CALM = MODEL.to_counts(background(30))
SEIZURE = MODEL.to_counts(night(130, [50]))
NULL = ffi.NULL


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [
        *(("platform", call, NULL) for call in ("name", "open_model", "send", "now_ms", "flash")),
        *(("partition", call, NULL) for call in ("read", "write", "erase")),
        *(("partition", "write_bytes", size) for size in (0, 12, 64)),
        *(("partition", "page_bytes", size) for size in (0, 512, 1028, 3072, 256 << 10)),
        ("partition", "mapped", ffi.cast("uint8_t *", 2)),
        *(("radio", field, NULL) for field in ("key", "encrypt")),
        ("radio", "end_counter", 0),
    ],
)
def test_a_platform_that_cannot_work_is_refused(c, port, part, field, value):
    setattr(getattr(port, part), field, value)
    assert (port.try_start(), port.device) == (c.EDGE_ERROR_INVALID, NULL)
    assert not port.flash.spent


@pytest.mark.parametrize("call", ["start", "stop", "status", "is_there"])
def test_so_is_a_front_end_that_lacks_a_call(c, port, call):
    calls = dict.fromkeys({"start", "stop", "status", "is_there"} - {call}, lambda *_: 0)
    port.platform.front_end = port.new("edge_front_end_t", **calls)
    assert port.try_start() == c.EDGE_ERROR_INVALID


@pytest.mark.parametrize(
    ("with_words", "field", "value"),
    [
        (True, "erase", NULL),
        (True, "write", NULL),
        (True, "page_bytes", 1022),
        (True, "log", (NULL, 4096)),
        (True, "log", (8194, 4096)),
        *((each, "log", (4096, 4096)) for each in (False, True)),
        *((each, "log", (8192, 3000)) for each in (False, True)),
        (False, "log", (101 * 4096 + 2048, 4096)),
        (False, "log", (127 * 4096, 4096)),
        (False, "log", (200 * 4096, 4096)),
    ],
)
def test_so_are_slots_that_overlap_or_are_not_whole_pages(c, new_port, with_words, field, value):
    port = new_port(KINDS[4]).use_slots(with_words)
    if field == "log" and value[0]:
        value = (port.mapped + value[0], value[1])
    setattr(port.platform, field, value)
    assert port.try_start() == c.EDGE_ERROR_INVALID


def test_and_too_little_flash_or_memory(c, new_port, port):
    assert new_port(FlashKind(8, 4096, 5)).try_start() == c.EDGE_ERROR_MEMORY
    assert new_port(FlashKind(8, 4096, 6)).start().record_events() == c.EDGE_ERROR_MEMORY
    found, memory = ffi.new("edge_device_t **"), ffi.cast("uint8_t *", port.memory)
    assert c.edge_device_start(found, NULL, memory, 16384, False) == c.EDGE_ERROR_INVALID
    for room, status in (
        ((memory + 4, 16000), c.EDGE_ERROR_ALIGNMENT),
        ((NULL, 16000), c.EDGE_ERROR_MEMORY),
        *(((memory, size), c.EDGE_ERROR_MEMORY) for size in (100, 4500, 6500)),
    ):
        assert c.edge_device_start(found, port.platform, *room, False) == status
        if room[1] < 4000 or room[0] != memory:
            size = min(room[1], 900)
            assert port.start().call("record_events", NULL, 0, room[0], size) == status
    assert port.start().record_events(RECORDER_BYTES // 2) == c.EDGE_ERROR_MEMORY
    assert port.record_events() == c.EDGE_ERROR_INVALID


@pytest.mark.parametrize("regions", [[(2, 1)], [(20, 4), (23, 4)], [(9.5, 2)], [(20.0005, 1)], []])
def test_clips_may_not_lie_over_other_things(c, new_port, regions):
    port = new_port(KINDS[4]).use_slots().start()
    pages = [(port.mapped + int(4096 * first), size) for first, size in regions]
    port.regions = ffi.new("edge_pages_t[]", pages) if pages else NULL
    assert port.record_events() == c.EDGE_ERROR_INVALID


def every_flash_fault(c):
    kinds = ("MODEL_SLOTS", "STATE", "LOG", "COUNTERS", "CLIPS")
    return sum(getattr(c, f"EDGE_FAULT_{kind}") for kind in kinds)


def lives_through_a_seizure(port):
    port.run(SEIZURE)
    assert port.frames[-260:] == [frame.tobytes() for frame in MODEL.run(SEIZURE).records]
    assert port.upload(OTHER) == port.c.EDGE_ERROR_FLASH
    port.call("stop")


@pytest.mark.parametrize("call", ["read", "write", "erase"])
def test_failed_flash_is_told_and_never_stops_the_detector(c, port, call):
    port.flash.failing = {call}
    if call == "erase":
        port.flash.data[:] = bytes(len(port.flash.data))
    lives_through_a_seizure(port.start(records=True))
    assert port.packets == []
    assert port.call("faults") == every_flash_fault(c)
    assert port.call("set_clock", 1) == c.EDGE_ERROR_FLASH
    assert call != "read" or port.flash.pages_erased < 20


def test_so_is_a_write_that_only_says_that_it_worked(c, port):
    port.give(port.partition, write=lambda *_: 0)
    lives_through_a_seizure(port.start(records=True))
    assert port.call("faults") == every_flash_fault(c)


def test_word_wide_calls_on_wider_flash_fail_loudly(c, new_port, monkeypatch):
    port = new_port(FlashKind(8, 4096, 32)).use_slots().start(records=True)
    assert port.call("faults") == c.EDGE_FAULT_LOG
    lives_through_a_seizure(port)
    assert port.call("faults") == every_flash_fault(c)
    for module, name in ((boards, "check"), (device_log, "log")):
        monkeypatch.setattr(module, "connect", lambda _: nullcontext(port.connect()))
        result = command(name, "port")
        assert result.status == 1
        assert "The radio was mute" in result.out + result.err
        assert "The log could not be written" in result.out + result.err


def test_flash_that_works_again_is_used_again_and_nothing_was_lost(c, port):
    port.start().run(CALM)
    port.press()
    before, port.flash.failing = port.entries(), {"read"}
    assert port.entries() == []
    assert port.call("faults") == c.EDGE_FAULT_LOG
    port.start().run(CALM)
    port.flash.failing = {"write"}
    port.start().run(CALM)
    sent, port.flash.failing = len(port.packets), set()
    port.run(SEIZURE)
    assert len(port.packets) > sent
    assert port.entries()[: len(before)] == before


def test_a_radio_that_is_mute_for_other_reasons_is_told_too(c, port):
    port.start().aes_works = False
    port.run(CALM)
    assert port.call("faults") == c.EDGE_FAULT_RADIO
    port.start().aes_works = True
    port.run(CALM)
    assert (port.call("faults"), port.packets) == (c.EDGE_FAULT_RADIO, [])
    port.radio.first_counter, port.radio.end_counter = 100, 103
    port.start().run(CALM)
    assert [news.counter for news in port.packets] == [100, 101, 102]
    assert port.call("faults") == c.EDGE_FAULT_RADIO


def test_a_state_that_has_no_room_or_cannot_be_read_is_told(c, new_port):
    port = new_port(FlashKind(4, 1024, 128)).use_slots(with_words=False)
    port.platform.states.slot_bytes = 1024
    assert port.start().call("faults") == c.EDGE_FAULT_STATE
    assert port.connect().link.request(Command.SAVE_STATE)[0] == Refusal.NO_ROOM
    port.platform.states.slot_bytes = 8192
    for step in (1, 2):
        c.edge_set_sensitivity(port.start().call("instance"), step)
        port.serve()
    port.flash.unreadable.add((16384 + 2000) // 4)
    assert port.start().call("faults") == c.EDGE_FAULT_STATE
    assert port.step() == 1


@pytest.mark.parametrize("is_unreadable", [False, True])
def test_a_damaged_upload_gives_way_to_the_built_in_model(c, port, is_unreadable):
    assert port.start().upload(OTHER) == 0
    at = port.flash.data.index(bytes(OTHER)) + 5000
    port.flash.data[at] ^= not is_unreadable
    port.flash.unreadable |= {at // 8} if is_unreadable else set()
    assert port.start().connect().status.model_id == MODEL.id
    assert port.call("faults") == c.EDGE_FAULT_MODEL_SLOTS


@pytest.mark.parametrize("is_header", [False, True])
def test_a_clip_that_can_no_longer_be_read_is_told(c, port, is_header):
    port.start(records=True).run(CALM)
    port.press()
    port.run(CALM)
    port.clips()
    assert port.call("faults") == 0
    second = port.flash.data.index(b"CLIP", port.flash.data.index(b"CLIP") + 1)
    port.flash.unreadable.add(second // 8 + (0 if is_header else 3))
    assert port.clips() == []
    assert port.call("faults") == c.EDGE_FAULT_CLIPS


def test_with_no_model_left_it_says_so_and_takes_an_upload(c, port):
    device = port.start().connect()
    port.held[5000] ^= 1
    for request in (Command.START_REPLAY, Command.SAMPLES, Command.SIDES, Command.SAVE_STATE):
        assert device.link.request(request)[0] == c.EDGE_ERROR_CHECKSUM
    assert not device.start_live().live
    port.call("watch")
    port.run(CALM)
    assert (port.call("faults"), port.frames) == (c.EDGE_FAULT_NO_MODEL, [])
    assert not any(news.watching for news in port.packets)
    device.upload(bytes(OTHER))
    assert port.call("is_watching")


@pytest.mark.parametrize("failing", range(4))
def test_no_packet_goes_out_if_any_block_of_aes_fails(c, port, failing):
    blocks = count(-1)  # the first names the key
    port.give(port.radio, encrypt=lambda *_: next(blocks) != failing)
    port.start().tick()
    assert (port.packets, port.call("faults")) == ([], c.EDGE_FAULT_RADIO)


def test_a_host_is_told_when_an_upload_cannot_be_written(port):
    port.start().flash.failing = {"write"}
    with pytest.raises(EdgeError, match="could not write its flash"):
        port.connect().upload(bytes(OTHER))
