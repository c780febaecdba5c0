import csv
from functools import partial

import catboost
import numpy as np
import pytest

from edge.compiler.quantize_network import activations
from edge.training.architectures import ARCHITECTURES
from support.cli import edge_json
from support.files import noise, write_edf, write_kaggle


def skewed(x):
    """The same spectrum, variance and, nearly, kurtosis: only skewness is planted."""
    y = x + 0.004 * (x**2 - x.var())
    return y * x.std() / y.std()


def assert_ranked_first(study, feature):
    assert [ranking[0]["feature"] for ranking in study["rankings"].values()] == [feature] * 3


@pytest.mark.long
def test_a_planted_feature_ranks_first_in_helsinkis_layout(tmp_path, monkeypatch):
    seconds = np.arange(120) % 40 >= 24
    for infant in range(1, 5):
        c3 = noise(120, seed=infant)
        signals = {
            "EEG F3-REF": noise(120, seed=10 + infant),
            "EEG C3-REF": np.where(np.repeat(seconds, 256), skewed(c3), c3),
            "ECG EKG-REF": c3,
        }
        write_edf(tmp_path / f"data/eeg{infant}.edf", signals)
    for expert in "ABC":
        np.savetxt(
            tmp_path / f"data/annotations_2017_{expert}.csv",
            np.tile(seconds[:, None], 4),
            "%d",
            ",",
            header="1,2,3,4",
            comments="",
        )
    # CatBoost's own default of 1,000 trees would take a minute here.
    monkeypatch.setattr(catboost, "CatBoostClassifier", partial(catboost.CatBoostClassifier, 30))
    flags = ("--channel", "F3,C3", "--jobs", 1)
    study = edge_json("study", tmp_path / "data", "-o", tmp_path / "out", *flags)
    assert_ranked_first(study, "C3 skewness")
    assert len(study["scores"]) == 7 and "C3 power_32-64Hz" in study["features"]
    for scores in study["scores"].values():
        assert [
            sum(scores[split]["confusion"].values()) for split in ("window", "segment", "patient")
        ] == [240] * 3
    assert study["scores"]["random-forest"]["patient"]["auroc"] > 0.95
    assert [name for name, cost in study["deployment"].items() if cost.get("flash_bytes")] == [
        "catboost",
        "lightgbm",
        "random-forest",
    ]


def test_a_planted_feature_ranks_first_in_kaggles_layout(tmp_path):
    write_kaggle(
        tmp_path / "data",
        lambda pre, seed: np.array(
            [noise(30, 400, seed), (skewed if pre else np.array)(noise(30, 400, seed + 50))]
        ),
        hours=3,
    )
    study = edge_json(
        "study", tmp_path / "data", "-o", tmp_path / "out", "--classifiers", "logistic"
    )
    assert_ranked_first(study, "c002 skewness")
    assert study["window_s"] == 10 and "c001 power_70-180Hz" in study["features"]


def test_a_split_by_window_shows_its_leak_for_forest_and_network_and_names_stay_text(tmp_path):
    """Each clip has its own size and nothing else, so only a leak can beat chance."""
    pytest.importorskip("torch")
    sizes = np.random.default_rng(2).permutation(np.geomspace(5, 400, 12))
    for n, size in enumerate(sizes):
        write_edf(
            tmp_path / "data" / ("normal", "seizure")[n % 2] / f"=cmd{n}.edf",
            {"@a": noise(40, 128, n, size), "<b>": noise(40, 128, n, size)},
            128,
        )
    (tmp_path / "s.toml").write_text("[network]\nepochs = 2")
    study = edge_json(
        "study",
        tmp_path / "data",
        "-o",
        tmp_path / "out",
        "--classifiers",
        "random-forest,cnn",
        "--config",
        tmp_path / "s.toml",
        "--jobs",
        1,
    )
    forest, network = study["scores"]["random-forest"], study["scores"]["cnn"]
    assert (
        forest["window"]["auroc"] > 0.9
        and forest["segment"]["auroc"] < 0.7
        and forest["patient"] is None
    )
    assert network["window"] and network["segment"]
    with (tmp_path / "out/features.csv").open() as file:
        header, first, *_ = csv.reader(file)
    assert (
        header[4] == "'@a activity"
        and first[1].startswith("'=cmd")
        and "<b>" not in (tmp_path / "out/report.html").read_text()
    )


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_exported_layers_compute_what_pytorch_does(name):
    torch = pytest.importorskip("torch")
    from edge.training.classifiers.torch_network import FloatNetwork, _build

    network, length = FloatNetwork(ARCHITECTURES[name], 0), 256 * ARCHITECTURES[name].window_s
    torch.manual_seed(0)
    network.module, network.gain = _build(network.shape, 1, length), 0.2
    windows = np.random.default_rng(0).normal(0, 50, (3, length))
    [outputs] = activations(network.layers(), windows)
    np.testing.assert_allclose(
        np.diff(outputs[-1][:, 0]).ravel(), network.log_odds(windows[:, None]), atol=1e-5
    )


def test_the_published_network_is_square_on_many_channels():
    torch = pytest.importorskip("torch")
    from edge.training.classifiers.torch_network import _build

    kernels = [
        m.kernel_size
        for m in _build(ARCHITECTURES["published"], 23, 5120)
        if isinstance(m, torch.nn.Conv2d)
    ]
    assert kernels == [(1, 20), (1, 20), (1, 10), (3, 3), (3, 3)]
