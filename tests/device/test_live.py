"""The firmware's application with the model of an ADS1299, and recording from it."""

import struct
from datetime import datetime

import numpy as np
import pyedflib
import pytest

import edge
from edge.device.board.link import Command
from edge.device.board.record import Recorder, flags_and_cause, live_chunks
from edge.device.front_ends.ads1299.chip import BIAS_SENSN, BIAS_SENSP, Ads1299
from edge.model.frames import MISSING
from edge.native.runtime import model_from
from edge.recordings.formats.bdf_writer import BdfWriter
from support.board import FakeBoard, build_board
from support.cli import edge_json
from support.data import microvolts
from support.models import eeg, plain
from support.wearer import night

ALARM_PIN, SIGNAL_PIN = 0, 1


@pytest.fixture
def board(board_library):
    return FakeBoard(board_library, Ads1299())


def follow(board, device, counts):
    """Converts the counts, and gives what a host that keeps reading gets."""
    wanted, samples, flags = device.read_live(0)[0], [], []
    for at in range(0, len(counts), 100):
        board.convert(counts[at : at + 100])
        while len((reply := device.read_live(wanted))[1]):
            wanted, samples, flags = (
                reply[0] + len(reply[1]),
                [*samples, *reply[1]],
                [*flags, *reply[2]],
            )
    return np.array(samples), [flags_and_cause(flag)[0] for flag in flags if flag & 0x80]


@pytest.mark.parametrize("channels", [4, 6, 8])
def test_the_front_end_is_set_up_within_its_rules(board_library, channels):
    board = FakeBoard(board_library, chip := Ads1299(channels))
    assert board.connect().status.live
    assert board.violations == []
    assert (chip.period_s, chip.gain) == (1 / 250, 24)
    assert chip.registers[BIAS_SENSP] == chip.registers[BIAS_SENSN] == 0
    assert chip.registers[6 : 5 + channels] == [0x81] * (channels - 1)


@pytest.mark.parametrize(
    ("signal", "front_end", "rate_and_gain"),
    [
        ({"rate_hz": 500, "uv_per_count": 0.0894}, 0, (500, 6)),
        ({"rate_hz": 256}, 2, None),
        ({"rate_hz": 250, "uv_per_count": 0.1}, 3, None),
    ],
)
def test_the_model_sets_rate_and_gain_or_is_said_not_to_suit(
    board, signal, front_end, rate_and_gain
):
    (device := board.connect()).upload(bytes(model_from(plain(signal=signal))))
    assert (device.status.front_end, device.status.live) == (front_end, front_end == 0)
    assert rate_and_gain in (None, (1 / board.chip.period_s, board.chip.gain))


def test_no_front_end_is_reported_and_the_signal_pin_stays_low(board_library):
    board = FakeBoard(board_library)
    with pytest.raises(edge.EdgeError, match="no ADS1299 answers"):
        live_chunks(board.connect())
    assert not board.c.fake_pins[SIGNAL_PIN]


def test_live_samples_give_the_hosts_frames_across_every_counters_wrap(board, built_in):
    counts = eeg(280, 250) - 900_000  # of both signs; the cycle counter wraps at 1 s and 269 s
    samples, flags = follow(board, device := board.connect(), counts)
    expected = built_in.run(counts)
    np.testing.assert_array_equal(samples, counts)
    assert (
        flags == expected.records["flags"].tolist()
        and expected.alarm.any()
        and device.refresh().lost_samples == 0
    )
    assert (board.c.fake_pins[ALARM_PIN], board.c.fake_pins[SIGNAL_PIN]) == (
        expected.warning[-1],
        1,
    )


def test_lost_samples_are_counted_and_keep_their_place_in_time(board):
    counts = eeg(4, 250).tolist()
    counts[300:303] = [None] * 3
    samples, flags = follow(board, device := board.connect(), counts)
    assert device.refresh().lost_samples == 3 and [f & 1 for f in flags] == [0, 0, 1, 0, 0, 0, 0, 0]
    assert samples.tolist() == [-(2**23) if value is None else value for value in counts]


@pytest.mark.parametrize("off", [(True, False), (False, True)])
def test_with_a_driven_electrode_one_that_is_off_is_no_signal(built_in, tmp_path, off):
    board = FakeBoard(build_board(built_in, tmp_path, electrodes=3), Ads1299())
    assert board.chip.registers[BIAS_SENSP] == board.chip.registers[BIAS_SENSN] == 1
    board.convert(eeg(1, 250))
    assert board.c.fake_pins[SIGNAL_PIN]
    board.chip.off = off
    device = board.connect()
    assert [f & 1 for f in follow(board, device, eeg(1, 250))[1]] == [1, 1]
    assert not board.c.fake_pins[SIGNAL_PIN] and device.refresh().lost_samples == 0


def test_a_front_end_that_lost_power_is_no_signal_until_it_is_set_up_again(board):
    board.convert(eeg(2, 250))
    board.chip.power_up(board.now_s)
    board.convert(eeg(1, 250))
    assert not board.c.fake_pins[SIGNAL_PIN]
    board.convert(eeg(7, 250))
    assert board.c.fake_pins[SIGNAL_PIN] and board.violations == []


def test_a_live_recording_holds_the_samples_the_alarms_and_the_losses(
    board, built_in, tmp_path, monkeypatch
):
    counts = eeg(100, 250).tolist()
    counts[1000] = None
    waiting = iter(range(0, len(counts) + 500, 50))
    monkeypatch.setattr(
        "time.sleep",
        lambda _: board.convert([*counts, *[0] * 999][(at := next(waiting)) : at + 50]),
    )
    with (path := tmp_path / "live.bdf").open("wb") as file:
        recorder = Recorder(
            BdfWriter(file, 250, built_in.uv_per_count, datetime(2026, 1, 2, 3, 4, 5)),
            built_in.uv_per_count,
        )
        for chunk in live_chunks(board.connect()):
            recorder.add(chunk)
            if recorder.writer.seconds == 99:
                break
    counts[1000] = MISSING
    onsets = [onset for onset, _ in built_in.run(counts[: 99 * 250]).events()]
    with pyedflib.EdfReader(str(path)) as reader:
        stored, (times, _, texts) = reader.readSignal(0, digital=True), reader.readAnnotations()
        assert reader.getStartdatetime() == datetime(2026, 1, 2, 3, 4, 5)
    np.testing.assert_array_equal(
        np.delete(stored, 1000), np.delete(counts, 1000)[: len(stored) - 1]
    )
    assert (
        onsets
        and times[texts == "alarm"].tolist() == onsets
        and {"1 samples lost", "no signal"} <= set(texts)
    )

    (tmp_path / "model.edge").write_bytes(bytes(built_in))
    again = edge_json("run", tmp_path / "model.edge", path)
    assert [event["onset_s"] for event in again["events"]] == onsets and again[
        "no_signal_fraction"
    ] == 1 / 198


@pytest.mark.parametrize("uv_per_count", [0.022352, 1.0, 4000.0])
def test_a_recording_is_whole_after_every_write(tmp_path, uv_per_count):
    with (path := tmp_path / "cut.bdf").open("wb") as file:
        writer, counts = BdfWriter(file, 250, uv_per_count, datetime(2026, 1, 1)), eeg(5, 250)
        for end in range(50, len(counts), 50):
            writer.write(counts[end - 50 : end])
            if end > 250:
                found = microvolts(path)
                assert 0 < end - len(found) <= 250
                np.testing.assert_allclose(found, counts[: len(found)] * uv_per_count, rtol=1e-5)


def test_an_abandoned_replay_does_not_look_like_a_watch(board, built_in):
    (device := board.connect()).start_replay(built_in)
    device.replay(eeg(1, 250))
    board.c.app_on_tick()
    assert not board.c.fake_pins[SIGNAL_PIN]


def test_a_board_tells_suspects_and_learning_to_hosts_that_ask_and_to_no_others(
    two_level_library, tmp_path, monkeypatch
):
    model, board = edge.load_model("builtin:scalp-v3"), FakeBoard(two_level_library, Ads1299())
    counts, device = model.to_counts(night(150, [60])), board.connect()
    parts = iter(np.array_split(counts, len(counts) // 37))
    monkeypatch.setattr("time.sleep", lambda _: board.convert(next(parts)))
    expected, chunks = model.run(counts)[:280], []
    with (path := tmp_path / "live.bdf").open("wb") as file:
        recorder = Recorder(BdfWriter(file, 250, 0.022352, datetime(2026, 1, 1)), 0.022352)
        for chunk in live_chunks(device):
            recorder.add(chunk)
            chunks += [chunk] if chunk.flags is not None else []
            if len(chunks) == 160:
                old_reply = device._ask(
                    Command.READ_LIVE, struct.pack("<IB", 20_000 - 1024 - 48, 1)
                )
            if len(chunks) == 280:
                break
        recorder.writer.finish()
    assert [chunk.flags for chunk in chunks] == expected.records["flags"].tolist()
    assert [chunk.learning for chunk in chunks] == expected.learning.tolist()
    assert expected.suspect[159]
    assert [mark > 0 for mark in old_reply[11::4]] == [False] * 47 + [True]
    with pyedflib.EdfReader(str(path)) as reader:
        times, _, texts = reader.readAnnotations()
    assert times[texts == "suspect"].tolist() == [onset for onset, _ in expected.suspects()]


def test_a_power_cut_keeps_the_sensitivity_and_no_warning(two_level_library):
    model, board = edge.load_model("builtin:scalp-v3"), FakeBoard(two_level_library, Ads1299())
    device = board.connect()
    device.set_sensitivity(2)
    board.convert(model.to_counts(night(100, [60]))[: 90 * 250])
    assert board.c.fake_pins[ALARM_PIN]
    device.start_replay(model)  # which saves the state, warning and all
    board.c.fake_boot()
    board.convert(eeg(0.5, 250))
    assert not board.c.fake_pins[ALARM_PIN]
    device = board.connect()
    assert struct.unpack_from("<h", device.read_state(), -728 - 250) == (2,)
    assert device.refresh().model_id == model.id


def test_a_predictors_warning_does_not_outlast_a_power_cut(board, built_in):
    counts = eeg(280, 250)
    board.convert(counts[: 125 * (int(built_in.run(counts).alarm.argmax()) + 1)])
    assert board.c.fake_pins[ALARM_PIN]
    board.connect().start_replay(built_in)
    board.c.fake_boot()
    board.convert(eeg(0.5, 250))
    assert (board.c.fake_pins[ALARM_PIN], board.c.fake_pins[SIGNAL_PIN]) == (0, 1)
    with pytest.raises(edge.EdgeError, match="no steps of sensitivity"):
        board.connect().set_sensitivity(1)
