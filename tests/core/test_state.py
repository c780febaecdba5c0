import struct
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.model.frames import MISSING
from edge.native.library import core, status_name
from edge.native.runtime import model_from, push_for_rows
from support.models import (
    ALL_WINDOWS,
    OPEN,
    detector,
    eeg,
    plain,
    resealed,
    rough,
    run,
    staged,
    two_levels,
    with_muscle,
    with_network,
    with_trees,
)

GATED = {"dfm": 1.0, "baseline_frames": 150, "block_frames": 30}


@pytest.mark.parametrize(
    "data",
    [
        lambda: with_trees(plain(gate=GATED, features=ALL_WINDOWS, training={"task": "detect"})),
        lambda: with_trees(plain(gate=OPEN, features=ALL_WINDOWS)),
        lambda: with_network(plain(gate=GATED, features={"set": "basic"})),
        lambda: with_trees(detector(256)),
        lambda: with_trees(detector(255)),
        lambda: with_trees(two_levels(255)),
        lambda: with_trees(with_muscle(255)),
        lambda: with_trees(staged(signal={"rate_hz": 255}, gate=GATED, features=ALL_WINDOWS)),
    ],
)
def test_saving_and_restoring_gives_the_same_frames_as_never_stopping(data):
    model, counts, state, pieces = model_from(data := data()), rough(330), None, []
    for part in np.array_split(counts, 331):
        stream = model.stream(state)
        pieces.append(push_for_rows(stream, part, "features"))
        state = stream.save()
    for found, expected in zip(zip(*pieces, strict=True), run(data, counts), strict=True):
        np.testing.assert_array_equal(np.concatenate(found), expected)


@pytest.fixture(scope="module")
def saved():
    stream = (model := model_from(plain())).stream()
    stream.push(eeg(30.1))
    return model, stream.save()


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda s: s[:10], "TRUNCATED"),
        (lambda s: s[:8] + struct.pack("<I", 19) + s[12:19], "TRUNCATED"),
        (lambda s: resealed(s[:8] + struct.pack("<I", 19) + s[12:19]) + s[19:], "CHECKSUM"),
        (lambda s: s[:-1], "TRUNCATED"),
        (lambda s: b"X" + s[1:], "MAGIC"),
        (lambda s: resealed(s[:4] + b"\5" + s[5:]), "VERSION"),
        (lambda s: s[:8] + bytes(4) + s[12:], "CHECKSUM"),
        (lambda s: s[:-9] + bytes([s[-9] ^ 1]) + s[-8:], "CHECKSUM"),
        (lambda s: resealed(s[:8] + struct.pack("<I", 24) + s[12:24]), "OTHER_MODEL"),
    ],
)
def test_a_damaged_state_is_refused_by_name(saved, change, status):
    with pytest.raises(edge.ModelError, match=f"EDGE_ERROR_{status}"):
        saved[0].stream(change(saved[1]))


def test_a_state_belongs_to_its_model(saved):
    with pytest.raises(edge.ModelError, match="another model"):
        model_from(replace(plain(), threshold=5)).stream(saved[1])


# The offsets of docs/formats/state.md, each with the least value that is out of range.
@pytest.mark.parametrize(
    ("offset", "code", "value"),
    [
        (40, "i", 2**30 + 2**16),
        (60, "H", 128),
        (68, "H", 21),
        (166, "i", 2**27 + 1),
        (178, "H", 4),
        (180, "H", 3),
        (182, "H", 1025),
        (184, "H", 120),
        (186, "H", 61),
        (188, "I", 20001),
        (192, "H", 100),
        (194, "H", 201),
        (196, "H", 11),
        (198, "H", 4),
        (200, "H", 7),
        (202, "H", 20),
        (204, "H", 11),
        (212, "B", 1),
        (212, "B", 62),
    ],
)
def test_an_intact_state_with_a_bad_value_is_refused_and_leaves_a_fresh_instance(
    saved, offset, code, value
):
    model, state = saved[0], bytearray(saved[1])
    struct.pack_into(f"<{code}", state, offset, value)
    stream = model.stream(saved[1])
    assert (
        status_name(core()[1].edge_restore(stream._edge, resealed(state), len(state)))
        == "EDGE_ERROR_INVALID"
    )
    assert stream.save() == model.stream().save()


RELATIVE = -592  # where relative_t begins, from the end


@pytest.mark.parametrize(
    ("offset", "code", "most"),
    [
        (16, "i", 2**30 + 2**16 - 1),
        (24, "H", 124),
        (62, "H", 1),
        (74, "H", 5),
        (76, "H", 3),
        (80, "I", 2**22 - 1),
        (RELATIVE, "i", 2**19),
        (RELATIVE + 40, "i", 2**23),
        (RELATIVE + 582, "H", 3),
        (RELATIVE + 584, "H", 70),
    ],
)
def test_a_detectors_state_is_accepted_up_to_each_limit_and_no_further(offset, code, most):
    model = model_from(with_trees(detector(250)))
    stream = model.stream()
    stream.push(eeg(30.1, 250))
    state = bytearray(stream.save())
    struct.pack_into(f"<{code}", state, offset, most)
    assert len(model.stream(resealed(state)).push(eeg(20, 250))) == 40
    struct.pack_into(f"<{code}", state, offset, most + 1)
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
        model.stream(resealed(state))


def test_a_state_of_another_version_than_its_model_is_refused(saved):
    model, state = saved
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_OTHER_MODEL"):
        model.stream(resealed(state[:4] + b"\2" + state[5:]))
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_VERSION"):
        model.stream(resealed(state[:4] + b"\0" + state[5:]))


def test_save_needs_room(saved):
    ffi, lib = core()
    stream = saved[0].stream()
    assert (
        status_name(lib.edge_save(stream._edge, ffi.NULL, len(saved[1]) - 1)) == "EDGE_ERROR_MEMORY"
    )


def test_a_state_with_every_counter_at_its_limit_is_accepted():
    model = model_from(plain(gate=GATED | OPEN))
    stream = model.stream()
    for counts in (eeg(600), np.full(256 * 11, MISSING)):
        stream.push(counts)
        assert model.stream(stream.save()).save() == stream.save()


def test_saving_leaves_an_instance_of_format_1_as_it_was():
    stream = model_from(plain()).stream()
    stream.push(eeg(30.3))
    before = bytes(core()[0].buffer(stream._memory))
    stream.save()
    assert bytes(core()[0].buffer(stream._memory)) == before


def test_a_restart_clears_the_gates_window_and_nothing_behind_it():
    """With 12 frames in the window, the curve's bins lie right behind it."""
    stream, bins = model_from(plain(gate={"tw": 11})).stream(), slice(212, 212 + 120)
    stream.push(eeg(70))
    before = stream.save()[bins]
    stream.push(np.full(256 * 11, MISSING))
    assert all(before)
    assert stream.save()[bins] == before
