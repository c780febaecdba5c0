"""More to learn from, made of the training data alone: the seizures on other pairs, varied copies,
louder background, and simulated movement. None of it is ever scored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter, resample_poly

from edge.common.arrays import Array, Floats
from edge.model.format import ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, has
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import Model, model_from, push_for_rows
from edge.scoring.labels import NEGATIVE, POSITIVE, useful_stretch
from edge.simulation.movement import KINDS, STEPS, log_uniform, with_bout
from edge.training.examples.excerpts import RATE_HZ, Backgrounds, Excerpt, seizure_excerpts
from edge.training.examples.other_pairs import on_other_pairs
from edge.training.examples.rows import Examples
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
        other = backgrounds.draw(random, len(signal), not_of=person)
        yield Excerpt(_mixed(signal, own_size, other, random), excerpt.onset_s, person)


def calm_copies(backgrounds: Backgrounds, random: np.random.Generator) -> Iterator[Floats]:
    """Background, varied as the seizures are. Without it, whatever marks a copy marks a seizure."""
    count = min(round(CALM_COPIES_AN_HOUR * backgrounds.hours), MOST_CALM_COPIES)
    for number in range(count):
        calm = backgrounds.draw(random, CALM_COPY_S * RATE_HZ)
        kind = number % (len(SPEEDS) + MIXES)
        if kind < len(SPEEDS):
            yield resample_poly(calm, *SPEEDS[kind])
        else:
            yield _mixed(calm, _size(calm), backgrounds.draw(random, len(calm)), random)


def moved(
    backgrounds: Backgrounds, kind: str, count: int, random: np.random.Generator
) -> Iterator[Floats]:
    for _ in range(count if backgrounds else 0):
        calm = backgrounds.draw(random, (BEFORE_BOUT_S + BOUT_S) * RATE_HZ)
        yield with_bout(random, kind, calm, BEFORE_BOUT_S * RATE_HZ, RATE_HZ)


def louder(
    backgrounds: Backgrounds, excerpts: list[Excerpt], count: int, random: np.random.Generator
) -> Iterator[Floats]:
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
            calm = backgrounds.draw(random, len(time_s))
        grown = np.clip((time_s - BEFORE_BOUT_S) / log_uniform(random, 0.5, 10), 0, 1)
        yield calm * log_uniform(random, 1.5, 4) ** grown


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


@dataclass(frozen=True, eq=False)
class _Group:
    """Rows of one label, each of the same weight."""

    rows: Array
    label: int
    each: float = 1

    @property
    def weight(self) -> float:
        return self.each * len(self.rows)

    def weighing(self, total: float) -> "_Group":
        return replace(self, each=total / max(len(self.rows), 1))


def _rows_between(model: Model, microvolts: Floats, start_s: float, end_s: float) -> Array:
    records, rows = push_for_rows(model.stream(), model.to_counts(microvolts), "features")
    time_s = (np.flatnonzero(has(records, GATE_OPEN)) + 1) * FRAME_S
    found: Array = rows[(time_s > start_s) & (time_s <= end_s)]
    return found


def _late_and_after(
    base: ModelData, excerpts: list[Excerpt], random: np.random.Generator
) -> tuple[list[Array], list[Array]]:
    """The rows late in a long seizure, and after one. A warning would hold the baseline there, so
    this model, which takes every open frame for a seizure, does too."""
    assert base.levels
    holding = replace(base, levels=replace(base.levels, hold_frames=3600), warning_frames=3600)
    model, late, after = model_from(adapted(holding, _FRONT_END)), [], []
    for excerpt in excerpts:
        signal, end_s = drawn_out(excerpt, random)
        late.append(_rows_between(model, signal, excerpt.seizure.end_s, end_s))
        after.append(_rows_between(model, signal, end_s + _FORGOTTEN_S, np.inf))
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

    def joined(parts: Iterable[Array]) -> Array:
        return np.concatenate([real.rows[:0], *parts])

    def calm_from(start_s: float, signals: Iterable[Floats]) -> _Group:
        rows = joined(_rows_between(model, signal, start_s, np.inf) for signal in signals)
        return _Group(rows[::_BOUT_STRIDE], NEGATIVE, _BOUT_STRIDE)

    copies = joined(
        _rows_between(model, copy.microvolts, *useful_stretch(copy.seizure))
        for index in random.permutation(len(excerpts))[:MOST_SEIZURES]
        for copy in copies_of(excerpts[index], backgrounds, MIXES * is_general, random)
    )
    seizures = _Group(
        joined([real.rows[real.labels == POSITIVE], copies]), POSITIVE, SEIZURE_WEIGHT
    )
    if wearers_seizures_weigh:
        seizures = seizures.weighing(wearers_seizures_weigh)
    bouts = min(max(BOUTS_A_SEIZURE * len(excerpts), FEWEST_BOUTS), MOST_BOUTS)
    movement_weight = seizures.weight * (1 if is_general else MOVEMENT_FOR_ONE_WEARER)
    loudness = calm_from(BEFORE_BOUT_S, louder(backgrounds, excerpts, 2 * bouts // 3, random))
    groups = [seizures, loudness.weighing(LOUDER_SHARE * seizures.weight)]
    for kind, share in MOVEMENT_SHARES.items():
        movement = calm_from(BEFORE_BOUT_S, moved(backgrounds, kind, bouts // len(KINDS), random))
        groups.append(movement.weighing(share * movement_weight))
    if is_general:
        groups.append(calm_from(0, calm_copies(backgrounds, random)))
        late, after = _late_and_after(base, excerpts[:MOST_SEIZURES], random)
        groups.append(_Group(joined(late), POSITIVE).weighing(LATE_SHARE * seizures.weight))
        groups.append(_Group(joined(after), NEGATIVE).weighing(AFTER_SHARE * seizures.weight))
        tracks = on_other_pairs(model_from(base), part, runner, random)
        for label, each in ((POSITIVE, OTHER_PAIR_SHARE * SEIZURE_WEIGHT), (NEGATIVE, 1)):
            groups.append(
                _Group(joined(t.rows[t.row_labels == label] for t in tracks), label, each)
            )

    is_calm = real.labels == NEGATIVE
    own_weights = np.ones(len(is_calm)) if real.weights is None else real.weights
    sizes = [len(group.rows) for group in groups]
    return Examples(
        joined([real.rows[is_calm], *(group.rows for group in groups)]),
        np.concatenate([real.labels[is_calm], np.repeat([g.label for g in groups], sizes)]),
        np.concatenate([own_weights[is_calm], np.repeat([g.each for g in groups], sizes)]),
    )
