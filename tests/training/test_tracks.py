from dataclasses import replace

import numpy as np
import pytest

from edge.model.design import design
from edge.model.format import Kind
from edge.model.frames import GATE_OPEN, MISSING, TREND_UNSTABLE, has
from edge.model.settings import Labels, load_settings
from edge.native.runtime import model_from
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.replay import realarmed
from edge.scoring.timeline import EVERYTHING, build_timelines
from edge.training import tracks
from edge.training.baselines import _by_flag
from edge.training.cohort import prepare
from edge.training.gate_tuning import GateTrials
from edge.training.tracks import Runner
from support.data import counts_of
from support.files import noise, write_edf
from support.models import eeg, plain


@pytest.fixture
def two_files(tmp_path):
    def place(gap_s):
        paths = [
            write_edf(tmp_path / f"{n}.edf", {"T3": (eeg(200, seed=n) - 900_000) * 0.02})
            for n in (0, 1)
        ]
        entries = [Entry(path, "p", (), 200, n * (200 + gap_s)) for n, path in enumerate(paths)]
        return build_timelines(Dataset(tmp_path, "", entries), "predict", Labels())[0][0], paths

    return place


@pytest.mark.parametrize("gap_s", [0, 7, 30, 5000])
def test_files_run_as_on_a_device_that_loses_its_signal_between_them(two_files, gap_s):
    (timeline, paths), data = two_files(gap_s), plain(gate={"dfm": 1.0})
    track = Runner(ReadOptions(), None).track(model_from(data), timeline, EVERYTHING)
    counts = np.concatenate(
        [counts_of(paths[0], data), np.full(256 * gap_s, MISSING), counts_of(paths[1], data)]
    )
    expected = model_from(data).run(counts)
    np.testing.assert_array_equal(
        track.records[track.recorded], expected.records[~expected.no_signal]
    )
    np.testing.assert_array_equal(
        track.time_s[track.recorded], expected.time_s[~expected.no_signal]
    )


def test_the_cache_resumes_and_notices_other_content_settings_and_damage(
    two_files, tmp_path, monkeypatch
):
    (timeline, paths), ran, honest = two_files(7), [], tracks._run_piece
    monkeypatch.setattr(
        tracks, "_run_piece", lambda job: ran.append(job.piece.entry.path.stem) or honest(job)
    )

    def runs(data):
        ran.clear()
        cached = Runner(ReadOptions(), tmp_path / "cache").track(
            model_from(data), timeline, EVERYTHING
        )
        computed = "".join(ran)
        np.testing.assert_array_equal(
            cached.records,
            Runner(ReadOptions(), None).track(model_from(data), timeline, EVERYTHING).records,
        )
        return computed

    assert [runs(plain()), runs(plain()), runs(plain(gate={"tw": 3}))] == ["01", "", "01"]
    write_edf(paths[1], {"T3": noise(200)})
    assert runs(plain()) == "1"
    for file in (tmp_path / "cache").iterdir():
        file.write_bytes(file.read_bytes()[:999])
    assert runs(plain()) == "01"


@pytest.mark.parametrize(
    "gate", [{}, {"skip": 3, "tw": 7, "dfm": 1.51, "mr": 0.203, "df": 0.3, "baseline_frames": 3000}]
)
def test_a_tuning_trial_opens_where_the_core_does(small_cohort, gate):
    settings = load_settings(flags={"gate": gate})
    timeline = prepare(
        [open_dataset(small_cohort)], ReadOptions(), False, "predict", Labels()
    ).timelines[0]
    start_s = timeline.pieces[0].first / 2
    spans = ((start_s, start_s + 9000), (start_s + 9100, start_s + 30_000))
    track = Runner(ReadOptions()).track(model_from(design(settings)), timeline, spans)
    trials = GateTrials(track, spans, settings)
    assert has(track.records, GATE_OPEN).sum() > 300
    np.testing.assert_array_equal(
        trials.open_frames(settings.gate), has(track.records, GATE_OPEN)[trials.frames]
    )


def test_the_older_rule_in_reports_is_the_deployable_one(two_files):
    timeline, gate = two_files(7)[0], plain(gate={"dfm": 0.5}, alarm={"frames": 2})
    [bare], [rule] = (
        Runner(ReadOptions()).outcomes(model_from(d), [(timeline, EVERYTHING)], [], "")
        for d in (gate, replace(gate, classifier=Kind.RULE))
    )
    assert (rule.flags != bare.flags).any()
    np.testing.assert_array_equal(
        realarmed(_by_flag([bare], TREND_UNSTABLE), gate)[0].flags, rule.flags
    )
