"""Other models that need no other stages. A library opens them at run time, so it holds code that
its own model never reaches: for other rates, older formats and other trees. Their times are short
and their scores small, so that in a few frames each timer runs out and each threshold is met."""

import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.device.conformance.signals import LEARNING_FRAMES, Signals
from edge.device.conformance.trial import LeftOut, Trial, as_counts
from edge.model.format import STEPS, Kind, Levels, ModelData
from edge.model.frames import GATE_OPEN, has
from edge.model.network import Layer, LayerKind, encode_network
from edge.model.sampling import Sampling, adapted
from edge.model.trees import Forest, Tree, encode_forest
from edge.native.runtime import Model, data_of, model_from, push_for_rows

_FRONT_ENDS = {
    "slow-rate": Sampling(rate_hz=105, picovolts_per_count=400_000, adc_bits=14),
    "odd-rate": Sampling(rate_hz=601, picovolts_per_count=20_000, adc_bits=22),
}


def random_forest(rows: Array, count: int = 24, seed: int = 0, most: int = 32767) -> Forest:
    """Dense, sparse, branching and leaf-only trees, with thresholds taken from the rows."""
    random, trees = np.random.default_rng(seed), []

    def splits(n: int) -> tuple[tuple[int, int], ...]:
        features = random.integers(rows.shape[1], size=n).tolist()
        return tuple((f, int(random.choice(rows[:, f]))) for f in features)

    for index in range(count):
        depth = (6, 6, 4, 1, 0, 3, 7, 3, 5, 5, 5, 8, 2, 3, 6, 3)[index % 16]
        leaves = random.integers(-most, most + 1, 2**depth)
        leaves *= random.random(2**depth) < (0.4, 1)[index % 2]
        tree = Tree(splits(depth), tuple(leaves.tolist()))
        if index % 8 == 7:
            tree = Tree(splits(4), tree.leaves[:5], ((1, 2), (4, 5), (3, 6), (7, 8)))
        trees.append(tree)
    return Forest(tuple(trees), int(random.integers(-70000, 70000)))


def random_layers(
    length: int,
    shapes: tuple[tuple[int, int, int], ...] = ((4, 5, 3), (6, 4, 2), (2, 1, 5)),
    dense: tuple[int, ...] = (6,),
    seed: int = 0,
) -> list[Layer]:
    """`shapes` are the channels, kernel and pool of each convolution."""
    random, layers, inputs = np.random.default_rng(seed), [], 1
    for kind, channels, kernel, pool in [
        *((LayerKind.CONVOLUTION, *shape) for shape in shapes),
        *((LayerKind.DENSE_SIGMOID, n, 0, 1) for n in dense),
        (LayerKind.OUTPUT, 2, 0, 1),
    ]:
        weights = random.integers(-127, 128, (channels, kernel or length, inputs)).astype(np.int8)
        length = length // pool if kind == LayerKind.CONVOLUTION else 1
        shift = np.full(channels, 20 + int(np.log2(weights[0].size) / 2) + (0, 3, 7)[kind])
        bias = random.integers(-9000, 9000, channels)
        multiplier = random.integers(16384, 32768, channels)
        layers.append(Layer(kind, pool, length, weights, bias, multiplier, shift))
        inputs = channels
    return layers


def _format_1(model: ModelData, rate_hz: int) -> ModelData:
    hann = np.rint(32768 * np.sin(np.pi * np.arange(rate_hz // 2 + 1) / rate_hz) ** 2)
    if model.band_bins:
        model = replace(model, band_bins=((0, 3), (2, 65)), hann=tuple(map(int, hann)))
    return replace(model, extension=None, narrow_shift=2, offset_gain=800, rate_hz=rate_hz)


def bare(model: ModelData) -> ModelData:
    return replace(model, classifier=Kind.GATE, tables=b"", notes={})


def variants_of(model: ModelData) -> dict[str, ModelData]:
    """Their classifiers may not fit them, so each is for `quick` or `bare`."""
    found = dict.fromkeys(("short-times", "smoothing", "odd-address"), model)
    for name, sampling in _FRONT_ENDS.items():
        with suppress(EdgeError), reporting(notify=lambda _: None):
            found[name] = adapted(model, sampling)
    if model.format4:
        found["format-3"] = replace(model, format4=None)
    if model.levels:
        found["format-2"] = replace(model, format4=None, levels=None)
    if model.wide_rate_hz:
        for name, rate_hz in (("slow", 128), ("odd", 250), ("fast", 512)):  # odd: 125 to a frame
            found[f"format-1-{name}"] = _format_1(model, rate_hz)
    return found


def _with_quick_stages(model: ModelData, seed: int) -> ModelData:
    """Among the seeds from 0 on, each takes the next of every choice."""

    def pick(*choices: int) -> int:
        return choices[seed % len(choices)]

    model = replace(
        model,
        always_open=pick(0, 1, 0),
        alarm_frames=pick(3, 1, 2),
        leak=pick(1, 1, 2),
        min_frames=pick(2, 0, 4, 1),
        gap_frames=pick(3, 0, 1),
        warning_frames=pick(4, 1, 2),
        score_scale=pick(1, 70_000),
    )
    if model.wide_rate_hz:
        built = int(np.bitwise_or.reduce(model.groups))
        windows = 4 if any(model.groups[2:]) else 2
        masks = (15, pick(15, 9, 15, 10, 15, 12), pick(15, 1), pick(15, 15, 8))
        groups = tuple(built & mask * (at < windows) for at, mask in enumerate(masks))
        model = replace(
            model,
            groups=groups,
            history_frames=pick(4, 5),
            curve_frames=pick(8, 30, 13),
            skip=pick(0, 2),
            tw=pick(3, 0, 2),
            dfm_percent=pick(50, 100, 0),
            mr_permille=pick(0, 500, 250),
            min_outliers=pick(2, 1, 1),
            block_frames=pick(5, 1, 9),
            block_count=pick(4, 25, 1),
        )
    if model.format4:
        muscle = replace(
            model.format4,
            rise_q8=tuple(pick(200, 60, 400, -30) - 20 * step for step in STEPS),
            loud_frames=tuple(pick(4, 3) - step for step in STEPS),
            least_q8=pick(0, 1300),
            weak_frames=pick(2, 0, 5),
        )
        model = replace(model, format4=muscle)
    return model


def quick(model: ModelData, seed: int, signal: Array | None = None, is_open: bool = False) -> Model:
    """With a classifier whose scores on `signal` lie on, above and below its thresholds."""
    with_network = model.classifier == Kind.NETWORK
    model = _with_quick_stages(bare(model), seed)
    model = replace(model, always_open=model.always_open | is_open)
    counts = as_counts(Signals(model).calm(2 * LEARNING_FRAMES) if signal is None else signal)
    rows = push_for_rows(model_from(replace(model, always_open=1)).stream(), counts, "features")[1]
    if not len(rows):
        raise LeftOut("made-up EEG that the model takes for signal")
    if with_network:
        layers = random_layers(model.history_frames * model.frame_samples, seed=seed)
        model = replace(model, classifier=Kind.NETWORK, tables=encode_network(layers))
    else:
        is_small = seed % 3 != 1
        forest = random_forest(rows, 24, seed, most=2 if is_small else 32767)
        by_depth = tuple(sorted(forest.trees, key=lambda tree: len(tree.splits)))
        forest = Forest(by_depth, bias=0 if is_small else forest.bias)
        tables = encode_forest(forest, with_runs=seed % 2 == 0)
        model = replace(model, classifier=Kind.TREES, tables=tables)
    records = model_from(replace(model, always_open=1)).run(counts).records
    scores = records["score"][has(records, GATE_OPEN)]
    shares = (0.15, (0.2, 0.45, 0.6)[seed // 2 % 3], 0.3, 0.5, 0.7)
    least, release, suspect, threshold, most = map(int, np.quantile(scores, shares))
    if model.extension:
        smoothing_q8 = (0, 90, 200)[seed % 3]
        model = model.extended(smoothing_q8=smoothing_q8, least_score=least, most_score=most)
    if model.levels:
        apart = (most - least) // 16 + 1
        offsets, suspects = (tuple(at - apart * step for step in STEPS) for at in (most, suspect))
        levels = Levels(offsets, suspects, release, hold_frames=9, blind_frames=3)
        model, threshold = replace(model, levels=levels), threshold - most
    return model_from(replace(model, threshold=threshold))


def with_open_gate(model: ModelData, with_touchy_emg: bool) -> Model:
    """Its one tree gives strong evidence for a first feature of over 200, which in a detector is
    line length at 1.7 times its baseline, and otherwise weak evidence. A touchy EMG detector fires
    in about every other frame, so that its frames tell of its quiet level."""
    tables = encode_forest(Forest((Tree(((0, 200),), (1, 9)),), 0))
    model = replace(bare(model), classifier=Kind.TREES, tables=tables, always_open=1, threshold=5)
    if model.extension:
        model = model.extended(smoothing_q8=0)
    if model.levels:
        levels = Levels(suspect_thresholds=(2,) * len(STEPS), release=0, hold_frames=4)
        model = replace(model, levels=levels)
    if model.format4:
        limits = replace(model.format4, weak_frames=2)
        if with_touchy_emg:
            limits = replace(
                limits, rise_q8=(0,) * len(STEPS), loud_frames=(1,) * len(STEPS), least_q8=0
            )
        model = replace(model, format4=limits)
    return model_from(model)


def open_usual(t: Trial) -> Signals:
    """Opens the built-in model. A network's inferences are slow, so a small one takes its place."""
    own = data_of(t.built_in)
    t.open(quick(own, seed=1) if own.classifier == Kind.NETWORK else None)
    return Signals(t.data, seed=zlib.crc32(t.case.encode()))
