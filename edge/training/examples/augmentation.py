"""More to learn from, made of the training data alone: varied copies of each seizure and of the
background, and simulated movement and heartbeat. None of it is ever scored."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter, resample_poly

from edge.common.arrays import Array, Floats
from edge.model.format import ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, has
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import Model, model_from, push_for_rows
from edge.recordings.recording import ReadOptions
from edge.scoring.labels import NEGATIVE, POSITIVE, useful_stretch
from edge.simulation.movement import KINDS, with_bout
from edge.training.examples.excerpts import RATE_HZ, Backgrounds, Excerpt, seizure_excerpts
from edge.training.examples.rows import Examples
from edge.training.tracks import Part

SPEEDS = ((4, 5), (5, 4))
"""Each copy has so many samples for so many of the original's."""
MIXES = 2
BOUTS_A_SEIZURE, FEWEST_BOUTS, MOST_BOUTS = 2, 24, 400
BEFORE_BOUT_S, BOUT_S = 60, 100
MOST_SEIZURES = 400
CALM_COPY_S, CALM_COPIES_AN_HOUR, MOST_CALM_COPIES = 400, 5, 300

SEIZURE_WEIGHT = 0.3
"""Of a frame of a seizure or of a copy, where one of real background has 1."""
MOVEMENT_SHARE = 1 / 3
"""All movement weighs this share of all seizures. At more, the trees learn that a rhythm is no
seizure, and lose the rhythmic ones."""

_COPY_STRIDE, _BOUT_STRIDE = 2, 4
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


def _rows_between(
    model: Model, microvolts: Floats, start_s: float, end_s: float, stride: int
) -> Array:
    records, rows = push_for_rows(model.stream(), model.to_counts(microvolts), "features")
    time_s = (np.flatnonzero(has(records, GATE_OPEN)) + 1) * FRAME_S
    found: Array = rows[(time_s > start_s) & (time_s <= end_s)][::stride]
    return found


def augmented(
    real: Examples,
    base: ModelData,
    part: Part,
    options: ReadOptions,
    seed: int,
    seizures_weigh: float | None = None,
    for_one_wearer: bool = False,
) -> Examples:
    """The real examples and the made-up ones, each with its weight. `seizures_weigh` is the weight
    of all seizures and copies together, in place of SEIZURE_WEIGHT a frame. For one wearer,
    nothing is mixed and the background is not copied: their own seizures are what matters."""
    random, model = np.random.default_rng(seed), model_from(adapted(base, _FRONT_END))
    excerpts, backgrounds = seizure_excerpts(part, options), Backgrounds(part, options)
    copied, mixes = [real.rows[:0]], 0 if for_one_wearer else MIXES
    for index in random.permutation(len(excerpts))[:MOST_SEIZURES]:
        for copy in copies_of(excerpts[index], backgrounds, mixes, random):
            stretch = useful_stretch(copy.seizure)
            copied.append(_rows_between(model, copy.microvolts, *stretch, _COPY_STRIDE))

    moved, end_s = [real.rows[:0]], BEFORE_BOUT_S + BOUT_S
    bouts = min(max(BOUTS_A_SEIZURE * len(excerpts), FEWEST_BOUTS), MOST_BOUTS)
    for number in range(bouts if backgrounds else 0):
        calm, kind = backgrounds.draw(random, end_s * RATE_HZ), KINDS[number % len(KINDS)]
        signal = with_bout(random, kind, calm, BEFORE_BOUT_S * RATE_HZ, RATE_HZ)
        moved.append(_rows_between(model, signal, BEFORE_BOUT_S, end_s, _BOUT_STRIDE))

    varied = [real.rows[:0]]
    for signal in () if for_one_wearer else calm_copies(backgrounds, random):
        varied.append(_rows_between(model, signal, 0, np.inf, _COPY_STRIDE))

    copies, movement, calm = np.concatenate(copied), np.concatenate(moved), np.concatenate(varied)
    seizure_frames = int(np.sum(real.labels == POSITIVE)) + _COPY_STRIDE * len(copies)
    each = seizures_weigh / max(seizure_frames, 1) if seizures_weigh else SEIZURE_WEIGHT
    movement_weight = MOVEMENT_SHARE * each * seizure_frames / max(len(movement), 1)
    labels = [
        real.labels,
        np.full(len(copies), POSITIVE),
        np.full(len(movement) + len(calm), NEGATIVE),
    ]
    weights = [
        np.where(real.labels == POSITIVE, each, 1 if real.weights is None else real.weights),
        np.full(len(copies), _COPY_STRIDE * each),
        np.full(len(movement), movement_weight),
        np.full(len(calm), _COPY_STRIDE),
    ]
    return Examples(
        np.concatenate([real.rows, copies, movement, calm]),
        np.concatenate(labels),
        np.concatenate(weights),
    )
