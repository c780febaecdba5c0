"""The page of `edge review`, in a real browser, through to the table that it saves."""

import csv
import datetime
import json
import os
import re
import shutil
import subprocess
import sys

import edfio
import numpy as np
import pytest

import edge
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, real
from support.files import write_edf
from support.manual import commands
from support.review import MODEL, marks_in, opened, press, save, type_into
from support.wearer import night, write_night


def test_marks_outlive_a_reload_and_the_saved_table_is_used(page, tmp_path):
    recording = write_night(tmp_path / "anna/night.edf", 1500, [200, 600, 1000])
    calm = write_night(tmp_path / "anna/calm.edf", 300, seed=1)
    events = edge_json("review", MODEL, recording, calm, "-o", tmp_path / "a.html")["events"]
    suspects = edge_json("run", MODEL, recording)["suspects"]
    assert [e["onset_s"] for e in events] == [e["onset_s"] for e in suspects]
    assert [e["level"] for e in events] == ["warning"] * 3
    assert edge_json("evaluate", MODEL, recording, calm)["false_alarms"] == 3

    page.goto((tmp_path / "a.html").as_uri())
    press(page, "s", "[", "[", ",", "j", "u")
    page.click("#next")
    page.click("text=Not a seizure")
    page.reload()
    assert page.inner_text("#progress") == "3 of 3 events marked."
    table = save(page, tmp_path / "elsewhere/labels.csv")

    marked, _ = edge.open_dataset(table).entries
    [seizure], first = marked.seizures, events[0]
    assert (seizure.onset_s, seizure.end_s) == (
        first["onset_s"] - 2,
        first["onset_s"] + first["duration_s"] - 1,
    )
    scores = command("evaluate", MODEL, table, "--json")
    [only] = json.loads(scores.out)["caveats"]
    assert "too few for a rate" in only
    scores = edge_json("evaluate", MODEL, table)
    assert (scores["seizures_found"], scores["seizure_count"]) == (1, 1)
    assert [round(e["onset_s"], -2) for e in scores["false_alarm_events"]] == [1000]
    assert scores["hours"] * 3600 == pytest.approx(1800 - events[1]["duration_s"])
    again = edge_json("review", MODEL, table, "-o", tmp_path / "b.html")["events"]
    assert [e["mark"] for e in again] == ["seizure", "unsure", "not a seizure"]


def test_the_eeg_and_the_evidence_are_those_of_the_whole_run(page, tmp_path):
    path, channel = real("scalp/temporal-seizure.edf"), ("--channel", "T3-T5")
    [event] = edge_json("review", MODEL, path, *channel, "-o", tmp_path / "a.html")["events"]
    assert (event["level"], event["mark"], event["onset_s"]) == ("warning", "seizure", 163.39)
    assert (tmp_path / "a.html").stat().st_size < 2_000_000
    page.goto((tmp_path / "a.html").as_uri())
    shown, view = page.evaluate("[excerptOf(view), {...view, recording: 0}]")
    frames = edge.run(MODEL, path, channel="T3-T5").frames[2 * shown["start"] :]
    np.testing.assert_allclose(shown["evidence"], frames.running_mean[:180], atol=0.01)
    eeg = edge.read_recording(path, channel="T3-T5").microvolts[100 * shown["start"] :]
    assert np.corrcoef(shown["eeg"][::32], eeg[:9000:25])[0, 1] > 0.9
    assert view["start"] == 163 - 30

    before = page.locator("canvas").screenshot()
    press(page, "+", "i", "ArrowRight")
    changed = page.evaluate("({...view, recording: 0})")
    assert (changed["width"], changed["barUv"] < view["barUv"]) == (30, True)
    assert page.locator("canvas").screenshot() != before


def test_marks_on_clips_that_overlap_go_to_the_files_that_hold_them(page, tmp_path):
    shutil.unpack_archive(ROOT / "tests/samples/clips-1.3.tar.xz", tmp_path)
    edge_json("review", MODEL, tmp_path / "overlapping", "-o", tmp_path / "review.html")
    page.goto((tmp_path / "review.html").as_uri())
    press(page, "j", "s")
    with (table := save(page, tmp_path / "labels.csv")).open(encoding="utf-8-sig") as file:
        rows = [(row["file"][-9:], row["onset"], row["review"]) for row in csv.DictReader(file)]
    assert rows == [
        ("clip1.bdf", "44", "not a seizure"),
        ("clip2.bdf", "", ""),
        ("clip3.bdf", "70", "seizure"),
    ]
    result = edge.evaluate(MODEL, table)
    assert (result.seizure_count, result.seizures_found, result.clip_warnings) == (1, 1, 2)
    assert result.hours == pytest.approx(0.08)


def test_a_seizure_that_raised_nothing_can_be_looked_at_and_added(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 3600, [200]))
    onset = page.input_value("#onset")
    for wrong in ("0:50:00", "soon", "9:00:00"):
        type_into(page, "#onset", wrong)
        assert "Nothing was changed" in page.inner_text("#message")
        assert page.input_value("#onset") == onset
    type_into(page, "#goto", "0:50:00")
    assert page.evaluate("excerptOf(view).absent.length") == 0
    press(page, "s", "a")
    type_into(page, "#end", "3045.5")
    press(page, "[", "u", "z")
    assert "0:49:59 added · seizure" in page.inner_text("#events")
    assert marks_in(save(page, tmp_path / "a.csv")) == [["2999", "3045.5", "seizure"]]


def test_a_click_after_typing_is_not_swallowed(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 800, [200, 600]))
    for target in ("#next", "#events button >> nth=1"):
        press(page, "k", "s")
        page.fill("#onset", "190" if target == "#next" else "180")
        page.click(target, delay=30)
        press(page, "n")
        assert [row[2] for row in marks_in(save(page, tmp_path / "a.csv"))] == [
            "seizure",
            "not a seizure",
        ]
    assert marks_in(tmp_path / "a.csv")[0][0] == "180"
    page.fill("#onset", "soon")
    page.click("text=Unsure", delay=30)
    assert "Nothing was changed" in page.inner_text("#message")
    assert page.get_attribute("[data-mark=unsure]", "aria-pressed") == "true"


def test_discarding_asks_and_can_be_undone_and_no_download_counts_as_saved(browser, tmp_path):
    page, answers = browser.new_page(accept_downloads=False), ["accept", "dismiss"]
    page.on("dialog", lambda dialog: getattr(dialog, answers.pop())())
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 800, [200, 600]))
    assert not page.is_visible("#unsaved")
    press(page, "s", "j", "n")
    page.click("#save")
    page.reload()
    for marked in (2, 0):
        page.click("#discard")
        assert page.inner_text("#progress") == f"{marked} of 2 events marked."
    press(page, "z")
    assert "lacks 2 changes" in page.inner_text("#unsaved")


def test_no_key_reaches_an_event_that_was_not_meant(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 1200, [200, 400]))
    page.focus("#filter")
    press(page, "u", "Enter")
    assert page.inner_text("#progress") == "0 of 2 events marked."
    press(page, "s")
    type_into(page, "#goto", "390")
    press(page, "e")
    type_into(page, "#goto", "900")
    press(page, *["ArrowRight"] * 9, "a")
    assert "out of sight" in page.inner_text("#message")
    type_into(page, "#goto", "800")
    press(page, "a", "a")
    assert "there already" in page.inner_text("#message")
    type_into(page, "#end", "800.004")
    assert "at least 0.5 s" in page.inner_text("#message")
    assert [row[1:] for row in marks_in(save(page, tmp_path / "a.csv"))] == [
        ["390", "seizure"],
        ["830", "seizure"],
    ]
    page.reload()
    press(page, "j", "j")
    page.click("text=Remove")
    assert page.inner_text("#progress") == "1 of 2 events marked."


def test_marks_that_overlap_are_refused_and_an_alarm_within_a_seizure_counts_once(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 700, [200, 400]))
    press(page, "j", "s", "k", "s")
    type_into(page, "#end", "460")
    assert "would overlap the marked event" in page.inner_text("#message")
    press(page, "j", "c", "k")
    type_into(page, "#end", "460")
    assert page.inner_text("#progress") == "1 of 1 events marked."
    assert "1 confirmed seizure and 0 unconfirmed" in page.inner_text("#totals")


@pytest.mark.parametrize("date", ["2026-03-01", None])
def test_times_are_those_of_the_wall_clock(page, tmp_path, date):
    day = date and edfio.Recording(startdate=datetime.date.fromisoformat(date))
    header = {"recording": day, "starttime": datetime.time(23, 50)}
    opened(page, tmp_path, write_edf(tmp_path / "a.edf", {"T3": night(1500)}, 250, **header))
    for text in ("23:55", "0:05:30.5", "+0:22:00", *(["2026-03-02 00:01"] if date else [])):
        type_into(page, "#goto", text)
        press(page, "a")
    assert ("2026-03-02 " if date else "") + "00:05:30 added" in page.inner_text("#events")
    for wrong, words in (("22:40", "This recording lasts from"), ("23.58", "Write a time of day")):
        type_into(page, "#goto", "23:52")
        type_into(page, "#goto", wrong)
        assert words in page.inner_text("#message")
        press(page, "a")
    table = save(page, tmp_path / "saved/labels.csv")
    assert [row[0] for row in marks_in(table)] == [
        "300",
        *(["660"] if date else []),
        "930.5",
        "1320",
    ]
    assert "23:00\t1\t0\t0" in opened(page, tmp_path, table).inner_text("#hours")
    if date:
        at = ("--at", "2026-03-02T00:10", "-o", tmp_path / "b.html")
        assert edge_json("review", MODEL, tmp_path / "a.edf", *at)["events"][0]["onset_s"] == 1200


def test_a_date_leads_to_the_night_that_holds_it(page, tmp_path):
    for day in (1, 2):
        date = edfio.Recording(startdate=datetime.date(2026, 3, day))
        signals = {"T3": night(200, seed=day)}
        write_edf(tmp_path / f"anna/{day}.edf", signals, 250, recording=date)
    type_into(opened(page, tmp_path, tmp_path / "anna"), "#goto", "2026-03-02 00:01")
    press(page, "a")
    assert [
        e.seizures[:1] != () for e in edge.open_dataset(save(page, tmp_path / "t.csv")).entries
    ] == [False, True]


def test_a_new_recording_beside_the_table_is_reviewed_and_other_commands_name_it(page, tmp_path):
    folder = write_night(tmp_path / "anna/first.edf", 400, [200]).parent
    press(opened(page, tmp_path, folder), "s")
    table = save(page, folder / "labels.csv")
    new = write_night(folder / "second.edf", 400, [200], seed=1)
    (folder / "diary.txt").write_text("Slept well.")
    for given in (folder, shutil.copy(table, tmp_path)):
        assert "leaves out second.edf." in command("evaluate", MODEL, given).err
    for given in ([folder], [folder, new]):
        assert opened(page, tmp_path, *given).inner_text("#progress") == "1 of 2 events marked."
    save(page, table)
    assert "leaves out" not in command("evaluate", MODEL, folder).err


def test_a_click_moves_only_the_cursor_and_a_zoom_keeps_its_place(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 400, [200]))
    before = [page.input_value(box) for box in ("#onset", "#end")]
    page.click("canvas", position={"x": 800, "y": 100})
    assert [page.input_value(box) for box in ("#onset", "#end")] == before
    place = "(view.cursor - view.start) / view.width"
    across = page.evaluate(place)
    press(page, "i", "i", "o", "e")
    assert page.evaluate(place) == pytest.approx(across, abs=0.04)
    assert page.input_value("#end") == page.input_value("#goto") != before[1]


def test_missed_means_what_it_does_in_evaluate_and_can_be_filtered(page, tmp_path):
    siena = real("scalp-seizures/siena")
    missed = edge_json("evaluate", MODEL, siena)["missed_seizures"]
    opened(page, tmp_path, siena)
    page.select_option("#filter", "missed seizures")
    assert page.locator("#events button").count() == len(missed) > 0
    assert "missed because the model did not take this EEG" in page.inner_text("#why")
    assert MODEL in page.inner_text("body") and re.search(
        r"channel \w+-\w+", page.inner_text("#title")
    )


def test_any_name_rate_and_unit_come_back_from_the_table(page, tmp_path):
    names = ["back\\slash.csv", "new\nline.csv", os.fsdecode(b"caf\xe9.csv")]
    for name in names:
        np.savetxt(tmp_path / name, night(200, [100]) / 1000, "%.5f")
    opened(page, tmp_path, *(tmp_path / name for name in names), "--rate", 250, "--unit", "mV")
    table = save(page, tmp_path / "saved/labels.csv")
    assert [entry.path.name for entry in edge.open_dataset(table).entries] == names
    assert edge_json("evaluate", MODEL, table)["false_alarms"] == 3


def test_one_file_under_two_paths_counts_once_and_contradictions_are_told(tmp_path):
    path = write_night(tmp_path / "a.edf", 100)
    rows = ["file,onset,end,review", "a.edf,10,40,seizure", f"{path},20,50,not a seizure"]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    facts = edge_json("inspect", os.path.relpath(tmp_path / "labels.csv"))
    assert facts["file_count"] == 1 and "marked both as a seizure" in facts["problems"][0]
    write_night(tmp_path / "anna/new\nline.edf", 10)
    assert edge_json("inspect", tmp_path / "anna")["file_count"] == 1


def test_beyond_the_pages_size_it_says_which_eeg_it_lacks(page, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.report.review_eeg.WHOLE_HOURS", 0)
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 1200, [200]))
    assert "--at" in page.inner_text("main") and page.evaluate("excerptOf(view).absent") == []
    type_into(page, "#goto", "900")
    assert page.evaluate("excerptOf(view).absent") == [870, 900]


def test_a_time_can_be_asked_for(tmp_path):
    flags = (write_night(tmp_path / "a.edf", 300), "-o", tmp_path / "a.html", "--at")
    assert "no time in that recording" in refusal("review", MODEL, *flags, "0:50:00")
    assert "lies in 0 recordings" in refusal("review", MODEL, *flags, "2026-03-01T22:40")
    [event] = edge_json("review", MODEL, *flags, "a.edf@2:00")["events"]
    assert (event["onset_s"], event["mark"]) == (120, "")


def test_a_seizure_that_was_missed_is_an_event(tmp_path):
    path = write_night(tmp_path / "a.edf", 300, annotations=[(100, 20, "seizure")])
    [event] = edge_json("review", MODEL, path, "-o", tmp_path / "a.html")["events"]
    assert (event["level"], event["onset_s"], event["duration_s"]) == ("missed", 100, 20)
    assert "did not stand out" in event["why"]


def test_names_stay_text_on_the_page_and_in_a_spreadsheet(page, tmp_path):
    patient, name = "=1+1</script><img src=x onerror=alert(1)>", '<b>a",b.edf'
    write_night(tmp_path / name, 400, [200])
    quoted = name.replace('"', '""')
    (tmp_path / "in.csv").write_text(f'file,patient,onset,end\n"{quoted}",{patient},,\n')
    edge_json("review", MODEL, tmp_path / "in.csv", "-o", tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert page.locator("img, b").count() == 0
    assert f"{name} ({patient})" in page.inner_text("#title")
    table = save(page, tmp_path / "saved/labels.csv")
    assert f'"\'{patient}"' in table.read_text()
    [entry] = edge.open_dataset(table).entries
    assert (entry.patient, entry.path) == (patient, tmp_path / name)


def test_a_page_with_no_event_says_so_and_still_saves_its_background(page, tmp_path):
    edge_json("review", MODEL, write_night(tmp_path / "a.edf", 60), "-o", tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert page.is_visible("#empty")
    assert len(edge.open_dataset(save(page, tmp_path / "labels.csv")).entries) == 1


@pytest.mark.long
def test_500_events_open_with_only_the_first_decoded(page, tmp_path):
    path = write_edf(tmp_path / "a.edf", {"T3": np.tile(night(150, [60]), 500)}, 250)
    assert len(edge_json("review", MODEL, path, "-o", tmp_path / "a.html")["events"]) == 500
    assert (tmp_path / "a.html").stat().st_size < 30_000_000
    page.goto((tmp_path / "a.html").as_uri())
    page.locator("#events button").last.click()
    assert page.inner_text("#title").startswith("500. warning")


def test_bad_input_is_refused_and_writes_nothing(tmp_path):
    path = write_night(tmp_path / "a.edf", 60)
    assert ".html" in refusal("review", MODEL, path, "-o", path, "--force")
    assert "clips" in refusal("review", MODEL, real("bonn"), "-o", tmp_path / "a.html")
    (tmp_path / "t.csv").write_text("file,onset,end,review\na.edf,1,2,unsure\na.edf,5,9,unsrue\n")
    assert "line 3" in refusal("review", MODEL, tmp_path / "t.csv", "-o", tmp_path / "a.html")
    assert {file.name for file in tmp_path.iterdir()} == {"a.edf", "t.csv"}


@pytest.mark.long
def test_the_manual_leads_a_real_seizure_from_the_wearable_round_to_a_personal_model(
    page, tmp_path, monkeypatch
):
    shutil.copy(real("scalp/temporal-seizure.edf"), tmp_path)
    monkeypatch.chdir(tmp_path)
    firmware, *steps = commands(ROOT / "docs/wearer.md")
    firmware[firmware.index("--port") + 1] = "0"
    words = [sys.executable, "-m", "edge", *firmware, "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as board:
        try:
            url = json.loads("".join(iter(board.stdout.readline, "}\n")) + "}")["url"]
            for words in (words for words in steps if words[0] != "record"):
                result = command(*(url if word.startswith("socket:") else word for word in words))
                assert result.status == 0, (words, result)
                if words[0] == "review":
                    assert "the very frames" in result.err
                    page.goto((tmp_path / "review.html").as_uri())
                    page.select_option("#filter", "warnings")
                    press(page, "s")
                    save(page, tmp_path / "labels.csv")
                if words[0] == "personalize":
                    assert "It learnt from 1 seizure" in result.out
                if words[0] == "verify":
                    assert re.search(r"[1-9]\d* inferences, 0 mismatches", result.out)
        finally:
            board.terminate()
    assert {"log", "review", "evaluate", "personalize", "upload", "verify"} <= {w[0] for w in steps}
