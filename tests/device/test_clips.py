"""The EEG of each event, from the wearable's flash to the frames on the host."""

import json
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.api.device_log import read_log
from edge.device.board.clips import read_clip, unread_clips
from edge.device.board.link import Command, LinkLost
from edge.model.side import with_sides
from edge.native.board_replay import digests_agree, run_from_state
from edge.native.runtime import data_of, model_from
from nights.wearable import PowerFails, Surroundings, wearables_model
from nights.wearing import connect
from support.board import Wire
from support.chips import KEY, MODEL
from support.cli import edge as command
from support.cli import edge_json, refusal, said
from support.data import real
from support.models import background, staged
from support.wearer import night, press, seizure

NO_SIDES = np.zeros((0, 0))


def clips_of(wearable):
    device = connect(wearable)
    found = (read_clip(device, *each) for each in unread_clips(device)[0].items())
    return [clip for clip in found if clip]


def replays(clip):
    frames, _ = run_from_state(wearables_model(), clip.on_board, clip.counts, NO_SIDES)
    return digests_agree(frames, clip.on_board)


def test_a_warning_comes_home_whole_and_replays_as_the_board_had_it(wearing, tmp_path):
    wearable = wearing(signal := night(500, [200]))
    wearable.run_until(150)
    connect(wearable).set_sensitivity(1)
    wearable.run_until(170)
    wearable.surround(Surroundings(lead_is_off=True))
    wearable.run_until(171)
    wearable.surround(Surroundings())
    press(wearable, 230)
    wearable.run_until(400)
    log = read_log(connect(wearable), folder := tmp_path / "anna")
    [clip], [warning] = log.clips, [event for event in log.events if event.event == "warning"]
    assert read_log(connect(wearable), folder).clips == []
    [day] = log.days
    assert day.hours_worn == 0.11 and 0.10 <= day.hours_watched <= 0.11

    counts = wearables_model().to_counts(edge.read_recording(clip.file).microvolts)
    assert counts[10_000:-250].tobytes() in wearables_model().to_counts(signal).tobytes()
    result = edge_json("run", MODEL, clip.file)
    [event] = result["events"]
    assert result["as_on_the_board"] and result["no_signal_s"]["lead off"] >= 1
    assert 60 <= result["suspects"][0]["onset_s"] <= 76
    assert event["duration_s"] == pytest.approx(warning.length_s, abs=1)
    assert clip.duration_s >= event["onset_s"] + event["duration_s"] + 19
    other = command("run", "builtin:scalp-v2", clip.file)
    assert "not the board's frames" in other.out

    reviewed = command("review", MODEL, folder, "-o", tmp_path / "a.html", "--json")
    [shown] = json.loads(reviewed.out)["events"]
    assert (shown["level"], shown["mark"], shown["patient"]) == ("warning", "not a seizure", "anna")
    assert "the very frames" in reviewed.err and "warning:" not in reviewed.err


def test_a_clip_that_was_changed_is_not_passed_off_as_the_boards(wearing, tmp_path):
    wearable = wearing(background(300))
    press(wearable, 100)
    wearable.run_until(200)
    [clip] = read_log(connect(wearable), tmp_path).clips
    [felt] = edge.open_dataset(tmp_path).entries[0].unsure
    assert felt.end_s - felt.onset_s == 40
    [path] = tmp_path.glob("*.bdf")
    data = bytearray(path.read_bytes())
    data[768 + 50 * (750 + 192) + 301] ^= 0x10
    path.write_bytes(data)
    result = command("run", MODEL, clip.file, "--json")
    assert json.loads(result.out)["as_on_the_board"] is False
    assert "does not give the frames that its board had" in result.err
    path.with_suffix(".board.json").write_text("{")
    assert "board.json is damaged" in refusal("run", MODEL, path)


def test_a_broken_link_loses_nothing_and_doubles_nothing(wearing, tmp_path):
    wearable = wearing(background(500))
    for at_s in (100, 300):
        press(wearable, at_s)
    wearable.run_until(400)
    device = connect(wearable)
    request = device.link.request

    def breaking(command, payload=b""):
        if command == Command.CLIP_WAS_READ:
            raise LinkLost("It broke.")
        return request(command, payload)

    device.link.request = breaking
    with pytest.raises(LinkLost, match="1 clip came whole"):
        read_log(device, tmp_path)
    assert len(read_log(connect(wearable), tmp_path).clips) == 2
    assert len(list(tmp_path.glob("*.bdf"))) == 2


@pytest.mark.parametrize("writes", [*range(12), 140, 141, 500, 1023, 1024, 1025, 1030, 3000])
def test_a_power_cut_at_a_write_spares_the_other_clips_and_the_next(wearing, writes):
    wearable = wearing(background(500))
    press(wearable, 80)
    wearable.run_until(200)
    wearable.writes_left = writes
    with pytest.raises(PowerFails):
        press(wearable, 201)
        wearable.run_until(230)
    wearable.surround(Surroundings())
    wearable.stay_off_until(240)
    press(wearable, 330)
    wearable.run_until(400)
    first, *torn, last = clips = clips_of(wearable)
    assert min(first.duration_s, last.duration_s) >= 80 and all(map(replays, clips))
    assert len(torn) == (writes >= 1023) or writes == 500


def test_when_it_is_full_the_oldest_goes_and_each_loss_is_counted(wearing):
    """Loud noise fills the flash soon."""
    presses_s = range(100, 3100, 100)
    wearable = wearing(np.random.default_rng(0).normal(0, 300, 3300 * 250))
    for at_s in presses_s:
        press(wearable, at_s)
    wearable.run_until(3200)
    clips, log = clips_of(wearable), read_log(connect(wearable))
    assert log.lost_clips == log.lost_important_clips > 0
    assert [clip.number for clip in clips] == list(range(log.lost_clips + 1, len(presses_s) + 1))
    assert all(map(replays, clips))


def test_a_suspect_gives_way_before_an_older_press(wearing):
    signal, rhythm = background(6000), seizure(15, 1, 9, 5, seed=0)

    def is_only_suspected(size):
        start = signal[: 400 * 250].copy()
        start[300 * 250 : 315 * 250] += size * rhythm
        frames = wearables_model().run(wearables_model().to_counts(start))
        return frames.suspect.any() and not frames.warning.any()

    signal[300 * 250 : 315 * 250] += (
        np.median(list(filter(is_only_suspected, range(10, 200, 5)))) * rhythm
    )
    wearable = wearing(signal)
    press(wearable, 100)
    for at_s in range(600, 5900, 100):
        press(wearable, at_s)
        if (log := read_log(connect(wearable))).lost_clips:
            break
    assert [event.event for event in log.events].count("suspect") == 1
    assert (log.lost_clips, log.lost_important_clips) == (1, 0)
    assert list(unread_clips(connect(wearable))[0])[:2] == [1, 3]


def test_the_real_image_keeps_a_real_seizure_and_loses_no_sample(build_for, tmp_path):
    recording = edge.read_recording(real("scalp/temporal-seizure.edf"), channel="T3-T5")
    model = edge.load_model(MODEL)
    signal = (
        model.to_counts(recording.microvolts, recording.rate_hz)[100 * 250 :] * model.uv_per_count
    )
    board = build_for("nrf52840dk", "max30003", KEY).started(np.r_[signal, signal[: 60 * 250]], 285)
    board.run(200)
    device = Wire(board).connect()
    [clip] = read_log(device, tmp_path).clips
    print(clip)
    assert device.refresh().lost_samples == 0
    assert clip.bits_per_sample < 11
    result = edge.run(MODEL, clip.file)
    assert result.as_on_the_board and len(result.events) == 1
    assert "lost samples" not in result.no_signal_s or result.no_signal_s["lost samples"] <= 0.5


@pytest.mark.long
def test_an_upload_warns_of_what_the_firmware_cannot_give_the_model(
    build_for, tmp_path, monkeypatch
):
    device = Wire(build_for("nrf52840dk", "max30003", KEY).started()).connect()
    monkeypatch.setattr("edge.api.boards.connect", lambda _: nullcontext(device))
    monkeypatch.setattr("edge.device.board.record.SIDE_HOLDS_FRAMES", 0)

    def uploading(model):
        (path := tmp_path / "model.edge").write_bytes(bytes(model_from(model)))
        return said("upload", path, "/dev/board")

    general = data_of(edge.load_model(MODEL))
    assert "give the side input steps" in uploading(with_sides(general, ["steps"]))
    assert "no EEG is kept" in uploading(replace(staged(), history_frames=40))
    assert "warning" not in uploading(general)
