"""The minute before an event, from the recorder's RAM to a clip."""

from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.api.device_log import read_log
from edge.device.board.clips import mark_as_read, unread_clips
from edge.device.board.link import VERSION, Command, Refusal, frame
from edge.model.frames import MISSING
from edge.model.side import with_sides
from edge.native.runtime import data_of, model_from
from nights.flash import KINDS, FlashKind
from support.data import real
from support.models import background
from support.runtime import MODEL, OTHER, RECORDER_BYTES
from support.wearer import night, seizure

CALM = MODEL.to_counts(background(100))


def seconds_before_a_press(port, counts, size=RECORDER_BYTES):
    assert port.start().record_events(size) == 0
    port.run(counts)
    port.press()
    port.serve()
    port.call("stop")
    clip = port.clips()[-1]
    assert clip.counts.tolist() == counts[-len(clip.counts) :].tolist()
    return clip.duration_s


def test_it_takes_at_most_40_kb():
    assert RECORDER_BYTES <= 40_000


@pytest.mark.parametrize("frames", [180, 195, 209, 210, 211])
def test_real_eeg_has_its_minute(port, frames):
    recording = edge.read_recording(real("scalp/chb01_01-fp1-f7.edf"))
    counts = MODEL.to_counts(recording.microvolts[: 110 * 256], 256)[: 125 * frames]
    assert 60 <= seconds_before_a_press(port, counts) <= 75.5


@pytest.mark.parametrize(("bits", "seconds"), [(8, 74), (16, 44), (24, 29), (32, 14)])
def test_noise_that_will_not_compress_has_less_and_is_still_exact(port, bits, seconds):
    counts = np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), 104 * 250)
    assert seconds_before_a_press(port, counts) == seconds


def test_so_has_a_recorder_with_less_memory(port):
    assert seconds_before_a_press(port, CALM, 28_000) == 40


def test_one_that_is_served_too_late_counts_the_event_as_lost(port):
    noise = np.random.default_rng(0).integers(-(2**23), 2**23, 40 * 250)
    for counts in (CALM, noise):
        port.start(records=True).run(CALM)
        port.press()
        port.run(counts[: 30 * 250], serves=False)
        port.call("stop")
    assert (read_log(port.connect()).lost_important_clips, port.clips()) == (2, [])


def test_one_that_is_added_late_starts_the_watch_again(port):
    port.start().run(CALM[:1300])
    assert port.record_events() == 0
    port.run(CALM[:2500])
    port.press()
    port.run(CALM[:6000])
    assert [clip.duration_s for clip in port.clips()] == [30]


def test_one_with_too_little_memory_counts_what_it_misses(c, port):
    assert port.start().record_events(2000) == c.EDGE_ERROR_MEMORY
    port.press()
    port.run(CALM)
    assert read_log(port.connect()).lost_important_clips == 1


def test_side_inputs_and_steps_of_sensitivity_are_kept(c, new_port):
    model = model_from(replace(with_sides(data_of(MODEL), ["steps"]), notes={}))
    port = new_port(model=model).start(records=True)
    for value in range(-3, 3):
        c.edge_set_side(port.call("instance"), 0, 1000 * value)
        c.edge_set_sensitivity(port.call("instance"), value)
        port.run(CALM[:125])
    port.press()
    port.call("stop")
    [clip] = port.clips()
    assert clip.sides["steps"].tolist() == [-3000, -2000, -1000, 0, 1000, 2000]
    assert clip.on_board.steps == [(1, -2), (2, -1), (3, 0), (4, 1), (5, 2)]
    device = port.connect()
    device.set_sides([5])
    port.call("watch")
    assert device.link.request(Command.SIDES, bytes(2))[0] == Refusal.LIVE


@pytest.mark.parametrize(("presses", "durations_s"), [(58, [600]), (64, [600, 135])])
def test_a_clip_ends_after_ten_minutes_and_later_events_go_on_in_another(
    new_port, presses, durations_s
):
    port = new_port(replace(KINDS[32], erase_is_slow=False)).start(records=True)
    for _ in range(presses):
        port.run(CALM[:2500])
        port.press()
    port.run(CALM)
    assert [clip.duration_s for clip in port.clips()] == durations_s


def suspected():
    """Calm EEG with a rhythm that is suspected, and no more."""
    for size in range(10, 200, 5):
        signal = background(130)
        signal[70 * 250 : 85 * 250] += size * seizure(15, 1, 9, 5, seed=0)
        frames = MODEL.run(counts := MODEL.to_counts(signal))
        if frames.suspect.any() and not frames.warning.any():
            return counts


@pytest.mark.parametrize("is_slow", [False, True])
def test_suspects_give_way_to_warnings_and_each_loss_is_counted(new_port, is_slow):
    port = new_port(FlashKind(16, 4096, 44, is_mapped=False, erase_is_slow=is_slow))
    warning, suspect = MODEL.to_counts(night(170, [70])), suspected()
    for counts in (suspect, suspect, warning, warning, suspect):
        port.start(records=True).run(np.r_[counts, np.full(250, MISSING)])
    log, clips = read_log(port.connect()), port.clips()
    assert (log.lost_clips, log.lost_important_clips) == (3, 0)
    assert [clip.duration_s > 120 for clip in clips].count(True) == 2


def test_clips_and_uploads_share_the_models_slots(new_port):
    port = new_port(FlashKind(16, 4096, 14)).start(records=True)
    port.run(CALM[:2500])
    port.press()
    port.run(CALM[:1500])
    assert port.upload(MODEL) == 0
    assert read_log(port.connect()).lost_clips == 1
    for _ in range(3):
        port.press()
        port.run(CALM[:6000])
    assert port.start().connect().status.model_was_uploaded
    assert port.upload(OTHER) == 0
    assert (port.call("faults"), port.flash.violations) == (0, [])


def test_only_a_finished_clip_of_that_number_is_listed_or_given_up(new_port):
    port = new_port(KINDS[1]).start(records=True)
    port.run(CALM[:2500])
    port.press()
    port.run(CALM[:1000])
    device = port.connect()
    mark_as_read(device, 1, [1])
    assert unread_clips(device) == ({}, True)
    port.call("stop")
    mark_as_read(device, 2, [1])
    assert unread_clips(device) == ({1: [1, 2]}, False)
    mark_as_read(device, 1, [1])
    assert unread_clips(device) == ({}, False)


@pytest.mark.parametrize("has_host", [False, True])
def test_firmware_that_serves_only_once_a_second_keeps_the_whole_event(port, has_host):
    counts = MODEL.to_counts(background(400))
    port.start(records=True).run(counts[: 100 * 250])
    for second in range(100, 300):
        port.run(counts[250 * second :][:250], serves=False)
        if second % 10 == 0:
            port.call("press")
        for byte in frame(bytes([VERSION, Command.HELLO, second % 256, 0])) * has_host:
            port.call("on_byte", byte)
        port.call("serve")
    port.sent.clear()
    port.call("stop")
    [clip] = port.clips()
    assert clip.duration_s > 260


def test_the_state_outlasts_a_reset_even_if_nothing_is_served(port):
    port.start().run(CALM[: 30 * 250], serves=False)
    port.start(keeps_ram=True).run(CALM[: 4 * 250], serves=False)
    assert not port.c.edge_is_learning(port.call("instance"))


def test_an_event_that_finds_too_little_room_is_counted_once(new_port):
    """Each clip is cut short in the minute before its press."""
    port = new_port(FlashKind(16, 4096, 9, is_mapped=False)).start(records=True)
    for _ in range(3):
        port.run(CALM)
        port.press()
    port.run(CALM)
    assert (read_log(port.connect()).lost_clips, port.clips()) == (3, [])


def test_one_that_is_cut_short_after_its_onset_is_kept_until_it_gives_way(new_port):
    port = new_port(FlashKind(16, 4096, 14, is_mapped=False))
    for _ in range(3):
        port.start(records=True).run(MODEL.to_counts(night(170, [70])))
    [clip] = port.clips()
    assert 65 < clip.duration_s < 120
    assert read_log(port.connect()).lost_clips == 2


def test_with_no_room_a_suspect_that_becomes_a_warning_is_one_loss(c, port):
    port.start().record_events(2000)
    port.run(np.r_[MODEL.to_counts(night(230, [70, 130], size=60)), suspected()])
    log = read_log(port.connect())
    assert [event.event for event in log.events[1:]] == ["warning", "warning", "suspect"]
    assert (log.lost_clips, log.lost_important_clips) == (3, 2)
    assert port.call("faults") == c.EDGE_FAULT_RECORDER_OFF
