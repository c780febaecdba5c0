"""The published facts of the real data, and agreement with a second reader."""

import numpy as np
import pyedflib
import pytest

from edge.recordings.datasets.discover import open_dataset
from edge.recordings.files import open_recording
from edge.recordings.recording import Seizure
from support.cli import edge_json, refusal
from support.data import counts_of, microvolts, real
from support.models import ALL_WINDOWS, OPEN, assert_equals_twin, plain, with_trees


def inspect(name, *flags):
    return edge_json("inspect", real(name), *flags)


def test_the_seizure_free_hour():
    found = inspect("scalp/chb01_01-fp1-f7.edf")
    assert (found["rate_hz"], found["samples"], found["seizure_count"], found["channels"]) == (
        256,
        921_600,
        0,
        ["FP1-F7"],
    )
    assert (found["std_uv"], microvolts(real("scalp/chb01_01-fp1-f7.edf"))[0]) == pytest.approx(
        (71.77, -145.93), abs=0.005
    )


def test_the_scalp_seizure():
    found = inspect("scalp/temporal-seizure.edf", "--channel", "T3")
    assert (found["rate_hz"], found["duration_s"], found["channels"]) == (
        100,
        326,
        ["T3", "T5", "C3", "P3"],
    )
    assert [seizure["onset_s"] for seizure in found["seizures"]] == [163.39]


def test_the_double_banana():
    found = inspect("scalp/double-banana-5min.edf", "--channel", "T8-P8")
    assert (found["rate_hz"], found["duration_s"], len(found["channels"])) == (256, 301, 24)


def test_the_openbci_log():
    path = real("scalp/openbci-blinks-jaw-alpha.txt")
    found, first = inspect(path, "--channel", 1), microvolts(path, "1")
    assert (found["rate_hz"], found["samples"], len(found["channels"])) == (250, 15_000, 8)
    np.testing.assert_array_equal(first, np.loadtxt(path, delimiter=",", comments="%", usecols=1))
    assert first[:2].tolist() == [0, 61379.36]


@pytest.mark.parametrize("channel", "1238")
def test_a_250_hz_model_runs_the_openbci_log_as_the_twin_does(channel):
    data = with_trees(plain(signal={"rate_hz": 250}, gate=OPEN, features=ALL_WINDOWS))
    records = assert_equals_twin(
        data, counts_of(real("scalp/openbci-blinks-jaw-alpha.txt"), data, channel)
    )
    assert not (records["flags"][1:] & 1).any()  # only the step from the row of zeros is lost


def test_bonn():
    found = inspect("bonn")
    assert (found["file_count"], found["seizure_count"], found["problems"]) == (400, 80, [])
    assert found["duration_s"] == pytest.approx(400 * 4097 / 173.61)


def test_all_chbmit_summaries():
    found = inspect("chbmit-summaries")
    assert (found["patient_count"], found["file_count"], found["seizure_count"]) == (24, 676, 198)
    entries = {entry.path.name: entry for entry in open_dataset(real("chbmit-summaries")).entries}
    assert (
        entries["chb01_14.edf"].start_s - entries["chb01_13.edf"].start_s == 3608
    )  # over midnight
    assert (entries["chb17b_57.edf"].start_s - entries["chb17a_08.edf"].start_s) // 3600 == 49
    assert entries["chb02_16+.edf"].seizures and entries["chb24_01.edf"].start_s is None


@pytest.mark.parametrize(
    ("name", "files", "seizures", "problem"),
    [
        ("chbmit", 20, 5, "chb08_02.edf is short: 2 s of the 3600 s"),
        ("siena", 5, 5, "PN00-3.edf is corrected: the end time 19.29.29 is a slip for 18.29.29"),
        ("seizeit2", 9, 4, "run-01_eeg.edf is missing"),
    ],
)
def test_layouts_are_summed_up_from_their_labels(name, files, seizures, problem):
    found = inspect(f"layouts/{name}")
    assert (found["file_count"], found["seizure_count"]) == (files, seizures)
    assert any(problem in line for line in found["problems"])


def test_helsinki_by_majority_by_all_and_by_one_expert():
    found = inspect("layouts/helsinki")
    assert (found["duration_s"], found["seizure_duration_s"], found["patients_with_seizures"]) == (
        402_825,
        50_612,
        46,
    )
    tables = [
        np.genfromtxt(
            real(f"layouts/helsinki/annotations_2017_{e}.csv"), delimiter=",", skip_header=1
        )
        for e in "ABC"
    ]
    assert (
        inspect("layouts/helsinki", "--experts", "all")["seizure_duration_s"]
        == (sum(tables) == 3).sum()
    )
    assert (
        inspect("layouts/helsinki", "--experts", "B")["seizure_duration_s"]
        == (tables[1] == 1).sum()
    )


def test_the_wfdb_file():
    assert open_dataset(real("formats/chb01_03.edf.seizures")).entries[0].seizures == (
        Seizure(2996, 3036),
    )


def test_the_bench_rows(bench_rows):
    assert bench_rows[0].shape == (18_830, 66) and bench_rows[0].dtype == np.int16


def test_samples_agree_with_pyedflib_in_every_file_that_it_opens():
    paths = [
        p
        for folder in ("scalp", "formats", "layouts")
        for p in sorted(real(folder).rglob("*.[eb]df"))
    ]
    compared = 0
    for path in paths:
        try:
            reader = pyedflib.EdfReader(str(path))
        except OSError:
            continue
        with reader:
            recording = open_recording(path)
            assert list(recording.labels) == reader.getSignalLabels()
            for index in range(reader.signals_in_file):
                signal = recording.signal(index)
                assert signal.rate_hz == pytest.approx(reader.getSampleFrequency(index))
                np.testing.assert_allclose(
                    signal.read(0, signal.length), reader.readSignal(index), rtol=1e-9, atol=1e-7
                )
        compared += 1
    assert compared >= 30


def test_a_file_of_annotations_alone_is_described_but_has_no_channel():
    assert inspect("formats/SC4001EC-Hypnogram.edf")["channels"] == []
    assert "no signal" in refusal("inspect", real("formats/SC4001EC-Hypnogram.edf"), "--channel", 1)
