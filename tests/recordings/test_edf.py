"""Each quirk of EDF files in the wild, applied to a real recording."""

import numpy as np
import pytest

from edge.recordings.datasets.annotated import labels_of
from edge.recordings.files import open_recording
from edge.recordings.recording import Seizure
from support.cli import refusal
from support.data import microvolts, real
from support.files import noise, patch, patch_signal, write_edf

HEADER = 1536  # T3, T5, C3, P3 and annotations, in 326 records of a second


@pytest.fixture(scope="module")
def clean():
    path = real("scalp/temporal-seizure.edf")
    return path.read_bytes(), microvolts(path, "T3")


def records_of(data):
    return np.frombuffer(data[HEADER:], np.uint8).reshape(326, -1).copy()


def t3_twice(data):
    records = records_of(data)
    records[:, 200:400] = records[:, :200]
    return patch_signal(data[:HEADER], 1, label="T3") + records.tobytes()


def inverted(data):
    records = records_of(data)
    records[:, :200] = ~records[:, :200]
    return patch_signal(data[:HEADER], 0, low=1000, high=-1000) + records.tobytes()


QUIRKS = {
    "a dummy channel": (lambda d: patch_signal(d, 2, label="-", least=0, most=0), ""),
    "nonsense in another channel": (lambda d: patch_signal(d, 3, low="abc", unit="??"), ""),
    "one label twice": (t3_twice, ""),
    "extra bytes": (lambda d: d + bytes(77), "77 extra bytes"),
    "a count of -1": (lambda d: patch(d, 236, 8, -1), "its size gives 326"),
    "outside the range": (
        lambda d: patch_signal(d, 0, least=-1638, most=1638, low=-49.9733, high=50.00381),
        "outside its declared range",
    ),
    "an inverted range": (inverted, "inverted range"),
    "colons in the time": (lambda d: patch(d, 176, 8, "12:30:05"), ""),
    "an impossible date": (lambda d: patch(d, 168, 8, "31.02.00"), "impossible start"),
    "Latin-1": (lambda d: patch_signal(patch(d, 8, 80, "Åsa Müller"), 0, unit="µV"), ""),
    "UTF-8": (lambda d: patch_signal(d, 0, unit="µV".encode()), ""),
    "millivolts": (lambda d: patch_signal(d, 0, unit="mV", low=-1, high=1), ""),
    "volts, with a comma": (lambda d: patch_signal(d, 0, unit="V", low="-0,001", high="0,001"), ""),
    "no unit": (lambda d: patch_signal(d, 0, unit=""), "has no unit"),
    "other rates": (lambda d: patch_signal(patch_signal(d, 2, samples=50), 3, samples=150), ""),
    "zeros as padding": (lambda d: patch(d, 236, 8, b"326\0\0\0\0\0"), ""),
    "a wrong header length": (lambda d: patch(d, 184, 8, 256), "misstates"),
    "discontinuous in name only": (lambda d: patch(d, 192, 5, "EDF+D"), ""),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_quirk_gives_the_clean_samples(clean, tmp_path, capsys, quirk):
    change, warning = QUIRKS[quirk]
    (path := tmp_path / "odd.edf").write_bytes(change(clean[0]))
    np.testing.assert_allclose(microvolts(path, "T3"), clean[1], atol=1e-3)
    said = capsys.readouterr().err
    assert (
        warning in said
        and bool(said) == bool(warning)
        and len(labels_of(open_recording(path)).seizures) == 1
    )


def test_a_cut_last_record_is_left_out(clean, tmp_path, capsys):
    (path := tmp_path / "cut.edf").write_bytes(clean[0][:-300])
    np.testing.assert_array_equal(microvolts(path, "T3"), clean[1][:-100])
    assert "325 of its 326" in capsys.readouterr().err


def test_the_gaps_of_a_discontinuous_file_are_no_signal(clean, tmp_path):
    records = np.delete(records_of(clean[0]), range(100, 130), axis=0)
    (path := tmp_path / "gaps.edf").write_bytes(
        patch(patch(clean[0][:HEADER], 192, 5, "EDF+D"), 236, 8, 296) + records.tobytes()
    )
    expected = clean[1].copy()
    expected[10_000:13_000] = np.nan
    np.testing.assert_array_equal(microvolts(path, "T3"), expected)
    np.testing.assert_array_equal(
        open_recording(path).signal(0).read(9950, 13_020), microvolts(path, "T3")[9950:13_020]
    )
    assert labels_of(open_recording(path)).seizures == [Seizure(163.39, 326)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: b"<!DOCTYPE html><html>404" + bytes(300), "is an HTML page"),
        (
            lambda d: b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n",
            "Git LFS pointer",
        ),
        (lambda d: b"", "is empty"),
        (lambda d: d[:900], "header is cut short"),
        (lambda d: d[:HEADER], "0 samples"),
        (lambda d: d[700:], "does not begin with an EDF header"),
        (lambda d: patch(d, 252, 4, 9999), "claims 9,999 signals"),
        (lambda d: patch(d, 236, 8, 99_999_999), "the limits are"),
        (lambda d: patch(d, 244, 8, "1e-9"), "the limit is 100,000"),
        (lambda d: patch_signal(d, 1, samples="9e9"), "the limit is 1 GB"),
        (lambda d: patch_signal(d, 0, least=5, most=5), "T3 has an empty or unreadable range"),
        (lambda d: patch_signal(d, 1, label="T3"), "signals 1 and 2 are both T3, but differ"),
        (lambda d: patch(d[:HEADER], 192, 5, "EDF+D") + records_of(d)[::-1].tobytes(), "overlap"),
    ],
)
def test_what_is_ambiguous_or_too_large_is_refused_by_name(clean, tmp_path, change, words):
    (path := tmp_path / "bad.edf").write_bytes(change(clean[0]))
    assert (
        words in (message := refusal("inspect", path, "--channel", "T3")) and "bad.edf" in message
    )


def test_annotations_that_are_seizures_and_those_that_are_not(tmp_path, capsys):
    notes = [
        (1, 2, "Seizure"),
        (5, None, "seizure onset"),
        (8, None, "Seizure End"),
        (10, 1, "pre-ictal"),
        (11, 1, "no seizure"),
        (12, 1, "sz_foc_a_nm"),
        (19, 50, "SZ"),
        (90, 5, "seizure"),
    ]
    path = write_edf(tmp_path / "notes.edf", {"T3": noise(20)}, annotations=notes)
    assert [(s.onset_s, s.end_s) for s in labels_of(open_recording(path)).seizures] == [
        (1, 3),
        (5, 8),
        (12, 13),
        (19, 20),
    ]
    assert "at 90 s lies outside the recording" in capsys.readouterr().err
