"""What the device runtime keeps, on flash of every kind, through power cuts."""

import lzma
from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest

from edge.api.device_log import read_log
from edge.model.frames import MISSING
from edge.native.runtime import model_from
from nights.flash import KINDS, FlashKind
from support.data import ROOT
from support.models import background, plain
from support.runtime import MODEL, OTHER, ffi
from support.wearer import night

CALM = MODEL.to_counts(background(100))
SEIZURE = MODEL.to_counts(night(190, [90]))
SAMPLES = ROOT / "tests/samples"
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
small_kinds = pytest.mark.parametrize("write_bytes", [4, 8, 16, 32])


def counters_rise(port):
    return all(before.counter < after.counter for before, after in pairwise(port.packets))


@every_kind
def test_a_seizure_is_sent_logged_and_kept_over_a_power_cut(c, new_port, kind):
    port = new_port(kind).start(records=True)
    port.run(SEIZURE)
    assert port.frames == [frame.tobytes() for frame in MODEL.run(SEIZURE).records]
    assert any(news.warning for news in port.packets)
    port.start(records=True).run(CALM[:2500])
    [clip] = port.clips()
    assert clip.counts.tobytes() in SEIZURE.tobytes()
    log = read_log(port.connect())
    assert [event.event for event in log.events] == ["power-up", "warning", "power-up"]
    assert 60 <= log.events[1].start_s - clip.start_s <= 80
    assert counters_rise(port)
    assert (log.faults, port.flash.violations) == ([], [])
    assert port.upload(OTHER) == (0 if kind.is_mapped else c.EDGE_ERROR_MEMORY)
    assert port.start().connect().status.model_id == (OTHER if kind.is_mapped else MODEL).id


@small_kinds
def test_the_log_and_the_counters_outlast_hundreds_of_power_cuts(c, new_port, write_bytes):
    """In slots of one page, so that many of the cuts are in an erase."""
    port, random = new_port(FlashKind(write_bytes, 1024, 12)), np.random.default_rng(0)
    for _ in range(250):
        port.start()
        port.flash.writes_left = int(random.integers(60 // write_bytes + 10))
        while port.has_power:
            known = port.entries()
            port.press()
            port.tick()
        port.flash.writes_left = -1
        found = port.start().entries()
        assert set(known[-2:]) <= set(found)
        assert port.call("faults") == 0
    assert port.flash.violations == []
    assert port.flash.pages_erased > 10
    assert len(port.packets) > 100
    assert counters_rise(port)


@small_kinds
@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_power_cut_leaves_the_old_state_or_the_new(c, new_port, write_bytes, is_mapped):
    port, step = new_port(FlashKind(write_bytes, 2048, 8, is_mapped)).start(), 0
    writes = 1400 // write_bytes
    for cut in [*range(4), *range(writes - 30 // write_bytes - 2, writes + 2)] * 2:
        port.run(CALM[:250])
        c.edge_set_sensitivity(port.call("instance"), wanted := (step + 3) % 5 - 2)
        port.flash.writes_left = cut
        port.serve()
        allowed = {wanted} if port.has_power else {step, wanted}
        port.flash.writes_left = -1
        step = port.start().step()
        assert step in allowed
        assert port.call("faults") == 0
    assert port.flash.violations == []


@pytest.mark.parametrize("write_bytes", [8, 32])
def test_a_power_cut_in_an_upload_leaves_the_old_model(new_port, write_bytes):
    port = new_port(FlashKind(write_bytes, 4096, 16)).start()
    last = len(bytes(OTHER)) // write_bytes
    for cut in [0, 1, 99, *range(last - 2, last + 7)]:
        assert port.upload(MODEL, piece=4096) == 0
        port.flash.writes_left = cut
        has_worked = port.upload(OTHER, piece=4096) == 0
        port.flash.writes_left = -1
        held = port.start().connect().status.model_id
        assert held == OTHER.id if has_worked else held == MODEL.id or cut > last
        assert port.call("faults") == 0
    assert has_worked
    assert port.flash.violations == []


@pytest.mark.parametrize("cut", [*range(8), 50, 127, 128, 129, 130, 131, 132, 700])
def test_a_power_cut_in_a_clip_spares_the_others(new_port, cut):
    port = new_port(FlashKind(16, 2048, 64, is_mapped=False), seed=cut)
    for writes_left in (-1, cut, -1):
        port.start(records=True).run(CALM[:2500])
        port.flash.writes_left = writes_left
        port.press()
        port.run(CALM[2500:8000])
        port.flash.writes_left = -1
    first, *_, last = port.clips()
    assert (first.duration_s, last.duration_s) == (30, 30)
    assert (port.call("faults"), port.flash.violations) == (0, [])


def test_a_partition_need_not_be_blank(port):
    port.flash.data[:] = np.random.default_rng(0).bytes(len(port.flash.data))
    for _ in range(2):
        port.start(records=True).run(CALM[:1000])
    assert [sequence for sequence, _, _ in port.entries()] == [1, 2]
    assert (port.call("faults"), port.clips(), len(port.packets) > 2) == (0, [], True)


def test_the_counters_stay_when_the_model_or_the_partition_changes(new_port):
    data, packets = bytearray(), []
    for model, pages, has_radio in ((MODEL, 64, True), (OTHER, 6, False), (OTHER, 300, True)):
        port = new_port(FlashKind(8, 4096, pages), model)
        port.flash.data[: len(data)] = data
        port.platform.radio, port.packets = port.radio if has_radio else ffi.NULL, packets
        port.start().run(CALM)
        data = port.flash.data[: 6 * 4096]
    assert len(packets) > 80
    assert counters_rise(port)


@pytest.mark.parametrize("write_bytes", [4, 16])
def test_no_counter_comes_twice_whichever_reads_fail_at_the_start(new_port, write_bytes):
    port = new_port(FlashKind(write_bytes, 1024, 12))
    for _ in range(45):
        port.start().run(CALM[:1250])
    read, before, last = port.flash.read, bytes(port.flash.data), port.packets[-1].counter
    for first, length in ((first, length) for first in range(0, 160, 3) for length in (2, 9, 200)):
        reads, flash = count(), port.flash
        flash.data[:], flash.spent, port.packets = before, set(), []

        def failing(context, offset, *more, reads=reads, first=first, length=length):
            is_out = offset < 2048 and first <= next(reads) < first + length
            return -1 if is_out else read(context, offset, *more)

        port.give(port.partition, read=failing)
        port.start().tick()
        if port.packets:
            assert port.packets[0].counter > last
        else:
            assert port.call("faults") & port.c.EDGE_FAULT_COUNTERS


def hide(port, start, end):
    size = port.flash.kind.write_bytes
    port.flash.unreadable = set(range(start // size, end // size))


@pytest.mark.parametrize("erase_is_slow", [False, True])
@pytest.mark.parametrize("hidden", [(0, 1024), (1024, 2048), (64, 320)])
@pytest.mark.parametrize("starts", [10, 30, 40, 60, 85])
def test_nor_after_a_start_at_which_some_could_not_be_read(new_port, starts, hidden, erase_is_slow):
    port = new_port(FlashKind(16, 1024, 12, erase_is_slow=erase_is_slow))
    for start in range(starts + 3):
        sent = len(port.packets)
        hide(port, *(hidden if start == starts else (0, 0)))
        port.start().tick()
        assert len(port.packets) > sent or (start == starts and port.call("faults"))
    assert counters_rise(port)


def test_entries_outrank_those_that_could_not_be_read(c, new_port):
    port = new_port(FlashKind(16, 1024, 12)).start()
    for _ in range(4):
        port.press()
    hide(port, 2048 + 64, 2048 + 160)
    assert port.start().call("set_clock", 7) == 0
    hide(port, 0, 0)
    kinds = [kind for _, kind, _ in port.start().entries()]
    assert (kinds.count(c.EDGE_LOG_FELT_SEIZURE), kinds[-2]) == (4, c.EDGE_LOG_CLOCK)


@pytest.mark.parametrize("uploads", [2, 3])
def test_so_does_an_upload(c, new_port, uploads):
    port = new_port(FlashKind(16, 4096, 16)).start()
    for _ in range(uploads):
        assert port.upload(MODEL, piece=4096) == 0
    hide(port, 6 * 4096, 16 * 4096)
    assert port.start().call("faults") == c.EDGE_FAULT_MODEL_SLOTS
    hide(port, 0, 0)
    assert port.upload(OTHER, piece=4096) == 0
    hide(port, 0, 0)
    assert port.start().connect().status.model_id == OTHER.id


def test_and_outranks_the_running_one_whose_header_fails_for_a_while(new_port):
    port = new_port(FlashKind(16, 4096, 16)).start()
    for _ in range(3):
        assert port.upload(MODEL, piece=4096) == 0
    hide(port, 6 * 4096, 6 * 4096 + 16)
    assert port.upload(OTHER, piece=4096) == 0
    hide(port, 0, 0)
    assert port.start().connect().status.model_id == OTHER.id


@pytest.mark.parametrize("is_header", [False, True])
def test_nor_when_its_newest_record_can_no_longer_be_read(new_port, is_header):
    port = new_port(KINDS[16]).start()
    port.run(CALM)
    newest = max(unit for unit in port.flash.spent if unit < 512)
    port.flash.unreadable.add(newest - is_header)
    sent = len(port.packets)
    port.start().run(CALM[:2500])
    assert len(port.packets) > sent
    assert counters_rise(port)


def test_a_slow_erase_waits_for_a_time_with_no_signal(c, new_port, tmp_path):
    port = new_port(FlashKind(8, 2048, 64, is_mapped=False, erase_is_slow=True))
    port.flash.data[32_768:] = bytes(len(port.flash.data) - 32_768)
    port.start(records=True)
    for night_number in range(3):
        erased, steps = port.flash.pages_erased, [1, 2, 1, 2, 1, 2, -night_number]
        port.run(CALM)
        port.press()
        for step in steps:
            c.edge_set_sensitivity(port.call("instance"), step)
            port.run(CALM[:1250])
        assert len(read_log(port.connect(), tmp_path).clips) == 1
        assert port.flash.pages_erased == erased
        port.run(np.full(500, MISSING))
        assert port.flash.pages_erased > erased
    assert port.start().step() == -2
    assert (port.call("faults"), port.flash.violations) == (0, [])


def test_a_torn_unit_that_looks_erased_costs_no_clip_and_no_upload(new_port):
    port = new_port(FlashKind(16, 4096, 32, erase_is_slow=True))
    units = {page * 256 + (page == 10) for page in range(32) if page % 2 == 0}
    port.flash.spent, port.flash.torn = set(units), set(units)
    port.start(records=True).run(CALM[:2500])
    port.press()
    port.run(CALM[:6000])
    assert [clip.duration_s for clip in port.clips()] == [30]
    assert port.upload(OTHER) == 0
    assert port.call("faults") == 0


def test_with_no_such_time_an_event_is_counted_as_lost_and_the_log_goes_on(new_port):
    port = new_port(FlashKind(16, 1024, 64, is_mapped=False, erase_is_slow=True))
    port.start(records=True)
    for _ in range(3):
        port.run(CALM)
        port.press()
    port.run(CALM)
    assert read_log(port.connect()).lost_important_clips == 2
    assert port.flash.pages_erased == 0
    for _ in range(300):
        port.press()
    assert port.entries()[-1][0] > 300


def a_day(port):
    """With integers for EEG, so that it is the same everywhere."""
    counts = np.load(SAMPLES / "counts.npy")[:15_000]
    port.start(records=True).run(counts[:9000])
    port.press()
    port.run(counts[9000:])
    device = port.connect()
    device.set_sensitivity(1)
    device.upload(bytes(MODEL))
    return bytes(port.flash.data)


@pytest.mark.parametrize("with_words", [True, False])
def test_slots_hold_the_very_bytes_of_release_1_3_and_those_open(new_port, with_words):
    kind = replace(KINDS[4], pages=32)
    released = lzma.decompress((SAMPLES / "flash-1.3.bin.xz").read_bytes())
    assert a_day(new_port(kind).use_slots(with_words)) == released
    port = new_port(kind).use_slots(with_words)
    port.flash.data[:] = released
    port.start(records=True).tick()
    assert port.connect().status.model_was_uploaded
    assert port.step() == 1
    assert [clip.duration_s for clip in port.clips()] == [56]
    events = read_log(port.connect()).events
    assert [event.event for event in events] == ["power-up", "felt seizure", "power-up"]
    assert port.packets[0].counter == 56


def test_slow_erases_of_the_log_and_the_counters_are_done_at_the_start(c, new_port):
    port = new_port(FlashKind(32, 1024, 12, erase_is_slow=True))
    for _ in range(20):
        erased = port.start().flash.pages_erased
        for _ in range(180):
            port.tick()
        for _ in range(6):
            port.press()
        assert port.flash.pages_erased == erased
    assert erased >= 8
    port.flash.failing = {"erase"}
    for _ in range(16):
        port.start().press()
    assert port.call("faults") & c.EDGE_FAULT_LOG


def test_the_state_is_saved_within_hours_and_never_in_a_seizure(c, new_port):
    port = new_port(FlashKind(8, 4096, 64)).start()
    port.run(SEIZURE[: 110 * 250])
    c.edge_set_sensitivity(port.call("instance"), 1)
    port.run(SEIZURE[110 * 250 : 120 * 250])
    assert port.start().step() == 0
    assert MODEL.id.to_bytes(4, "little") not in port.flash.data
    port.run(np.tile(CALM, 73))
    assert MODEL.id.to_bytes(4, "little") in port.flash.data


def test_after_a_reset_it_goes_on_from_ram_and_warns_of_the_seizure(port):
    for keeps_ram in (False, True):
        port.start().run(SEIZURE[: 92 * 250])
        port.packets = []
        port.start(keeps_ram=keeps_ram).run(SEIZURE[92 * 250 : 130 * 250])
        assert any(news.warning for news in port.packets) == keeps_ram


def test_a_model_with_other_stages_starts_afresh(c, port):
    c.edge_set_sensitivity(port.start().call("instance"), 1)
    port.serve()
    assert port.upload(model_from(plain())) == 0
    assert port.start().connect().status.state_bytes == 2114
    assert port.call("faults") == 0
    assert port.upload(model_from(plain(gate={"block_frames": 1}))) == c.EDGE_ERROR_MEMORY


def test_an_entry_that_can_no_longer_be_read_is_passed_over(new_port):
    port = new_port(KINDS[16]).start()
    for _ in range(3):
        port.press()
    port.flash.unreadable |= {1024 + 3, 1024 + 7}
    assert [sequence for sequence, _, _ in port.start().entries()] == [1, 3, 5]


def test_whole_slots_are_erased_where_no_page_is_given(c, new_port):
    port = new_port(KINDS[4]).use_slots()
    port.platform.page_bytes = 0
    assert port.start().upload(OTHER) == 0
    assert port.flash.pages_erased == 4
    assert port.record_events() == c.EDGE_ERROR_INVALID
