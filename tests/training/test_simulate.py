import numpy as np

from edge.recordings.datasets.discover import open_dataset
from support.cli import edge_json, refusal
from support.data import microvolts, real


def test_a_seed_gives_the_same_files_and_strength_changes_only_the_time_before_seizures(tmp_path):
    for name, flags in {
        "a": (),
        "b": (),
        "none": ("--strength", 0),
        "other": ("--seed", 1),
    }.items():
        edge_json("simulate", "-o", tmp_path / name, "--patients", 1, "--hours", 1, *flags)
    a, b, none, other = (
        microvolts(tmp_path / name / "sim01/sim01_01.edf") for name in ("a", "b", "none", "other")
    )
    [seizure] = open_dataset(tmp_path / "a").entries[0].seizures
    changed_s = np.flatnonzero(a != none) / 256 - seizure.onset_s
    assert (
        np.array_equal(a, b)
        and not np.array_equal(a, other)
        and -900 < changed_s.min() < changed_s.max() < -60
    )
    assert edge_json("inspect", tmp_path / "a")["simulated"]


def test_it_follows_a_real_timeline_and_never_writes_over_one(tmp_path):
    text = real("chbmit-summaries/chb02-summary.txt").read_text()
    (tmp_path / "real").mkdir()
    (tmp_path / "real/chb02-summary.txt").write_text(
        text[text.index("File Name: chb02_14") : text.index("File Name: chb02_17")]
    )
    edge_json("simulate", "-o", tmp_path / "made", "--follow", tmp_path / "real")
    a, b = (
        [
            (e.path.name, e.start_s, e.duration_s, e.seizures)
            for e in open_dataset(tmp_path / n).entries
        ]
        for n in ("real", "made")
    )
    assert a == b and edge_json("inspect", tmp_path / "made")["problems"] == []
    assert "holds real recordings" in refusal("simulate", "-o", tmp_path / "real", "--force")
