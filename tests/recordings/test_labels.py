"""No label is lost, split or made up in silence."""

import json
import shutil
from datetime import datetime, time, timedelta
from pathlib import Path

import pytest

from edge import EdgeError
from edge.recordings.annotations import names_seizure, seizures_from
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import Annotation
from support.cli import edge, edge_json
from support.data import real
from support.files import noise, write_edf


@pytest.mark.parametrize(
    "text",
    [
        "Non-convulsive seizure",
        "seizure, no clinical signs",
        "Seizure without motor signs",
        "no movement; electrographic seizure",
        "SZ2",
        "SeizureOnset",
        "EEG onset",
        "fnsz",
        "sz_foc_ia",
    ],
)
def test_texts_that_are_seizures(text):
    assert names_seizure(text)


@pytest.mark.parametrize(
    "text",
    [
        "seizure button pressed",
        "no seizure",
        "not a seizure",
        "non-seizure",
        "seizure-free",
        "post-ictal slowing",
        "psychogenic seizure",
        "sleep onset",
    ],
)
def test_texts_that_are_not(text):
    assert not names_seizure(text)


@pytest.mark.parametrize(
    ("marks", "right"),
    [
        ([(10, "Electrical onset"), (14, "Clinical onset"), (60, "Seizure end")], [(10, 60)]),
        ([(10, "seizure"), (40, "seizure end"), (100, "sz"), (130, "end")], [(10, 40), (100, 130)]),
        ([(10, "sz onset"), (50, "clinical end"), (60, "EEG end")], [(10, 60)]),
        ([(10, "seizure")], [(10, 11)]),
    ],
)
def test_marks_of_no_duration_pair_up(marks, right):
    notes = [Annotation(time_s, 0, text) for time_s, text in marks]
    found = seizures_from(notes, 900, Path("a.edf")).seizures
    assert [(seizure.onset_s, seizure.end_s) for seizure in found] == right


def test_inspect_shows_both_kinds_of_text_and_a_pattern_overrides_them(tmp_path):
    notes = [(1, 3, "Seizure"), (6, 3, "absence"), (12, 0, "seizure button pressed")]
    path = write_edf(tmp_path / "a.edf", {"T3": noise(20)}, annotations=notes)
    facts = edge_json("inspect", path)
    assert facts["seizure_texts"] == {"Seizure": 1}
    assert facts["other_seizure_like_texts"] == {"absence": 1, "seizure button pressed": 1}
    assert edge_json("inspect", path, "--seizure-pattern", "^absence")["seizures"] == [
        {"onset_s": 6, "end_s": 9}
    ]


def test_one_events_file_without_a_type_does_not_refuse_the_others(tmp_path):
    for name, events in (
        ("sub-01", "onset\tduration\ttrial_type\n2\t3\tseizure\n"),
        ("sub-02", "onset\tduration\n2\t3\n"),
    ):
        write_edf(tmp_path / f"{name}/eeg/{name}_task-a_eeg.edf", {"T3": noise(10)})
        (tmp_path / f"{name}/eeg/{name}_task-a_events.tsv").write_text(events)
    facts = edge_json("inspect", tmp_path)
    assert (facts["file_count"], facts["seizure_count"]) == (2, 1)
    assert "sub-02_task-a: no column" in json.dumps(facts["problems"])


def test_a_file_of_labels_that_is_passed_over_is_named(tmp_path):
    write_edf(tmp_path / "anna/a.edf", {"T3": noise(10)}, annotations=[(1, 3, "seizure")])
    (tmp_path / "anna/a.evt").write_text("5 seizure\n")
    assert "a.evt" in edge("inspect", tmp_path).out


@pytest.mark.parametrize("other", ["åsa", "A\u030asa", "Åsa.", " ÅSA"])
def test_one_person_under_two_spellings_is_joined(tmp_path, other):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", {"T3": noise(10)})
    table = f"file,patient,onset,end,grade\na.edf,Åsa,1,3,x\nb.edf,{other},,,y\n"
    (tmp_path / "labels.csv").write_text(table, "utf-8")
    facts = edge_json("inspect", tmp_path)
    assert facts["patient_count"] == 1
    assert len(facts["problems"]) == 2
    assert any("grade" in problem for problem in facts["problems"])


def test_chb_mits_headers_date_a_file_that_the_summary_would_misplace(tmp_path):
    shutil.copytree(
        real("layouts/chbmit"), tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    before = {entry.path: entry.start_s for entry in open_dataset(tmp_path).entries}
    last = max(tmp_path.rglob("*.edf"))
    data = bytearray(last.read_bytes())
    later = datetime.strptime(data[168:176].decode(), "%d.%m.%y") + timedelta(days=2)
    data[168:176] = f"{later:%d.%m.%y}".encode()
    last.write_bytes(data)
    moved = {e.path: e.start_s - before[e.path] for e in open_dataset(tmp_path).entries}
    assert moved[last] == 2 * 86400
    assert not any(move for path, move in moved.items() if path < last)


def siena_list(name, file_start, file_end, start, end):
    return (
        f"Seizure n 3\nFile name: {name}\nRegistration start time: {file_start}\n"
        f"Registration end time: {file_end}\nSeizure start time: {start}\nSeizure end time: {end}\n"
    )


@pytest.mark.parametrize(
    ("listed", "right", "words"),
    [
        (("PN14-3.edf", "16.17.45", "06.57.40", "21.10.05", "21.10.46"), (6740, 6781), "19.17.45"),
        (("PN00-3.edf", "18.15.44", "18.57.13", "18.28.29", "19.29.29"), (765, 825), "18.29.29"),
    ],
)
def test_sienas_known_slips_are_corrected_and_listed(tmp_path, listed, right, words):
    (tmp_path / f"Seizures-list-{listed[0][:4]}.txt").write_text(siena_list(*listed))
    dataset = open_dataset(tmp_path)
    [seizure] = dataset.entries[0].seizures
    assert (seizure.onset_s, seizure.end_s) == right
    assert words in dataset.problems[0]


def test_sienas_header_is_trusted_over_its_list(tmp_path):
    write_edf(tmp_path / "PN09-1.edf", {"T3": noise(2)}, starttime=time(11, 0, 0))
    listed = siena_list("PN09-1.edf", "10.00.00", "12.00.00", "11.01.00", "11.02.00")
    (tmp_path / "Seizures-list-PN09.txt").write_text(listed)
    dataset = open_dataset(tmp_path)
    assert dataset.entries[0].seizures[0].onset_s == 60
    assert "by its header" in dataset.problems[0]


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(tmp_path):
    (tmp_path / "labels.csv").write_text("onset,end,file\n# a note\n#REF!,40,a.edf\n")
    write_edf(tmp_path / "a.edf", {"C3": noise(60)})
    with pytest.raises(EdgeError, match="line 3"):
        open_dataset(tmp_path)
