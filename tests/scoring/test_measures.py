"""What the measures give for warnings that are known, honest or not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge.model.frames import ALARM, GATE_OPEN, WARNING
from edge.model.settings import Labels, load_settings
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import Seizure
from edge.scoring.labels import frame_labels
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer, scorer_for
from edge.scoring.timeline import EVERYTHING, build_timelines
from edge.training.planning.plan import make_plan
from support.data import real

LABELS = Labels()


def outcome_on(timeline, warnings, task="predict", opened=(), spans=EVERYTHING, labels=LABELS):
    """Each warning is a start and an end, in seconds on the patient's clock."""
    pieces = timeline.within(spans)
    time_s = (np.concatenate([np.arange(piece.first, piece.end) for piece in pieces]) + 1) / 2
    flags = np.zeros(len(time_s), np.uint8)
    for flag, stretches in ((WARNING | ALARM, warnings), (GATE_OPEN, opened)):
        for first, end in np.searchsorted(time_s, np.reshape(stretches, (-1, 2))):
            flags[first:end] |= flag
    kinds, scores = frame_labels(timeline, time_s, task, labels), np.zeros(len(time_s), int)
    counted = np.ones(len(time_s), bool)
    return Outcome(
        timeline, timeline.scored_in(spans), time_s, counted, kinds, flags, scores, 1, pieces
    )


def patient(onsets_s, task="predict", hours=10, name="p", labels=LABELS):
    """Seizures last a minute."""
    entry = Entry(Path("a"), name, tuple(Seizure(at, at + 60) for at in onsets_s), hours * 3600, 0)
    return build_timelines(Dataset(Path(), "", [entry]), task, labels)[0][0]


def scores_of(onsets_s, warnings, task="predict", opened=(), labels=LABELS):
    timeline = patient(onsets_s, task, labels=labels)
    return Scorer(task, labels, 900).scores(
        [outcome_on(timeline, warnings, task, opened, labels=labels)]
    )


def measures(*arguments, **options):
    return scores_of(*arguments, **options).to_dict()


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
    result = scores_of([20_000 + 2000 * n for n in range(6)], [(18_000, 31_000)])
    assert result.p_value < 1e-4
    assert result.p_value_shifted > 0.05
    assert "no better than chance" in str(result)


def test_both_p_values_are_small_for_a_true_predictor():
    onsets = [3000, 8100, 12_000, 19_500, 24_000, 33_000]
    result = scores_of(onsets, [(at - 500, at + 400) for at in onsets])
    assert max(result.p_value, result.p_value_shifted) < 0.03
    assert "is better than chance" in str(result)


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


def files_of_one_patient(*files):
    """Each is its start on the clock and its seizures, and lasts ten minutes."""
    entries = [Entry(Path(f"{start}"), "p", seizures, 600, start) for start, seizures in files]
    return build_timelines(Dataset(Path(), "", entries), "detect", LABELS)[0][0]


def test_a_false_alarm_at_the_end_of_one_file_does_not_detect_a_seizure_in_the_next():
    timeline = files_of_one_patient((0, ()), (23 * 3600, (Seizure(5, 60),)))
    result = Scorer("detect", LABELS, 0).scores([outcome_on(timeline, [(590, 600)], "detect")])
    assert (result.seizures_found, result.false_alarms, result.delays_s) == (0, 1, [])


def test_found_and_sensitivity_follow_one_rule_and_the_mean_over_patients_is_beside_them():
    timelines, _ = build_timelines(open_dataset(real("layouts/helsinki")), "detect", LABELS)
    at_onsets = [
        outcome_on(t, [(s.onset_s + 1, s.onset_s + 5) for s in t.seizures], "detect")
        for t in timelines
    ]
    result = Scorer("detect", LABELS, 0).in_full(at_onsets)
    assert result.labelled_seizures == result.labelled_seizures_found == 492
    assert result.sensitivity == result.seizures_found / result.seizure_count < 0.9
    own = [p.sensitivity for p in result.patients.values() if p.seizure_count]
    assert result.patient_mean.sensitivity == pytest.approx(np.mean(own))


def chbmit_test(preset):
    settings = load_settings(presets=preset)
    timelines, _ = build_timelines(
        open_dataset(real("chbmit-summaries")), "predict", settings.labels
    )
    return settings, make_plan(timelines, settings).main.test


@pytest.mark.parametrize("preset", [(), ("paper",)])
def test_a_clairvoyant_of_the_past_predicts_nothing(preset):
    settings, test = chbmit_test(preset)
    outcomes = [
        outcome_on(
            t,
            [(s.onset_s + 10, s.onset_s + 910) for s in t.seizures],
            spans=spans,
            labels=settings.labels,
        )
        for t, spans in test
    ]
    result = scorer_for(settings).scores(outcomes)
    assert result.seizures_found == 0
    assert "is no better than chance" in str(result)
    if preset:
        paper = result.every_seizure
        assert (paper.seizures_found, paper.seizure_count) == (11, 29)
        assert paper.improvement_over_chance == pytest.approx(0.34, abs=0.01)


def test_a_permanent_warning_is_a_false_alarm_for_each_warnings_length():
    result = scores_of([20_000], [(0, 36_001)])
    assert result.false_alarms_per_hour == pytest.approx(4, abs=0.25)
    assert result.improvement_over_chance == 0


def test_resting_only_after_each_seizure_earns_nothing():
    onsets = [3000, 8100, 12_000, 19_500, 24_000, 33_000]
    warnings = zip(
        [0, *(at + 1800 for at in onsets)], [*(at + 1 for at in onsets), 36_001], strict=True
    )
    assert scores_of(onsets, list(warnings)).improvement_over_chance == 0


def test_a_model_that_knows_only_who_the_patient_is_earns_nothing():
    settings, test = chbmit_test(())
    outcomes = [
        outcome_on(t, [(-1e9, 1e9)] if len(t.scored_in(spans)) >= 2 else [], spans=spans)
        for t, spans in test
    ]
    result = scorer_for(settings).scores(outcomes)
    assert result.sensitivity > result.time_in_warning + 0.1
    assert (
        result.improvement_over_chance == scorer_for(settings).merit(outcomes) == pytest.approx(0)
    )
    assert result.p_value == pytest.approx(1)


def test_knowing_only_whose_clip_it_is_earns_nothing():
    entries = [
        Entry(Path(f"{n}"), "ab"[n < 40], duration_s=5, positive=n < 30 or n > 75)
        for n in range(80)
    ]
    clips, _ = build_timelines(Dataset(Path(), "", entries, clips="predict"), "predict", LABELS)
    outcomes = [outcome_on(clip, [(0, 9)] if clip.patient == "b" else []) for clip in clips]
    result = Scorer("predict", LABELS, 900).scores(outcomes)
    assert result.sensitivity > 0.8 > 0.3 > result.false_alarm_share
    assert (result.improvement_over_chance, result.p_value) == pytest.approx((0, 1))


def test_seeing_only_the_seizure_itself_gives_a_predictor_no_auroc():
    outcome = outcome_on(patient([5000, 20_000]), [], opened=[(0, 36_001)])
    ictal = np.any(
        [(outcome.time_s > at) & (outcome.time_s <= at + 660) for at in (5000, 20_000)], axis=0
    )
    assert Scorer("predict", LABELS, 900).scores([replace(outcome, scores=1 * ictal)]).auroc == 0.5
