"""More to learn from, made of the training data alone: the seizures on other pairs, varied copies,
louder background, and simulated movement. None of it is ever scored."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter, resample_poly

from edge.common.arrays import Floats
from edge.model.format import ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, has
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import Model, model_from, push_for_rows
from edge.scoring.labels import NEGATIVE, POSITIVE, useful_stretch
from edge.simulation.movement import KINDS, STEPS, log_uniform, with_bout
from edge.training.examples.excerpts import RATE_HZ, Backgrounds, Excerpt, seizure_excerpts
from edge.training.examples.other_pairs import on_other_pairs
from edge.training.examples.rows import Examples, examples_of, joined
from edge.training.tracks import Part, Runner

SPEEDS = ((4, 5), (5, 4))
"""Each copy has so many samples for so many of the original's."""
MIXES = 2
BOUTS_A_SEIZURE, FEWEST_BOUTS, MOST_BOUTS = 5, 30, 750
BEFORE_BOUT_S, BOUT_S = 60, 100
MOST_SEIZURES = 400
CALM_COPY_S, CALM_COPIES_AN_HOUR, MOST_CALM_COPIES = 400, 5, 300

SEIZURE_WEIGHT, OTHER_PAIR_SHARE = 0.16, 0.3
"""Of a frame of a seizure or of a copy, where one of real background has 1; and the share of that
for a frame on another pair."""
MOVEMENT_SHARES = {kind: 0.06 if kind == STEPS else 0.18 for kind in KINDS}
LOUDER_SHARE = 0.27
"""Each kind of movement, and all louder background, weigh these shares of all seizures. At more,
the trees lose the rhythmic seizures, and those that are mostly louder."""
MOVEMENT_FOR_ONE_WEARER = 0.4
"""One wearer's trees learn from that much of the movement's weight."""
LATE_SHARE, AFTER_SHARE = 0.2, 0.3
"""The same for the later minutes of long seizures, and for what follows them."""

_BOUT_STRIDE, _LEAST_CALM_S, _FORGOTTEN_S = 2, 40, 10
_FRONT_END = Sampling(RATE_HZ, picovolts_per_count=20_000, adc_bits=24)


def _size(microvolts: Floats) -> float:
    """Of what the features see, so without the drift."""
    return float(np.median(np.abs(lfilter([1, -1], [1, -0.976], microvolts)))) + 1e-3


def _mixed(signal: Floats, own_size: float, other: Floats, random: np.random.Generator) -> Floats:
    """Under another background at 0.5 to 1.5 times its own."""
    return signal + random.uniform(0.5, 1.5) * own_size / _size(other) * other


def copies_of(
    excerpt: Excerpt, backgrounds: Backgrounds, mixes: int, random: np.random.Generator
) -> Iterator[Excerpt]:
    """Slower, faster, and mixed with other people's background."""
    signal, person = excerpt.microvolts, excerpt.person
    for up, down in SPEEDS:
        yield Excerpt(resample_poly(signal, up, down), excerpt.onset_s * up / down, person)
    own_size = _size(signal[: round(excerpt.onset_s * RATE_HZ)])
    for _ in range(mixes if backgrounds else 0):
        other = backgrounds.draw(random, len(signal), not_of=person).microvolts
        yield Excerpt(_mixed(signal, own_size, other, random), excerpt.onset_s, person)


def calm_copies(backgrounds: Backgrounds, random: np.random.Generator) -> Iterator[Excerpt]:
    """Background, varied as the seizures are. Without it, whatever marks a copy marks a seizure."""
    count = min(round(CALM_COPIES_AN_HOUR * backgrounds.hours), MOST_CALM_COPIES)
    for number in range(count):
        calm = backgrounds.draw(random, CALM_COPY_S * RATE_HZ)
        signal, kind = calm.microvolts, number % (len(SPEEDS) + MIXES)
        if kind < len(SPEEDS):
            yield replace(calm, microvolts=resample_poly(signal, *SPEEDS[kind]))
        else:
            other = backgrounds.draw(random, len(signal)).microvolts
            yield replace(calm, microvolts=_mixed(signal, _size(signal), other, random))


def moved(
    backgrounds: Backgrounds, kind: str, count: int, random: np.random.Generator
) -> Iterator[Excerpt]:
    for _ in range(count if backgrounds else 0):
        calm = backgrounds.draw(random, (BEFORE_BOUT_S + BOUT_S) * RATE_HZ)
        signal = with_bout(random, kind, calm.microvolts, BEFORE_BOUT_S * RATE_HZ, RATE_HZ)
        yield Excerpt(signal, BEFORE_BOUT_S, calm.person)


def louder(
    backgrounds: Backgrounds, excerpts: list[Excerpt], count: int, random: np.random.Generator
) -> Iterator[Excerpt]:
    """Calm EEG that grows by 1.5 to 4 times, within 0.5 to 10 s. Half of it is the patients' own,
    or whatever is louder in a recording that looks like a patient's would be a seizure."""
    time_s = np.arange((BEFORE_BOUT_S + BOUT_S) * RATE_HZ) / RATE_HZ
    patients = [each for each in excerpts if each.onset_s >= _LEAST_CALM_S]
    for number in range(count if backgrounds else 0):
        if patients and number % 2:
            excerpt = patients[random.integers(len(patients))]
            calm = excerpt.microvolts[: round((excerpt.onset_s - 5) * RATE_HZ)][: len(time_s)]
            calm = np.pad(calm, (0, len(time_s) - len(calm)), "reflect")
        else:
            excerpt = backgrounds.draw(random, len(time_s))
            calm = excerpt.microvolts
        grown = np.clip((time_s - BEFORE_BOUT_S) / log_uniform(random, 0.5, 10), 0, 1)
        yield Excerpt(calm * log_uniform(random, 1.5, 4) ** grown, BEFORE_BOUT_S, excerpt.person)


def drawn_out(excerpt: Excerpt, random: np.random.Generator) -> tuple[Floats, float]:
    """The seizure goes on for up to two minutes more, played to and fro. Then comes the calm from
    before it, 1.2 to 2.5 times as large, as EEG often is afterwards. Also gives when that is."""
    signal, onset = excerpt.microvolts, round(excerpt.onset_s * RATE_HZ)
    later = signal[onset + (len(signal) - onset) // 4 :]
    more = np.pad(later, (0, int(random.integers(120 * RATE_HZ))), "reflect")[len(later) :]
    calm = signal[: onset - 5 * RATE_HZ]
    after = (
        log_uniform(random, 1.2, 2.5) * np.pad(calm, (0, BOUT_S * RATE_HZ), "reflect")[len(calm) :]
    )
    return np.concatenate([signal, more, after]), (len(signal) + len(more)) / RATE_HZ


def _each(examples: Examples, weight: float) -> Examples:
    return replace(examples, weights=np.full(len(examples.rows), float(weight)))


def _weighing(examples: Examples, total: float) -> Examples:
    return _each(examples, total / max(len(examples.rows), 1))


def _between(model: Model, excerpt: Excerpt, label: int, start_s: float, end_s: float) -> Examples:
    records, rows = push_for_rows(model.stream(), model.to_counts(excerpt.microvolts), "features")
    time_s = (np.flatnonzero(has(records, GATE_OPEN)) + 1) * FRAME_S
    inside = (time_s > start_s) & (time_s <= end_s)
    return examples_of(rows[inside], label, excerpt.person, made_up=True)


def _late_and_after(
    base: ModelData, excerpts: list[Excerpt], random: np.random.Generator
) -> tuple[list[Examples], list[Examples]]:
    """The rows late in a long seizure, and after one. A warning would hold the baseline there, so
    this model, which takes every open frame for a seizure, does too."""
    assert base.levels
    holding = replace(base, levels=replace(base.levels, hold_frames=3600), warning_frames=3600)
    model, late, after = model_from(adapted(holding, _FRONT_END)), [], []
    for excerpt in excerpts:
        signal, end_s = drawn_out(excerpt, random)
        longer = replace(excerpt, microvolts=signal)
        late.append(_between(model, longer, POSITIVE, excerpt.seizure.end_s, end_s))
        after.append(_between(model, longer, NEGATIVE, end_s + _FORGOTTEN_S, np.inf))
    return late, after


def augmented(
    real: Examples,
    base: ModelData,
    part: Part,
    runner: Runner,
    seed: int,
    wearers_seizures_weigh: float | None = None,
) -> Examples:
    """The real examples and the made-up ones, each with its weight. For one wearer, give the weight
    of all seizures and copies together. Nothing is then mixed, and neither the background nor other
    pairs are copied: their own seizures are what matters."""
    random, model = np.random.default_rng(seed), model_from(adapted(base, _FRONT_END))
    excerpts, backgrounds = (
        seizure_excerpts(part, runner.options),
        Backgrounds(part, runner.options),
    )
    is_general = wearers_seizures_weigh is None

    def group(parts: Iterable[Examples]) -> Examples:
        return joined([real[:0], *parts])

    def calm(made: Iterable[Excerpt]) -> Examples:
        rows = group(_between(model, each, NEGATIVE, each.onset_s, np.inf) for each in made)
        return _each(rows[::_BOUT_STRIDE], _BOUT_STRIDE)

    copies = group(
        _between(model, copy, POSITIVE, *useful_stretch(copy.seizure))
        for index in random.permutation(len(excerpts))[:MOST_SEIZURES]
        for copy in copies_of(excerpts[index], backgrounds, MIXES * is_general, random)
    )
    seizures = joined([real[real.labels == POSITIVE], copies])
    seizure_weight = wearers_seizures_weigh or SEIZURE_WEIGHT * len(seizures.rows)
    bouts = min(max(BOUTS_A_SEIZURE * len(excerpts), FEWEST_BOUTS), MOST_BOUTS)
    movement_weight = seizure_weight * (1 if is_general else MOVEMENT_FOR_ONE_WEARER)
    loudness = calm(louder(backgrounds, excerpts, 2 * bouts // 3, random))
    groups = [
        real[real.labels == NEGATIVE],
        _weighing(seizures, seizure_weight),
        _weighing(loudness, LOUDER_SHARE * seizure_weight),
    ]
    for kind, share in MOVEMENT_SHARES.items():
        movement = calm(moved(backgrounds, kind, bouts // len(KINDS), random))
        groups.append(_weighing(movement, share * movement_weight))
    if is_general:
        groups.append(calm(calm_copies(backgrounds, random)))
        late, after = _late_and_after(base, excerpts[:MOST_SEIZURES], random)
        groups.append(_weighing(group(late), LATE_SHARE * seizure_weight))
        groups.append(_weighing(group(after), AFTER_SHARE * seizure_weight))
        others = group(
            examples_of(track.rows, track.row_labels, track.timeline.person, made_up=True)
            for track in on_other_pairs(model_from(base), part, runner, random)
        )
        groups.append(_each(others[others.labels == POSITIVE], OTHER_PAIR_SHARE * SEIZURE_WEIGHT))
        groups.append(others[others.labels == NEGATIVE])
    return joined(groups)
