"""Models and signals made to order."""

import struct
import zlib
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from edge.device.conformance.variants import random_forest, random_layers
from edge.model.design import design
from edge.model.format import Kind, Levels
from edge.model.frames import MISSING
from edge.model.network import encode_network
from edge.model.row import columns
from edge.model.settings import load_settings
from edge.model.trees import Forest, Tree, encode_forest
from edge.native.runtime import model_from, push_for_rows
from edge.reference.classify.trees import forest_scores
from edge.reference.pipeline import Twin

RAIL = 2**23 - 1
ALL_WINDOWS = {"windows_s": [1, 2, 10, 60]}
OPEN = {"always_open": True}


def plain(**tables):
    """Of format 1."""
    tables["signal"] = {"input_stage": False} | tables.get("signal", {})
    return design(load_settings(flags=tables))


def staged(**tables):
    """With the input stage."""
    return design(load_settings(flags=tables))


def detector(rate=250, **tables):
    """Of format 2: on the relative features, with smoothed evidence."""
    tables["signal"] = {"rate_hz": rate} | tables.get("signal", {})
    data = replace(staged(training={"task": "detect"}, **tables), levels=None, format4=None)
    return data.extended(smoothing_q8=64, least_score=-90_000, most_score=110_000)


LEVELS = Levels(
    warning_offsets=(20_000, 10_000, 0, -10_000, -20_000),
    suspect_thresholds=(-5000, -15_000, -25_000, -35_000, -45_000),
    release=-60_000,
    hold_frames=3600,
    blind_frames=240,
)


def two_levels(rate=250, **tables):
    """Of format 3."""
    return replace(detector(rate, **tables), levels=LEVELS, alarm_frames=1, leak=1)


def with_muscle(rate=250, **tables):
    """Of format 4."""
    tables["signal"] = {"rate_hz": rate} | tables.get("signal", {})
    newest = staged(training={"task": "detect"}, **tables).format4
    return replace(two_levels(rate, **tables), format4=newest)


def on_line_length(data, rise=2):
    """With one tree, which is sure of a seizure whenever line length is `rise` times the usual."""
    tree = Tree(((0, round(256 * np.log2(rise))),), (-30_000, 30_000))
    tables = encode_forest(Forest((tree,) * 3, 0), with_runs=True)
    return replace(
        data, classifier=Kind.TREES, tables=tables, score_scale=8192, alarm_frames=1, leak=1
    )


def from_microvolts(data, microvolts):
    return model_from(data).run(np.rint(microvolts / data.uv_per_count).astype(np.int32))


def background(seconds, rate=250, seed=0, size=20):
    """Microvolts of red noise."""
    noise = np.random.default_rng(seed).normal(size=int(seconds * rate))
    red = lfilter([1], [1, -np.exp(-2 * np.pi * 3 / rate)], noise)
    return red / red.std() * size


def tone(seconds, hertz, size, rate=250):
    return size * np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate + 0.3)


def run(data, counts, kind="features"):
    return push_for_rows(model_from(data).stream(), counts, kind)


def assert_equals_twin(data, counts, found=None):
    records, rows = found or run(data, counts)
    expected_records, expected_rows = Twin(data).push(counts)
    for name in records.dtype.names:
        np.testing.assert_array_equal(records[name], expected_records[name], name)
    np.testing.assert_array_equal(rows, expected_rows)
    return records


def eeg(seconds, rate=256, seed=0):
    """Counts of red noise with loud stretches, which open the gate, on an offset of 20 mV."""
    random = np.random.default_rng(seed)
    noise = np.convolve(random.normal(0, 300, int(seconds * rate)), 0.8 ** np.arange(20), "same")
    t = np.arange(len(noise)) / rate
    return (900_000 + noise * np.where((t % 110 > 70) & (t % 110 < 90), 7, 1)).astype(np.int32)


def rough(seconds, rate=256, seed=0):
    """As eeg, with a short and a long loss of signal, a flat stretch, clipping and a step."""
    counts = eeg(seconds, rate, seed)
    for share, length_s, value in (
        (0.1, 0.01, MISSING),
        (0.2, 1.2, 900_000),
        (0.45, 11, MISSING),
        (0.6, 0.05, 2_000_000),
        (0.7, 0.01, RAIL),
    ):
        counts[(at := int(share * len(counts))) : at + int(length_s * rate)] = value
    counts[int(0.9 * len(counts)) :] -= 3_000_000
    return counts


def flickering(count, length_s, rate=250):
    """A minute of counts that grow loud after 20 s. Then `count` comes every few seconds."""
    microvolts = background(60, rate) * np.where(np.arange(60 * rate) > 20 * rate, 5, 1)
    counts = model_from(with_muscle(rate)).to_counts(microvolts)
    for start_s in (24, 28.5, 33.5, 38, 44, 49.5, 55):
        counts[round(start_s * rate) : round((start_s + length_s) * rate)] = count
    return counts


def with_trees(data, count=24):
    rows = run(replace(data, always_open=1), eeg(100, data.rate_hz))[1]
    assert rows.shape[1] == len(columns(data))
    forest = random_forest(rows, count)
    threshold = int(np.quantile(forest_scores(forest, rows), 0.5 if data.always_open else 0.02))
    return replace(
        data,
        classifier=Kind.TREES,
        tables=encode_forest(forest, with_runs=data.extension is not None),
        score_scale=8192,
        threshold=threshold,
        alarm_frames=3,
        leak=1,
    )


def with_network(data, history_frames=3, layers=None, **shape):
    layers = layers or random_layers(history_frames * data.frame_samples, **shape)
    tables = encode_network(layers)
    return replace(
        data, classifier=Kind.NETWORK, tables=tables, history_frames=history_frames, score_scale=256
    )


def resealed(data):
    """With the checksum made right again."""
    return bytes(data[:-4]) + struct.pack("<I", zlib.crc32(bytes(data[:-4])))
