from pathlib import Path

import numpy as np
import pytest

from edge.model.frames import GATE_OPEN, WARNING
from edge.model.settings import Labels
from edge.recordings.datasets.dataset import Entry
from edge.recordings.recording import Seizure
from edge.report.verdict import verdict
from edge.scoring.labels import frame_labels
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer
from edge.scoring.timeline import Piece, Timeline


def measures(onsets_s, warnings, task="predict", hours=10, opened=()):
    """Seizures last a minute, and each warning is a start and an end in seconds."""
    seizures, time_s = (
        tuple(Seizure(at, at + 60) for at in onsets_s),
        np.arange(1, hours * 7200 + 1) / 2,
    )
    timeline = Timeline("p", (Piece(Entry(Path("a"), "p"), 0, 0, len(time_s)),), seizures, seizures)
    flags = np.zeros(len(time_s), np.uint8)
    for flag, spans in ((WARNING, warnings), (GATE_OPEN, opened)):
        for start_s, end_s in spans:
            flags[(time_s >= start_s) & (time_s < end_s)] |= flag
    labels = frame_labels(timeline, time_s, task, Labels())
    outcome = Outcome(
        timeline, list(seizures), time_s, time_s > 0, labels, flags, np.zeros(len(time_s), int), 1
    )
    return Scorer(task, Labels(), 900).measures([outcome])


@pytest.mark.parametrize(
    ("warning", "found", "false"),
    [
        ((4940, 5840), 1, 0),  # exactly the last minute
        ((4940.5, 5840.5), 0, 0),
        ((4100, 5000), 1, 0),
        ((4099.5, 4999.5), 0, 1),
        ((5010, 5910), 0, 0),  # an alarm during the seizure earns nothing
        ((9000, 9900), 0, 1),
    ],
)
def test_a_warning_must_cover_the_whole_last_minute(warning, found, false):
    result = measures([5000], [warning])
    assert (result["seizures_found"], result["false_alarms"], result["time_in_warning"]) == (
        found,
        false,
        0.025,
    )
    assert (
        result["lead_times_s"] == [5000 - warning[0]] * found
        and result["false_alarms_per_hour"] == false / 10
    )


def test_shifting_the_alarms_sees_through_a_cluster_that_the_poisson_law_does_not():
    result = measures([20_000 + 300 * n for n in range(8)], [(17_000, 24_200)])
    assert result["p_value"] < 1e-5 and 0.1 < result["p_value_shifted"] < 0.2
    assert "no better than chance" in verdict("predict", result, simulated=False)


def test_both_p_values_are_small_for_a_true_predictor():
    onsets = [3000, 8100, 12_000, 19_500, 24_000, 33_000]
    result = measures(onsets, [(at - 500, at + 400) for at in onsets])
    assert max(
        result["p_value"], result["p_value_shifted"]
    ) < 0.03 and "is better than chance" in verdict("predict", result, False)


def test_coverage_and_pseudo_accuracy():
    result = measures([5000, 20_000], [], opened=[(4500, 4510), (5600, 5620), (9000, 9070)])
    assert (result["coverage"], result["pseudo_accuracy"]) == (0.5, 0.3)


def test_detection_follows_szcores_tolerances():
    """30 s before and 60 s after; events under 90 s apart are one."""
    result = measures(
        [1000, 3000, 5000],
        [(1012, 1040), (3110, 3115), (5125, 5130), (7000, 7010), (7050, 7060)],
        "detect",
    )
    assert (result["sensitivity"], result["false_alarms"], result["delays_s"]) == (
        2 / 3,
        2,
        [12, 110],
    )
    assert result["false_alarms_per_day"] == 4.8 and result["szcore"]["sample"][
        "true_positives"
    ] == pytest.approx(28, abs=1)
