from pathlib import Path

import numpy as np

from edge.model.settings import Labels, load_settings
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.recording import Seizure
from edge.scoring.labels import frame_labels
from edge.scoring.timeline import build_timelines


def timelines(*files, task="predict", labels=None):
    """Each file is its start and its seizures' onsets, and lasts an hour."""
    entries = [
        Entry(Path(f"{n}.edf"), "p", tuple(Seizure(at, at + 50) for at in onsets), 3600, start_s)
        for n, (start_s, *onsets) in enumerate(files)
    ]
    return build_timelines(Dataset(Path(), "", entries, needs_clock=True), task, labels or Labels())


def test_labels_cross_file_boundaries():
    [timeline], _ = timelines((0,), (3607, 100), (7214,))
    assert frame_labels(
        timeline, np.array([2807, 2807.5, 3600, 4357, 4357.5]), "predict", Labels()
    ).tolist() == [0, 1, 1, 2, 0]
    assert frame_labels(
        timeline, np.array([3707, 3707.5, 3757, 3757.5]), "detect", Labels()
    ).tolist() == [0, 1, 1, 0]


def test_the_networks_published_labels_end_five_minutes_before_a_lead_seizure():
    labels = load_settings(presets=("cnn-paper-labels",)).labels
    [timeline], _ = timelines((0, 3000), (3600,), (7200, 2800), labels=labels)
    assert [s.onset_s for s in timeline.scored] == [3000]
    assert frame_labels(
        timeline, np.array([900, 901, 2700, 2701, 3010, 5000, 9000.0]), "predict", labels
    ).tolist() == [0, 1, 1, 2, 2, 0, 2]


def test_what_cannot_be_predicted_is_listed_with_the_reason():
    [timeline], left_out = timelines((0, 200, 3000), (3600, 400), (30_000, 2000), (None, 2000))
    assert [s.onset_s for s in timeline.scored] == [3000] and timeline.recorded_s() == 7200
    assert [(item.what, item.reason.split(":")[0], item.seizures) for item in left_out] == [
        ("3.edf", "has no clock time", 1),
        ("2.edf", "is isolated", 1),
        ("the seizure at 200 s in 0.edf", "has under 5 min of EEG in the 15 min before onset", 1),
        ("the seizure at 400 s in 1.edf", "is not a lead seizure", 1),
    ]


def test_detection_needs_no_clock_and_leaves_nothing_out():
    [timeline], left_out = timelines(
        (0, 200, 3000), (3600, 400), (30_000, 2000), (None, 2000), task="detect"
    )
    assert (len(timeline.scored), timeline.recorded_s(), left_out) == (5, 14_400, [])


def test_overlapping_time_and_a_seizure_listed_twice_count_once():
    [timeline], left_out = timelines((0, 3400), (3300, 100))
    assert (timeline.recorded_s(), timeline.scored) == (6900, (Seizure(3400, 3450),))
    assert [(item.reason, item.hours) for item in left_out] == [
        ("overlaps the file before", 300 / 3600)
    ]
