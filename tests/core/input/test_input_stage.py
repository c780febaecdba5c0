"""Gaps, hum and causes: what the stage promises, and the C against its twin."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge import ModelError
from edge.model.frames import CAUSES, FRAME, LEAD_OFF, MISSING
from edge.model.sampling import Sampling, adapted
from edge.native.library import core
from edge.native.runtime import model_from, push_for_rows
from support.models import (
    ALL_WINDOWS,
    OPEN,
    RAIL,
    assert_equals_twin,
    background,
    detector,
    from_microvolts,
    plain,
    rough,
    staged,
    tone,
    with_network,
    with_trees,
)

RATES = [100, 125, 128, 200, 250, 256, 500, 512, 1000, 2000]


def counts_of(microvolts, data):
    return np.rint(microvolts / data.uv_per_count).astype(np.int32)


def lossy(counts, share=0.02, packet=1, seed=0):
    lost = np.random.default_rng(seed).random(len(counts) // packet + 1) < share
    return np.where(lost.repeat(packet)[: len(counts)], MISSING, counts).astype(np.int32)


@pytest.mark.parametrize("rate", RATES)
def test_a_detector_matches_the_twin_at_any_rate(rate):
    data = with_trees(detector(rate))
    counts = rough(150, rate)
    hum = (
        counts_of(tone(150, 50.1, 900, rate), data) * (np.abs(counts) < RAIL) * (counts != MISSING)
    )
    records = assert_equals_twin(data, lossy(counts + hum, 0.01, 3))
    assert 0.02 < np.mean(records["score"] != 0) < 0.8


@pytest.mark.parametrize("rate", [125, 250, 1000])
@pytest.mark.parametrize("features", [ALL_WINDOWS, {"set": "relative"}])
def test_the_wide_band_stages_match_the_twin_behind_it(rate, features):
    data = with_trees(staged(signal={"rate_hz": rate}, gate=OPEN, features=features))
    assert_equals_twin(data, lossy(rough(100, rate)))


def test_a_network_at_another_scale_matches_the_twin():
    data = with_network(staged(gate=OPEN, features={"set": "basic"}))
    assert_equals_twin(adapted(data, Sampling(256, 100_000, 24)), rough(30))


_levels = st.sampled_from([0, RAIL - 1, 1 - RAIL, RAIL, 2**31 - 1, MISSING, LEAD_OFF])
_stretches = st.tuples(
    _levels | st.integers(-RAIL, RAIL),
    st.sampled_from([0, 0, 30, 2000, 200_000, RAIL]),
    st.integers(1, 40) | st.integers(1, 900),
)


@settings(max_examples=120)
@given(
    st.lists(_stretches, min_size=1, max_size=14),
    st.lists(st.integers(0, 5600), max_size=12),
    st.sampled_from([125, 250]),
)
def test_any_signal_in_any_chunks_matches_the_twin(stretches, cuts, rate):
    random = np.random.default_rng(0)
    parts = [level + random.integers(-size, size + 1, length) for level, size, length in stretches]
    counts = np.clip(np.concatenate(parts), MISSING, 2**31 - 1).astype(np.int32)
    data = staged(signal={"rate_hz": rate}, gate=OPEN, features={"set": "relative"})
    stream = model_from(data).stream()
    pieces = [push_for_rows(stream, part, "features") for part in np.split(counts, sorted(cuts))]
    assert_equals_twin(data, counts, [np.concatenate(a) for a in zip(*pieces, strict=True)])


def _full_scale(rate):
    n, limit = np.arange(40 * rate), 32767 * 8
    square = np.where(n * 6 // rate % 2, limit, -limit)
    return {
        "square": square * 0.7,
        "square with gaps": lossy((square * 0.7).astype(np.int32), 0.1, 4),
        "sine": np.sin(2 * np.pi * n * 8 / rate) * limit * 0.99,
        "hum with gaps": lossy(
            (np.sin(2 * np.pi * n * 49 / rate) * limit).astype(np.int32), 0.03, 9
        ),
        "noise": np.random.default_rng(0).choice([-limit, limit], len(n)) * 0.8,
        "barely alive": np.sin(2 * np.pi * n * 2 / rate) * 50,
    }


@pytest.mark.parametrize("name", _full_scale(100))
@pytest.mark.parametrize("rate", [125, 250, 2000])
def test_nothing_overflows_at_full_scale(rate, name):
    """The twin's integers cannot overflow, so agreement shows that the C's did not."""
    counts = _full_scale(rate)[name].astype(np.int32)
    counts[0] = 0
    records = assert_equals_twin(detector(rate, gate=OPEN), counts)
    assert np.mean(records["score"]) > 0.5


def test_one_sample_at_a_time_gives_the_same_frames():
    model, counts = model_from(with_trees(detector(125, gate=OPEN))), lossy(rough(40, 125))
    stream = model.stream()
    singly = np.concatenate([stream.push(counts[i : i + 1]).records for i in range(len(counts))])
    np.testing.assert_array_equal(singly, model.run(counts).records)


def test_on_a_clean_signal_the_wide_band_stages_give_the_frames_of_format_1():
    counts = counts_of(background(90, 256), plain())
    old, new = (model_from(make(gate=OPEN)).run(counts).records for make in (plain, staged))
    np.testing.assert_array_equal(new, old)


def line_lengths(frames):
    return frames.records["line_length"][6:].astype(float)


@pytest.mark.parametrize("rate", RATES[1:])
@pytest.mark.parametrize("mains", [49.8, 50, 50.2, 59.8, 60, 60.2])
def test_five_millivolts_of_hum_with_harmonics_change_next_to_nothing(rate, mains):
    data, eeg = detector(rate), background(20, rate)
    orders = [n for n in (2, 3, 5) if n * mains < rate / 2]
    hum = tone(20, mains, 4400, rate) + sum(tone(20, n * mains, 200, rate) for n in orders)
    clean, hummed = from_microvolts(data, eeg), from_microvolts(data, eeg + hum)
    assert not hummed.no_signal[6:].any()
    np.testing.assert_allclose(line_lengths(hummed), line_lengths(clean), rtol=0.06)


@pytest.mark.parametrize("hum_uv", [0, 1000])
@pytest.mark.parametrize("packet", [1, 12, 25])
def test_short_gaps_are_repaired(packet, hum_uv):
    data = detector()
    counts = counts_of(background(60) + tone(60, 50.1, hum_uv), data)
    gapped = counts.copy()
    for start in range(1000, len(counts), 307):
        gapped[start : start + packet] = MISSING
    clean, repaired = (model_from(data).run(c) for c in (counts, gapped))
    assert not repaired.no_signal[6:].any()
    assert line_lengths(repaired).mean() == pytest.approx(line_lengths(clean).mean(), rel=0.1)


FAULTS = {
    "flat": lambda n: np.full(n, 77),
    "railed": lambda n: np.full(n, RAIL),
    "lost samples": lambda n: np.full(n, MISSING),
    "lead off": lambda n: np.full(n, LEAD_OFF),
    "hum without EEG": lambda n: counts_of(
        tone(n / 250, 50.1, 2000) + np.random.default_rng(1).normal(0, 1, n), detector()
    ),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_no_signal_has_its_cause(cause):
    data = detector()
    counts = counts_of(background(90), data)
    counts[7500:15000] = FAULTS[cause](7500)
    frames = model_from(data).run(counts)
    assert np.mean(frames.cause[60:120] == cause) >= 0.95
    assert set(frames.cause[:60]) == set(frames.cause[126:]) == {""}
    ffi, lib = core()
    in_c = [
        lib.edge_frame_cause(ffi.from_buffer("edge_frame_t[]", frames.records) + i) for i in (9, 99)
    ]
    assert [CAUSES[number] for number in in_c] == ["", cause]
    assert_equals_twin(data, counts)


def test_format_1_does_not_tell_the_cause():
    frames = model_from(plain()).run(np.zeros(256, np.int32))
    ffi, lib = core()
    assert set(frames.cause) == {"unknown"}
    assert (
        lib.edge_frame_cause(ffi.from_buffer("edge_frame_t[]", frames.records))
        == lib.EDGE_CAUSE_UNKNOWN
    )


def test_quiet_eeg_under_hum_is_still_signal():
    frames = from_microvolts(detector(), background(60, size=5) + tone(60, 60, 2000))
    assert frames.no_signal.mean() < 0.05


@pytest.mark.parametrize(("make", "cause"), [(detector, "lead off"), (plain, "unknown")])
def test_the_lead_off_call_takes_the_frame_that_is_being_filled(make, cause):
    data = make()
    stream, counts = model_from(data).stream(), counts_of(background(20), data)
    stream.push(counts[:1000])
    core()[1].edge_lead_off(stream._edge)
    frames = stream.push(counts[1000:])
    assert frames.cause[0] == cause
    assert not frames.no_signal[4:].any()


class Queue:
    def __init__(self, model, length):
        self.ffi, self.lib = core()
        self.queue, self.ring = self.ffi.new("edge_queue_t *"), self.ffi.new("int32_t[]", length)
        self.status = self.lib.edge_queue_init(self.queue, self.ring, length)
        self.stream, self.frames = model.stream(), b""

    def put(self, counts):
        for count in counts.tolist():
            self.lib.edge_queue_put(self.queue, count)

    def run(self):
        while frame := self.lib.edge_queue_run(self.queue, self.stream._edge):
            self.frames += bytes(self.ffi.buffer(frame))


def test_the_queue_gives_the_same_frames_with_overruns_as_lost_samples():
    model = model_from(data := detector())
    counts = counts_of(background(20), data)
    queue, expected = Queue(model, 64), counts.copy()
    queue.queue.put = queue.queue.taken = 2**32 - 1024  # so that the counters wrap
    cuts = [0, *range(50, 2000, 50), 2100, *range(2150, 5001, 50)]
    for start, end in pairwise(cuts):
        queue.put(counts[start:end])
        queue.run()
        expected[start + 64 : end] = MISSING
    assert queue.queue.overruns == 150 - 64
    np.testing.assert_array_equal(np.frombuffer(queue.frames, FRAME), model.run(expected).records)


@pytest.mark.parametrize("length", [0, 48])
def test_a_queue_must_be_a_power_of_two_long(length):
    assert Queue(model_from(detector()), length).status == core()[1].EDGE_ERROR_INVALID


def test_a_resamplers_row_may_weigh_65000_and_no_more():
    data = detector()
    slow = data.extension.slow

    def weighing(size):
        row = (32_500, 32_500 - size) + (0,) * (slow.taps - 2)
        return data.extended(slow=replace(slow, weights=row + slow.weights[slow.taps :]))

    assert model_from(weighing(65_000)).rate_hz == 250
    with pytest.raises(ModelError, match="INVALID"):
        model_from(weighing(65_001))
