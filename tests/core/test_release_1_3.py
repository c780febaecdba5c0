"""The Python reference goes on from a saved state, also as release 1.3 did."""

import numpy as np
import pytest

import edge
from edge.device.conformance.release_1_3 import HostOfRelease13
from edge.device.conformance.signals import Signals, mixture
from edge.device.conformance.trial import as_counts
from edge.device.conformance.variants import quick
from edge.device.processor.core import EDGE
from edge.device.processor.machine import Host
from edge.model.frames import LEAD_OFF, MISSING, WARNING, has
from edge.model.side import SIDE_NONE, with_sides
from edge.native.board_replay import as_held, digests_agree
from edge.native.runtime import data_of, model_from, push_for_rows, set_sides, state_bytes
from edge.recordings.board_run import read_board_run
from edge.recordings.counts import count_blocks
from edge.recordings.files import open_signal
from edge.recordings.recording import ReadOptions
from edge.reference.pipeline import Twin
from edge.reference.release_1_3 import frames_of_release_1_3
from edge.reference.state import restore
from support.data import ROOT
from support.models import flickering, with_muscle

SAMPLES = ROOT / "tests/samples"
NO_SIDES = np.zeros((0, 0), np.int16)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rate"), [(0, 250), (1, 125), (3, 100), (4, 250)])
def test_a_twin_that_is_restored_before_every_frame_gives_the_frames_of_the_core(seed, rate):
    data = with_sides(with_muscle(rate), ["pulse", "motion"])
    s = Signals(data, seed)
    stuck = np.resize(s.calm(1), data.samples_in(10))
    stretches = [s.calm(60), s.held(121, 0), s.calm(30), s.muscle(9), stuck, *mixture(s, 12)]
    counts = as_counts(np.concatenate(stretches))
    model = quick(data, seed, counts)
    stream, number, warnings = model.stream(), 0, 0
    stream.set_sensitivity(seed % 3)
    while data.samples_in(number + 2) <= len(counts):
        if number % 30 < 9:
            set_sides(stream, [number, -number])
        restore(twin := Twin(data_of(model)), stream.save())
        two = counts[data.samples_in(number) : data.samples_in(number + 2)]
        expected = push_for_rows(model.stream(stream.save()), two, "features")
        for found, wanted in zip(twin.push(two), expected, strict=True):
            np.testing.assert_array_equal(found, wanted)
        warnings += stream.push(two[: data.samples_of_frame(number)]).warning.sum()
        number += 1
    assert warnings > 0


def test_a_state_from_within_a_frame_is_refused():
    stream = model_from(data := with_muscle()).stream()
    stream.push(np.arange(9))
    with pytest.raises(edge.EdgeError, match="within a frame"):
        restore(Twin(data), stream.save())


@pytest.mark.parametrize("rate", [250, 125])
def test_a_clip_with_steps_and_sides_is_replayed_as_release_1_3_ran_it(rate):
    counts, first = flickering(LEAD_OFF, 0.01, rate), 51
    data = data_of(quick(with_sides(with_muscle(rate), ["pulse"]), seed=2, signal=counts))
    sides = np.where(np.arange(120) % 40 < 20, np.arange(120) * 9, SIDE_NONE).reshape(-1, 1)
    steps, frames = {20: 2, 41: -2}, []
    board, state = (
        HostOfRelease13(model_from(data), Host()),
        bytearray(state_bytes(model_from(data))),
    )
    for number in range(120):
        if number == first:
            board.call("edge_save", EDGE, state, len(state))
        if number - first in steps:
            board.call("edge_set_sensitivity", EDGE, steps[number - first])
        board.set_sides(sides[number].tolist())
        frames.append(board.push(counts[data.samples_in(number) : data.samples_in(number + 1)])[0])
    clip = data, bytes(state), counts[data.samples_in(first) :]
    found = frames_of_release_1_3(*clip, list(steps.items()), sides[first:])
    np.testing.assert_array_equal(found, np.concatenate(frames[first:]))
    assert np.any(found != frames_of_release_1_3(*clip, [], sides[first:]))
    assert np.any(found != frames_of_release_1_3(*clip, list(steps.items()), NO_SIDES))


def test_the_released_clip_gives_the_digests_of_its_board():
    run = read_board_run(path := SAMPLES / "clip-v1.bdf")
    data = data_of(as_held(edge.load_model(SAMPLES / "trees-v4.edge"), run))
    counts = np.concatenate(list(count_blocks(open_signal(path, ReadOptions()), data)))
    for first, end, value in run.exact:
        counts[first:end] = value
    frames = frames_of_release_1_3(data, run.state, counts, run.steps, NO_SIDES)
    assert digests_agree(frames, run)
    assert has(frames, WARNING).any()


def test_the_old_rule_gives_the_frames_that_release_1_3_gave():
    model, counts = edge.load_model(SAMPLES / "trees-v4.edge"), np.load(SAMPLES / "counts.npy")
    counts[np.arange(len(counts)) % 1400 > 1000] = MISSING
    released = np.load(SAMPLES / "flicker-1.3.frames.npy")
    found = frames_of_release_1_3(data_of(model), model.stream().save(), counts, [], NO_SIDES)
    np.testing.assert_array_equal(found, released)
    np.testing.assert_array_equal(HostOfRelease13(model, Host()).push(counts)[0], released)
    assert np.any(model.run(counts).records != released)
