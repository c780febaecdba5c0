"""Going on after a break: the baselines stay, and nothing else does."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from scalp_sets import WITH_SEIZURES, read_people

import edge
from edge.model.sampling import Sampling, adapted
from edge.native.library import core
from edge.native.runtime import model_from
from edge.reference.pipeline import Twin
from support.data import real
from support.models import (
    OPEN,
    background,
    detector,
    eeg,
    on_line_length,
    plain,
    resealed,
    staged,
    two_levels,
    with_muscle,
    with_trees,
)


def counts_for(model, *stretches, seed=0):
    """Background whose size is so many times the usual, for so many seconds."""
    sizes = np.concatenate([np.full(seconds * 250, size) for size, seconds in stretches])
    return model.to_counts(sizes * background(len(sizes) / 250, seed=seed), 250)


def state_after(model, counts):
    stream = model.stream()
    stream.push(counts)
    return stream.save()


@pytest.mark.parametrize(
    "make",
    [
        lambda: on_line_length(two_levels()),
        lambda: on_line_length(detector()),
        lambda: replace(plain(gate={"dfm": 1.0}), alarm_frames=1),
        lambda: replace(staged(gate={"dfm": 1.0}, features={"set": "relative"}), alarm_frames=1),
    ],
)
@pytest.mark.parametrize("going_on", ["resume", "recover"])
def test_an_old_warning_never_comes_back_as_it_does_by_restoring(make, going_on):
    model = model_from(make())
    state = state_after(model, counts_for(model, (1, 100), (7, 20))[:-7])
    calm = counts_for(model, (1, 60), seed=1)
    assert model.stream(state).push(calm).warning[0]
    resumed = getattr(model, going_on)(state)
    assert resumed.warning_s == 0
    frames = resumed.push(calm)
    assert len(frames) == 120
    assert not frames.suspect.any()


@pytest.mark.parametrize("make", [two_levels, detector])
@pytest.mark.parametrize("gain", [0.5, 2])
def test_at_another_gain_it_is_a_cold_start(make, gain):
    model = model_from(on_line_length(make(), rise=1.6))
    state, later = (
        state_after(model, counts_for(model, (1, 120))),
        counts_for(model, (gain, 60), seed=1),
    )
    np.testing.assert_array_equal(model.resume(state).push(later).records, model.run(later).records)


@pytest.mark.parametrize("make", [two_levels, detector])
@pytest.mark.parametrize("going_on", ["resume", "recover"])
@pytest.mark.parametrize("earlier_s", [2, 15, 120])
def test_both_ways_of_going_on_match_the_twin(make, going_on, earlier_s):
    model, earlier, twin = model_from(data := with_trees(make())), Twin(data), Twin(data)
    before, later = counts_for(model, (1, earlier_s)), counts_for(model, (1, 12), (4, 20), seed=1)
    earlier.push(before)
    getattr(twin, going_on)(earlier)
    stream = getattr(model, going_on)(state_after(model, before))
    np.testing.assert_array_equal(stream.push(later).records, twin.push(later)[0])


def test_recovering_trusts_the_baseline_at_once_whether_or_not_it_should():
    model = model_from(on_line_length(two_levels()))
    state, louder = state_after(model, counts_for(model, (1, 120))), counts_for(model, (5, 30))
    assert not model.resume(state).push(louder).warning.any()
    frames = model.recover(state).push(louder)
    assert np.flatnonzero(frames.learning).tolist() == list(range(5))
    assert frames.events()[0][0] < 6


def test_a_wide_band_model_recovers_its_trends_baseline_too():
    model = model_from(plain(gate=OPEN))
    state, larger = state_after(model, eeg(300)), 4 * eeg(5, seed=1)
    recovered, resumed = model.recover(state), model.resume(state)
    halves = [np.frombuffer(stream.save()[:-4], "<u2") for stream in (recovered, resumed)]
    ages = [(a, b) for a, b in zip(*halves, strict=True) if a != b]
    assert ages == [(600, 0)]
    np.testing.assert_array_equal(recovered.push(larger).log_odds, resumed.push(larger).log_odds)


def test_what_each_way_costs_on_real_seizures():
    """The figures of docs/c.md: a reset 5 s into a seizure, and calm that comes back larger."""
    model, seizures, louder = edge.load_model("builtin:scalp-v3"), [], []
    people = read_people(real("scalp-seizures").parent, WITH_SEIZURES)

    def warns(state, counts):
        return [way(state).push(counts).warning.any() for way in (model.recover, model.resume)]

    for recording in (each for own in people.values() for each in own):
        counts = model.to_counts(recording.microvolts)
        onset = int(recording.seizures[0].onset_s * 250)
        if model.run(counts).warning[onset // 125 :].any():
            seizures.append(warns(state_after(model, counts[:onset]), counts[onset + 1375 :]))
        if len(calm := recording.microvolts[: onset - 500]) >= 30 * 250:
            state = state_after(model, model.to_counts(calm))
            louder.append(warns(state, model.to_counts(2.5 * calm)))
    assert (len(seizures), *np.sum(seizures, axis=0)) == (60, 55, 16)
    assert (len(louder), *np.sum(louder, axis=0)) == (67, 18, 0)


SAME_STAGES = {
    "itself": two_levels,
    "format 2": detector,
    "other trees": lambda: with_trees(two_levels()),
    "another front end": lambda: adapted(two_levels(), Sampling(500, 48_080, 24)),
}


@pytest.mark.parametrize("earlier", SAME_STAGES)
def test_the_baseline_is_kept_so_a_seizure_soon_after_is_not_learnt_as_background(earlier):
    old, model = model_from(SAME_STAGES[earlier]()), model_from(on_line_length(two_levels(), 2.2))
    state = state_after(old, counts_for(old, (1, 120)))
    later = counts_for(model, (1, 11), (2.6, 20), seed=1)
    assert not model.run(later).warning.any()
    assert model.resume(state).push(later).warning.any()


def test_format_2_resumes_from_format_3_and_an_unlearnt_baseline_is_not_kept():
    old, model = model_from(two_levels()), model_from(on_line_length(detector(), 2.2))
    later = counts_for(model, (1, 11), (2.6, 20), seed=1)
    assert model.resume(state_after(old, counts_for(old, (1, 120)))).push(later).warning.any()
    young = model.resume(state_after(old, counts_for(old, (1, 15))))
    np.testing.assert_array_equal(young.push(later).records, model.run(later).records)


@pytest.mark.parametrize("make", [plain, staged])
def test_a_wide_band_model_keeps_its_gates_baseline_and_no_old_signal(make):
    old = model_from(make(gate=OPEN))
    model, later = model_from(with_trees(make(gate=OPEN))), eeg(20, seed=1)
    resumed = model.resume(state_after(old, eeg(300.3)))
    assert struct.unpack_from("<I", resumed.save(), 188) == (600,)
    np.testing.assert_array_equal(resumed.push(later).log_odds, model.run(later).log_odds)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [(plain, staged), (plain, two_levels), (staged, two_levels), (two_levels, staged)],
)
def test_a_state_with_other_stages_is_refused(earlier, later):
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_OTHER_MODEL"):
        model_from(later()).resume(model_from(earlier()).stream().save())


def test_a_damaged_or_short_state_is_refused():
    model = model_from(two_levels())
    state = model.stream().save()
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_CHECKSUM"):
        model.resume(state[:-1] + bytes([state[-1] ^ 1]))
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_OTHER_MODEL"):
        model.resume(resealed(state[:8] + struct.pack("<I", 607) + state[12:607]))


@pytest.mark.parametrize(("make", "offset"), [(two_levels, -592), (plain, 166)])
def test_a_value_out_of_range_leaves_a_fresh_instance(make, offset):
    model = model_from(make())
    state, stream = bytearray(state_after(model, eeg(40))), model.stream()
    struct.pack_into("<i", state, offset, 2**31 - 1)
    assert core()[1].edge_resume(stream._edge, resealed(state), len(state)) == -5
    assert stream.save() == model.stream().save()


def test_the_instance_keeps_its_own_sensitivity():
    model = model_from(two_levels())
    resumed, fresh, state = model.stream(), model.stream(), model.stream().save()
    for stream in (resumed, fresh):
        stream.set_sensitivity(2)
    assert core()[1].edge_resume(resumed._edge, state, len(state)) == 0
    assert resumed.save() == fresh.save() != state


@pytest.mark.parametrize(
    ("offset", "code", "most"),
    [(32, "H", 120), (74, "H", 7), (-738, "H", 125), (-728, "h", 2), (-596, "i", 2**23)],
)
def test_a_state_of_format_3_is_accepted_up_to_each_limit_and_no_further(offset, code, most):
    model = model_from(with_trees(two_levels()))
    state = bytearray(state_after(model, eeg(30.1, 250)))
    struct.pack_into(f"<{code}", state, offset, most)
    assert len(model.stream(resealed(state)).push(eeg(20, 250))) == 40
    struct.pack_into(f"<{code}", state, offset, most + 1)
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
        model.stream(resealed(state))


def test_format_4_takes_the_baseline_of_format_2():
    stream = model_from(detector()).stream()
    stream.push(eeg(40, 250))
    assert not model_from(with_muscle()).recover(stream.save()).push(eeg(5, 250)).learning[-1]
