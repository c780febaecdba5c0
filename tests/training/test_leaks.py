"""Noise in place of the test signals must leave a model, and every choice in it, unchanged."""

import edfio
import numpy as np
import pytest

import edge
from edge.model.settings import load_settings
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.simulation.cohort import invent_timeline, write_cohort
from edge.training.cohort import prepare
from edge.training.experiment import Recipe, plan_for
from support.data import microvolts

PAIRS = ["FP1-F7", "F7-T7"]


@pytest.fixture(scope="module")
def signals(tmp_path_factory):
    """Two channels for each file, and the labels."""
    folder = tmp_path_factory.mktemp("cohort")
    write_cohort(folder, invent_timeline(4, 7, 6, seed=0, cluster_share=0), 1, seed=0)
    return folder, {path: microvolts(path) for path in folder.rglob("*.edf")}


def write(path, first, second):
    channels = [
        edfio.EdfSignal(
            values, 256, label=label, physical_dimension="uV", physical_range=(-4000, 4000)
        )
        for label, values in zip(PAIRS, (first, second), strict=True)
    ]
    edfio.Edf(channels).write(path)


DETECT = {"task": "detect"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("training", "more", "auto"),
    [
        ({"split": "time"}, {"gate": {"tuning_trials": 4}}, False),
        ({"split": "paper"}, {"gate": {"tuning_trials": 4}}, False),
        ({"split": "time", "per_patient": True}, {}, True),
        ({"split": "patient"}, {"features": {"set": "basic", "keep": 4}}, True),
        ({"split": "forward"}, {}, False),
        ({"split": "seizure"}, {}, False),
        (DETECT | {"folds": 4}, {"alarm": {"max_false_alarms_per_day": 6}}, True),
        (DETECT | {"split": "time"}, {"features": {"keep": 4}}, False),
        (DETECT | {"split": "forward"}, {}, True),
    ],
    ids=str,
)
def test_no_split_or_option_reads_its_test_signals(signals, training, more, auto):
    folder, clean = signals
    usual = {"gate": {"tuning_trials": 0, "dfm": 1.5}, "features": {"set": "basic"}}
    flags = ({} if "task" in training else usual) | more | {"training": training | {"trees": 8}}
    settings, random = load_settings(flags=flags), np.random.default_rng(0)

    def trained():
        cohort = prepare(
            [open_dataset(folder)],
            ReadOptions(),
            False,
            settings.training.task,
            settings.labels,
            PAIRS,
        )
        chosen, plan = plan_for(cohort, settings)
        split = plan.folds[0] if plan.folds else plan.main
        result = Recipe(chosen, cohort.runner, channels=PAIRS if auto else ()).train(split)
        return split, (bytes(result.fit.model), repr(result.ranking))

    for path, values in clean.items():
        write(path, values, 0.7 * values)
    split, before = trained()
    for piece in (piece for timeline, spans in split.test for piece in timeline.within(spans)):
        values = clean[piece.entry.path].copy()
        inside = slice(128 * (piece.first - piece.zero), 128 * (piece.end - piece.zero))
        values[inside] = random.normal(0, 300, len(values[inside]))
        write(piece.entry.path, values, 0.7 * values)
    assert trained()[1] == before


def test_each_fold_chooses_its_own_channel():
    """The seizures show on one pair in one person, and on the other pair in the other."""
    mne = pytest.importorskip("mne")
    people = {}
    for number, name in enumerate(("first", "second")):
        values = np.random.default_rng(number).normal(0, 20e-6, (2, 256 * 2400))
        onsets = [300, 900, 1500, 2100]
        for onset in onsets:
            values[number, 256 * onset : 256 * (onset + 40)] += 2e-4 * np.sin(
                np.arange(256 * 40) / 9
            )
        raw = mne.io.RawArray(values, mne.create_info(PAIRS, 256, "eeg"), verbose="error")
        people[name] = raw.set_annotations(mne.Annotations(onsets, 40, "seizure"))
    run = edge.train(
        people,
        task="detect",
        split="patient",
        channel="auto",
        config={"training": {"trees": 8}},
        jobs=1,
    )
    assert {fold.name: fold.channel for fold in run.folds} == {"first": "F7-T7", "second": "FP1-F7"}
    assert run.test.seizures_found == 0
