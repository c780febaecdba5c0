from pathlib import Path

import numpy as np
import pytest

from edge.model.settings import load_settings
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.datasets.discover import open_dataset
from edge.scoring.timeline import build_timelines
from edge.training.planning.plan import make_plan, with_usual_split
from edge.training.planning.splits import seizure_count
from support.data import real


def chbmit(presets=(), **training):
    settings = load_settings(flags={"training": training}, presets=presets)
    timelines, left_out = build_timelines(
        open_dataset(real("chbmit-summaries")), "predict", settings.labels
    )
    assert sum(len(t.scored) for t in timelines) + sum(item.seizures for item in left_out) == 198
    return make_plan(timelines, settings)


def test_the_papers_split_gives_the_counts_in_the_docs():
    assert [seizure_count(part) for part in chbmit(("paper",)).main.parts.values()] == [124, 15, 29]


def test_the_default_split_keeps_training_an_hour_from_every_test_seizure():
    split = chbmit().main
    assert [seizure_count(part) for part in split.parts.values()] == [55, 28, 35]
    for timeline, [(start_s, _)] in split.test:
        earlier = [
            end for t, spans in split.train + split.validation if t is timeline for _, end in spans
        ]
        assert start_s - max(earlier) >= min(3600, timeline.recorded_s() / 20) - 1e-6
        for seizure in timeline.seizures:  # its time lies wholly on one side
            assert seizure.onset_s - 900 >= start_s or seizure.end_s + 600 <= max(earlier)


def test_a_left_out_patient_is_nowhere_in_training_nor_is_the_same_person():
    folds = {fold.name: fold for fold in chbmit(split="patient").folds}
    assert len(folds) == 22 and {t.patient for t, _ in folds["chb01"].test} == {"chb01", "chb21"}
    for fold in folds.values():
        assert not {t.patient for t, _ in fold.test} & {
            t.patient for t, _ in fold.train + fold.validation
        }


def test_a_patient_with_too_few_seizures_gets_no_model_and_is_listed():
    plan = chbmit(per_patient=True)
    folds, left_out = plan.folds, plan.left_out
    assert len(folds) + len(left_out) == 23 and all(
        "too few seizures" in item.reason for item in left_out
    )
    assert all(
        {t.patient for part in fold.parts.values() for t, _ in part} == {fold.name}
        for fold in folds
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_no_clip_or_segment_is_on_two_sides(seed):
    entries = [
        Entry(Path(f"{n}"), "dog", duration_s=9, positive=n < 30, segment=f"hour {n // 6}")
        for n in range(90)
    ]
    settings = load_settings(flags={"training": {"seed": seed}})
    split = make_plan(
        build_timelines(Dataset(Path(), "", entries, clips="predict"), "predict", settings.labels)[
            0
        ],
        settings,
    ).main
    sides = [{t.pieces[0].entry.segment for t, _ in part} for part in split.parts.values()]
    assert [len(side) for side in sides] == [9, 3, 3] and len(set.union(*sides)) == 15


@pytest.mark.parametrize("split", ["forward", "seizure"])
def test_personal_evaluation_keeps_nearly_every_patient(split):
    plan = chbmit(split=split)
    assert len({fold.name for fold in plan.folds}) >= 21
    for fold in plan.folds:
        [(timeline, test)], [(same, train)] = fold.test, fold.train
        [(start_s, end_s)] = test
        assert same is timeline
        assert timeline.scored_in(train)
        assert all(end <= start_s or start >= end_s for start, end in train)
        if split == "forward":
            assert train[-1][1] <= start_s
            assert timeline.recorded_s(train) >= 5 * 3600
        else:
            assert timeline.scored_in(test)
        for seizure in timeline.seizures:  # the time before it is never on the other side
            assert not seizure.onset_s - 900 < start_s <= seizure.onset_s


def test_folds_hold_each_person_once_and_even_out_the_seizures():
    plan = chbmit(split="patient", folds=4)
    people = [{timeline.person for timeline, _ in fold.test} for fold in plan.folds]
    assert sum(map(len, people)) == len(set.union(*people)) == 22
    assert np.ptp([seizure_count(fold.test) for fold in plan.folds]) <= 3
    assert {timeline.person for timeline, _ in plan.main.train} == set.union(*people)


def test_helsinkis_recordings_are_too_short_for_a_split_in_time():
    settings = load_settings(flags={"training": {"task": "detect"}})
    timelines, _ = build_timelines(
        open_dataset(real("layouts/helsinki")), "detect", settings.labels
    )
    plan = make_plan(timelines, with_usual_split(timelines, settings))
    assert sum(len(fold.test) for fold in plan.folds) == 79
    for fold in plan.folds:
        seen = {
            t.person for split in (fold, *fold.inner) for t, _ in split.train + split.validation
        }
        assert not seen & {timeline.person for timeline, _ in fold.test}
        for inner in fold.inner:
            assert not {t.person for t, _ in inner.train} & {t.person for t, _ in inner.validation}
