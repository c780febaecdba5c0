"""The link and the firmware's application, built for the host."""

import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edge
from edge.device.board.link import Command, Link, LinkLost, frame, unframe
from edge.device.conformance.frames import compare
from edge.model.format import Kind
from edge.native.runtime import data_of, model_from
from support.board import FakeBoard, noisy_line
from support.cli import refusal
from support.models import OPEN, eeg, plain, rough, with_network, with_trees


@pytest.fixture
def board(board_library):
    return FakeBoard(board_library)


@pytest.fixture(scope="module")
def other():
    return model_from(replace(with_trees(plain(gate=OPEN), count=3), notes={}))


def replayed(device, model, counts):
    def job():
        device.start_replay(model)
        return compare("", model, device.replay, np.array_split(counts, 7))

    return device.surviving_resets(job)


@given(st.binary(min_size=4, max_size=212))
def test_framing_leaves_no_zero_inside_and_undoes_itself(packet):
    framed = frame(packet)
    assert (
        framed[0] == framed[-1] == 0 and 0 not in framed[1:-1] and unframe(framed[1:-1]) == packet
    )


def test_replay_matches_the_twin_and_moves_the_pins(board, built_in):
    before, result = board.c.fake_inferences, replayed(board.connect(), built_in, rough(200, 250))
    assert result.mismatches == 0 and board.c.fake_inferences - before == result.inferences > 0


def test_replay_survives_one_bad_byte_in_a_thousand_each_way(board, built_in):
    board.damage = noisy_line(1000)
    result = replayed(device := board.connect(), built_in, rough(200, 250))
    assert (result.frames, result.mismatches) == (400, 0) and device.link.retries > 100


def test_a_repeated_packet_is_never_processed_twice(board, built_in):
    device, write = board.connect(), board.write
    board.write = lambda data: [write(data) for _ in range(3)]
    assert replayed(device, built_in, eeg(20, 250)).mismatches == 0


def test_replay_starts_again_after_the_device_resets(board, built_in, capsys):
    device, write, packets = board.connect(), board.write, []

    def write_with_a_reset(data):
        packets.append(data)
        if len(packets) == 30:
            board.c.fake_boot()
        write(data)

    board.write = write_with_a_reset
    result = replayed(device, built_in, eeg(20, 250))
    assert (result.frames, result.mismatches) == (
        40,
        0,
    ) and "restarted" in capsys.readouterr().err


def test_a_new_host_takes_over_from_one_that_died_in_mid_packet(board, built_in):
    board.connect().start_replay(built_in)
    board.write(frame(bytes([1, Command.SAMPLES, 3, 0]) + bytes(90))[:40])
    assert replayed(board.connect(), built_in, eeg(5, 250)).mismatches == 0


def test_a_device_with_another_model_is_refused(board, other):
    with pytest.raises(edge.EdgeError, match="holds another model"):
        board.connect().start_replay(other)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(lambda data: b"", "wrong port"), (lambda data: b"hello\0", "no sound reply")],
)
def test_a_dead_line_gives_a_timeout_that_names_the_causes(board, damage, cause):
    board.damage = damage
    with pytest.raises(LinkLost, match=cause):
        board.connect(timeout_s=0.3)


def test_a_port_that_does_not_exist_is_named(tmp_path, other):
    (tmp_path / "model.edge").write_bytes(bytes(other))
    assert "cannot be opened as a serial port" in refusal(
        "upload", tmp_path / "model.edge", tmp_path / "tty"
    )


def test_other_versions_and_bad_requests_get_their_status(board):
    link = Link(board, "the fake")
    link.request(Command.HELLO)
    requests = [
        (99, b""),
        (Command.SAMPLES, b"1234"),
        (Command.SAMPLES, bytes(195)),
        (Command.UPLOAD, bytes(8)),
        (Command.READ_ROW, b""),
    ]
    assert [link.request(*request)[0] for request in requests] == [2, 3, 3, 3, 3]
    board.write(frame(bytes([2, Command.HELLO, 0, 0])))
    assert unframe(board.read(99)[1:-1]) == bytes([1, 0x81, 0, 6])


def test_an_uploaded_model_runs_and_outlasts_a_reset(board, built_in, other):
    device = board.connect()
    for model in (other, built_in, other):
        device.upload(bytes(model))
        board.c.fake_boot()
        device = board.connect()
        assert replayed(device, model, eeg(5)).mismatches == 0 and device.status.model_was_uploaded


def test_an_upload_cut_at_any_point_leaves_a_working_model(board, built_in, other):
    """The power fails at each flash operation in turn, with an earlier upload in the other slot."""
    old = model_from(replace(data_of(other), threshold=1))
    for model in (built_in, old):
        board.connect().upload(bytes(model))
    flash, held = bytes(board.c.fake_flash), []
    while other.id not in held:
        board.c.fake_flash[0 : len(flash)] = flash
        board.c.fake_boot()
        device = board.connect()
        board.c.fake_power_left = len(held) + 1
        try:
            device.upload(bytes(other))
        except LinkLost:
            board.c.fake_boot()
        held.append((device := board.connect()).status.model_id)
        if len(held) % 50 == 0:
            assert replayed(device, old, eeg(2)).mismatches == 0
    assert len(held) > len(bytes(other)) / 2 and set(held[:-1]) == {old.id}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: bytes(m)[:-8] + bytes(8), "EDGE_ERROR_CHECKSUM"),
        (lambda m: bytes(m)[:-8], "EDGE_ERROR_TRUNCATED"),
        (lambda m: bytes(m) + bytes(20000), "a slot on fake holds"),
        (lambda m: bytes(model_from(with_network(plain(), 4))), "EDGE_ERROR_UNSUPPORTED"),
        (
            lambda m: bytes(model_from(replace(plain(), classifier=Kind.COMPILED))),
            "EDGE_ERROR_UNSUPPORTED",
        ),
        (lambda m: bytes(model_from(plain(gate={"block_frames": 1}))), "EDGE_ERROR_MEMORY"),
    ],
)
def test_a_bad_upload_leaves_the_old_model_running(board, built_in, other, spoil, words):
    with pytest.raises(edge.EdgeError, match=words):
        board.connect().upload(spoil(other))
    board.c.fake_boot()
    assert replayed(board.connect(), built_in, eeg(2, 250)).mismatches == 0


def test_state_moves_between_board_and_host(board, built_in):
    counts, device = rough(200, 250), board.connect()
    first, second, third = np.split(counts, [20_011, 35_007])
    device.start_replay(built_in)
    before = device.replay(first)[0]
    stream = built_in.stream(device.read_state())
    during = stream.push(second).records
    board.c.fake_boot()
    (device := board.connect()).start_replay(built_in)
    device.restore_state(stream.save())
    np.testing.assert_array_equal(
        np.concatenate([before, during, device.replay(third)[0]]), built_in.run(counts).records
    )


def test_a_packet_is_as_the_format_page_gives_it():
    body = bytes([1, Command.STATUS, 7, 0])
    assert frame(body) == b"\0\4\1\2\7\5" + struct.pack("<I", zlib.crc32(body)) + b"\0"
