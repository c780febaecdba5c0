"""The calls of `import edge`, as a notebook or a user's own tests make them."""

import dataclasses
import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from joblib import delayed, parallel_config

import edge
from edge.common.processes import in_processes
from support.cli import edge_json
from support.data import real
from support.models import background, tone
from support.wearer import night


def seizing(seed):
    signal = background(400, seed=seed)
    for onset in (100, 300):
        signal[onset * 250 : (onset + 40) * 250] += tone(40, 4, 100)
    return edge.read_recording(signal, rate=250, seizures=[(100, 140), (300, 340)])


@pytest.fixture(scope="module")
def trained():
    people = {f"person {seed}": [seizing(seed)] for seed in range(3)}
    return edge.train(
        people, task="detect", config={"training": {"trees": 8}}, jobs=1, progress=False
    )


def test_a_data_set_in_memory_trains_and_its_fields_are_the_json_keys(trained, tmp_path):
    trained.save(tmp_path)
    saved = json.loads((tmp_path / "metrics.json").read_text())
    assert trained.test.seizures_found == saved["test"]["seizures_found"] == 6
    assert all(hasattr(trained, key) for key in saved)
    assert all(hasattr(trained.test, key) for key in saved["test"])
    assert bytes(edge.load_model(tmp_path / "model.edge")) == bytes(trained.model)
    assert "detected 6 of 6" in str(trained) and "<iframe" in trained._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        trained.test.sensitivity = 0


def test_a_path_a_recording_an_array_and_a_raw_give_what_the_command_does():
    mne = pytest.importorskip("mne")
    path = real("scalp/temporal-seizure.edf")
    recording = edge.read_recording(path, channel="T3-T5")
    results = [
        edge.run("builtin:scalp", path, channel="T3-T5"),
        edge.run(edge.load_model("builtin:scalp"), recording),
        edge.run("builtin:scalp", recording.microvolts, rate=recording.rate_hz),
        edge.run("builtin:scalp", mne.io.read_raw_edf(path, verbose="error"), channel="T3-T5"),
    ]
    printed = edge_json("run", "builtin:scalp", path, "--channel", "T3-T5")
    assert printed["events"]
    assert [result.to_dict() for result in results] == [printed] * 4


def test_frames_become_a_table_and_a_picture(trained):
    frames = edge.run(trained, seizing(7)).frames
    table = frames.to_dataframe()
    assert len(table) == 800 and table.index[-1] == 400
    np.testing.assert_array_equal(table["warning"], frames.warning)
    assert frames.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_call_prints_nothing_and_warns_through_warnings():
    script = """
import warnings, numpy, edge
with warnings.catch_warnings(record=True) as caught:
    edge.run("builtin:scalp", numpy.zeros(2500), rate=250, progress=False)
    edge.bench("builtin:scalp", progress=False)
# The reader finds no EEG, and the run watches nothing.
assert [warning.category for warning in caught] == [edge.EdgeWarning] * 2
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_importing_it_loads_no_library():
    script = "import sys, edge; sys.exit(bool({'numpy', 'cffi', 'rich'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: edge.run("builtin:scalp", np.zeros(999)), "rate="),
        (lambda: edge.run(3, np.zeros(999), rate=250), "not a model"),
        (lambda: edge.run("builtin:scull", np.zeros(999), rate=250), "builtin:scalp"),
        (lambda: edge.bench("builtin:scalp", target="cortex-m44"), "mean cortex-m4"),
        (lambda: edge.train({"a": seizing(0)}, task="find"), "detect"),
        (lambda: edge.read_recording(np.zeros(999), rate=250, seizures=[(9, 12)]), "not a stretch"),
    ],
)
def test_a_wrong_argument_is_named_with_the_way_out(call, words):
    with pytest.raises(edge.EdgeError, match=words):
        call()


def test_a_slice_of_frames_keeps_its_times_and_its_running_mean_and_draws_its_stretch():
    frames = edge.run("builtin:scalp-v2", night(300, [200]), rate=250).frames
    part = frames[400:420]
    assert (len(part), part.time_s[0], part[2:].time_s[0]) == (20, 200.5, 201.5)
    np.testing.assert_array_equal(part.running_mean, frames.running_mean[400:420])
    assert part.events()[0][0] == frames.events()[0][0]
    eeg, *_, states = frames.plot(190, 230).axes
    assert states.get_xlim() == (190, 230)
    assert (eeg.lines[0].get_xdata().min(), round(eeg.lines[0].get_xdata().max())) == (190, 230)
    assert len(pickle.loads(pickle.dumps(frames))) == 600
    with pytest.raises(edge.EdgeError, match="between 0 and 300 s"):
        frames.plot(400)


@pytest.mark.parametrize("name", [n for n in edge.__all__ if inspect.isfunction(getattr(edge, n))])
def test_a_notebook_shows_what_each_argument_is(name):
    function = getattr(edge, name)
    described = re.findall(r"^    (\w+): \S", inspect.getdoc(function), re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(function).parameters)


def test_a_misspelt_option_for_reading_is_refused():
    with pytest.raises(TypeError, match="chanel"):
        edge.run("builtin:scalp-v2", background(10), rate=250, chanel="T3")


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for folder in (tmp_path.parent, tmp_path):
        monkeypatch.chdir(folder)
        with parallel_config(n_jobs=2):
            assert list(in_processes([delayed(Path.cwd)()] * 2)) == [folder.resolve()] * 2
