import numpy as np
import pytest

from edge.recordings.channels import candidate_pairs
from support.cli import refusal
from support.data import microvolts
from support.files import noise, write_edf

A, B, C = (noise(2, seed=seed) for seed in range(3))


@pytest.mark.parametrize(
    ("labels", "wanted", "expected"),
    [
        (("FP1-F7", "F7-T7", "ECG"), "fp1-f7", A),
        (("FP1-F7", "F7-T7", "ECG"), "F7-FP1", -A),
        (("FP1-F7", "F7-T7", "ECG"), "F7-T3", B),
        (("FP1-F7", "F7-T7", "ECG"), "FP1-T7", A + B),
        (("FP1-F7", "F7-T7", "ECG"), "3", C),
        (("EEG Fp1-REF", "EEG T3-REF", "EEG T5-REF"), "T7", B),
        (("EEG Fp1-REF", "EEG T3-REF", "EEG T5-REF"), "T7-P7", B - C),
        (("EEG T3-LE", "EEG T5-LE", "x"), "T3", A),
        (("FP1-CS2", "-", "F7-CS2"), "FP1-F7", A - C),
        (("T3", "T5", "C3"), "3-1", C - A),
        (("T8-P8-0", "T8-P8-1", "C3"), "T8-P8-1", B),
        (("Fp1.", "2", "1"), "1", C),
    ],
)
def test_a_channel_is_found_by_its_meaning(tmp_path, labels, wanted, expected):
    path = write_edf(tmp_path / "a.edf", list(zip(labels, (A, B, C), strict=True)))
    np.testing.assert_allclose(microvolts(path, wanted), expected, atol=1e-6)


@pytest.mark.parametrize("wanted", ["FT9-FT10", "FP1-T7", "FP1", "0", "3", "FP1-FP1"])
def test_a_channel_that_cannot_be_derived_is_refused_with_those_that_there_are(tmp_path, wanted):
    path = write_edf(tmp_path / "a.edf", {"FP1-CS2": A, "T7-CZ": B})
    assert f"no channel {wanted}, and no pair to derive it from. It has: FP1-CS2, T7-CZ" in refusal(
        "inspect", path, "--channel", wanted
    )


def test_candidates_are_stored_pairs_and_neighbours_once_each():
    assert candidate_pairs(["T7-P7", "P7-T7", "-", "ECG", "T8-P8", "T8-P8"]) == ["T7-P7", "T8-P8"]
    assert candidate_pairs(["EEG Fp1-REF", "EEG F7-REF", "EEG T3-REF", "ECG EKG-REF"]) == [
        "FP1-F7",
        "F7-T7",
    ]
