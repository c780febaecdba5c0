"""What the host makes of a folder of clips: each event once, fair comparisons and true rates."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.api.device_log import read_log
from edge.native.runtime import data_of, model_from
from edge.recordings.wear import read_wear
from nights.wearable import Surroundings, wearables_model
from nights.wearing import connect
from support.chips import MODEL
from support.cli import edge as command
from support.cli import edge_json, refusal, said
from support.data import ROOT
from support.models import background
from support.wearer import night, press, write_night

BUILT_IN = data_of(edge.load_model(MODEL))
RENAMED = model_from(replace(BUILT_IN, levels=replace(BUILT_IN.levels, hold_frames=9999)))
"""It has another id, and the same frames in any warning of under half an hour."""


def fetch(wearable, at_s, folder):
    wearable.run_until(at_s)
    return read_log(connect(wearable), folder)


def named(log, name):
    return [event for event in log.events if event.event == name]


def reviewed(folder, model=MODEL):
    return edge_json("review", model, folder, "-o", folder.parent / "page.html", "--force")


def warnings_in(folder):
    return [event for event in reviewed(folder)["events"] if event["level"] == "warning"]


def as_release_1_3_wrote_it(folder):
    for path in folder.glob("*.board.json"):
        stored = json.loads(path.read_text())
        del stored["clock"]
        path.write_text(json.dumps(stored))


@pytest.mark.parametrize(("count", "apart_s"), [(11, 60), (6, 105)])
@pytest.mark.parametrize("has_clocks", [True, False])
@pytest.mark.parametrize("is_dated", [True, False])
def test_each_seizure_of_a_cluster_has_its_eeg_and_is_listed_once(
    wearing, tmp_path, count, apart_s, has_clocks, is_dated
):
    onsets_s = range(100, 100 + count * apart_s, apart_s)
    wearable = wearing(night(1400, onsets_s, size=60))
    wearable.run_until(1350)
    if not is_dated:
        wearable.stay_off_until(1351)
    log = fetch(wearable, 1360, folder := tmp_path / "anna")
    if not has_clocks:
        as_release_1_3_wrote_it(folder)
    assert (len(named(log, "warning")), log.lost_clips) == (count, 0)
    assert len(log.clips) > 1
    events = warnings_in(folder)
    assert len(events) == count
    for event in events:  # each is where its own file has it
        own = edge.run(MODEL, event["file"]).events
        assert any(0 <= each.onset_s - event["onset_s"] < 20 for each in own)
    result = edge.evaluate(MODEL, folder)
    assert (result.false_warnings, result.clip_warnings, result.lost_warnings) == (count, count, 0)
    facts = edge_json("inspect", folder)
    assert facts["file_count"] == len(log.clips)
    assert facts["duration_s"] < onsets_s[-1] + 80


@pytest.fixture
def pressed_later(wearing, tmp_path):
    """One warning, in two clips."""
    wearable = wearing(night(400, [100], size=60))
    press(wearable, 190)
    log = fetch(wearable, 300, tmp_path / "anna")
    assert len(log.clips) == 2
    return [clip.file for clip in log.clips]


def test_a_warning_and_a_later_press_are_one_event_however_the_clips_are_given(
    pressed_later, tmp_path
):
    [event] = reviewed(tmp_path / "anna")["events"]
    assert (event["level"], event["mark"]) == ("warning", "not a seizure")
    for given in ([tmp_path / "anna"], pressed_later, pressed_later[::-1]):
        assert edge.evaluate(MODEL, *given).false_alarms == 1
    page = tmp_path / "page.html"
    asked = edge_json(
        "review", MODEL, tmp_path / "anna", "-o", page, "--force", "--at", f"{pressed_later[1]}@80"
    )
    assert [(e["file"], e["onset_s"]) for e in asked["events"]][1] == (pressed_later[1], 80)


def test_a_seizure_that_is_labelled_in_both_clips_is_one(pressed_later, tmp_path):
    rows = [f"{pressed_later[0]},anna,70,110", f"{pressed_later[1]},anna,0,20"]
    (table := tmp_path / "labels.csv").write_text("\n".join(["file,patient,onset,end", *rows]))
    result = edge.evaluate(MODEL, table)
    assert (result.seizure_count, result.seizures_found, result.false_alarms) == (1, 1, 0)
    assert edge.personalize(MODEL, table).seizure_count == 1


def test_clips_that_share_only_lost_signal_are_joined_by_their_clock_alone(wearing, tmp_path):
    wearable = wearing(background(900))
    wearable.run_until(20)
    wearable.surround(Surroundings(lead_is_off=True))
    for at_s in (100, 150, 500):
        wearable.run_until(at_s)
        for is_down in (True, False):
            wearable.surround(Surroundings(lead_is_off=True, button_is_down=is_down))
            wearable.run_until(wearable.now_s + 0.3)
    wearable.run_until(600)
    wearable.stay_off_until(601)
    log = fetch(wearable, 610, folder := tmp_path / "anna")
    assert len(log.clips) == 3
    assert reviewed(folder)["file_count"] == 2
    as_release_1_3_wrote_it(folder)
    assert reviewed(folder)["file_count"] == 3


@pytest.mark.parametrize("has_clocks", [True, False])
def test_the_same_eeg_at_another_time_is_another_event(wearing, tmp_path, has_clocks):
    wearable = wearing(np.tile(background(15), 50))
    for at_s in (100, 400):
        press(wearable, at_s)
    fetch(wearable, 500, folder := tmp_path / "anna")
    if not has_clocks:
        as_release_1_3_wrote_it(folder)
    assert reviewed(folder)["file_count"] == 2


@pytest.fixture
def released(tmp_path):
    """Folders that release 1.3 fetched from its own firmware."""
    shutil.unpack_archive(ROOT / "tests/samples/clips-1.3.tar.xz", tmp_path)
    return tmp_path


def test_a_folder_from_1_3_has_each_warning_once_and_no_verdict_on_a_suspect(released):
    """The button was pressed 30 s after the first warning, and in the second's suspect."""
    events = reviewed(folder := released / "overlapping")["events"]
    assert [(e["level"], e["mark"], e["duration_s"]) for e in events] == [
        ("warning", "not a seizure", 54.5),
        ("warning", "unsure", 54),
    ]
    result = edge.evaluate(MODEL, folder)
    assert (result.hours, result.lost_warnings) == (pytest.approx(0.08), None)
    assert "from release 1.3" in said("evaluate", MODEL, folder)


def test_a_clip_that_differs_only_by_the_corrected_alarm_says_so(released):
    [path] = (released / "flicker").glob("*.bdf")
    for words in (("run", MODEL, path), ("evaluate", MODEL, path.parent)):
        assert "needs updating" in said(*words)
        assert "changed" not in said(*words)
    data = bytearray(path.read_bytes())
    data[768 + 10 * (750 + 192) + 301] ^= 0x10
    path.write_bytes(data)
    assert "needs updating" not in said("run", MODEL, path)
    assert "changed" in said("run", MODEL, path)
    assert math.isnan(edge.evaluate(MODEL, path.parent).false_alarms_per_day)


def test_a_press_during_a_suspect_is_no_verdict(wearing, tmp_path):
    frames = wearables_model().run(
        wearables_model().to_counts(signal := night(300, [100], size=60))
    )
    [(suspect_s, length_s)], [(warning_s, _)] = frames.suspects(), frames.events()
    assert suspect_s + 1 < warning_s
    press(wearable := wearing(signal), suspect_s + 0.6)
    log = fetch(wearable, 250, folder := tmp_path / "anna")
    assert [(event.event, event.marked_false) for event in log.events[1:]] == [
        ("felt seizure", False),
        ("warning", False),
    ]
    [event] = reviewed(folder)["events"]
    assert (event["level"], event["mark"], event["duration_s"]) == ("warning", "unsure", length_s)
    assert edge.evaluate(MODEL, folder).false_alarms == 0


def test_a_clip_replays_if_the_step_returns_to_0_in_its_first_frame(wearing, tmp_path):
    wearable = wearing(night(300, [100]))
    connect(wearable).set_sensitivity(-2)
    wearable.run_until(30.2)
    connect(wearable).set_sensitivity(0)
    [clip] = fetch(wearable, 250, tmp_path).clips
    assert json.loads(next(tmp_path.glob("*.board.json")).read_text())["steps"] == []
    assert edge.run(MODEL, clip.file).as_on_the_board


@pytest.fixture(scope="module")
def six_hours(wearing, tmp_path_factory):
    """With weak rhythms, of which the most sensitive step warns of more than the usual one."""
    signal = background(6 * 3600 + 60)
    for number, size in enumerate(np.linspace(14, 26, 12)):
        own = night(100, [30], number, size) - background(100, seed=number)
        signal[250 * (600 + 1700 * number) :][: len(own)] += own
    connect(wearable := wearing(signal)).set_sensitivity(2)
    return fetch(wearable, 6 * 3600, folder := tmp_path_factory.mktemp("anna")), folder


def test_the_same_model_under_another_id_gains_nothing(six_hours):
    log, folder = six_hours
    result = edge.evaluate(RENAMED, folder, against=MODEL)
    assert result.false_alarms == result.against.false_alarms == len(named(log, "warning"))
    assert (result.false_alarms_gained, result.false_alarms_lost) == ([], [])
    assert "cannot show another's new false alarms" in str(result)
    assert edge.evaluate(MODEL, folder, sensitivity=-1).false_alarms < result.false_alarms
    for clip in log.clips:
        frames = [edge.run(model, clip.file).frames.records for model in (MODEL, RENAMED)]
        np.testing.assert_array_equal(*frames)


def test_a_model_with_other_stages_takes_the_boards_baseline(six_hours):
    """So it is learning for fewer frames."""
    file = six_hours[0].clips[0].file
    afresh = edge.run("builtin:scalp-v2", edge.read_recording(file))
    assert afresh.frames.records["curve"][:, 0].sum() == 19
    assert edge.run("builtin:scalp-v2", file).frames.records["curve"][:, 0].sum() == 5


def test_the_boards_own_rate_is_by_the_hours_that_it_watched(six_hours):
    log, folder = six_hours
    per_day = 4 * len(named(log, "warning"))
    result = edge.evaluate(MODEL, folder, max_false_alarms_per_day=per_day + 1)
    assert result.false_alarms_per_day == pytest.approx(per_day, rel=0.01)
    assert result.failed == []
    assert "The board ran at sensitivity 2." in said("evaluate", MODEL, folder)
    assert edge.evaluate(MODEL, folder, max_false_alarms_per_day=per_day - 1).failed


def test_nothing_else_has_a_rate_or_passes_a_limit(six_hours, tmp_path):
    log, folder = six_hours
    shutil.copytree(folder, unlogged := tmp_path / "anna")
    (unlogged / "worn.json").unlink()
    for model, data, step in (
        (RENAMED, folder, 0),
        (MODEL, folder, -1),
        (MODEL, log.clips[0].file, 0),
        (MODEL, unlogged, 0),
    ):
        result = edge.evaluate(model, data, sensitivity=step, max_false_alarms_per_day=1e5)
        assert math.isnan(result.false_alarms_per_day)
        assert math.isnan(result.suspect.false_alarms_per_day)
        assert "no rate" in result.failed[0]
        assert "a day" not in str(result)
        assert "nan" not in str(result).replace("anna", "")
    budget = ("--max-false-alarms-per-day", 5, "-o", tmp_path / "new.edge")
    assert "no rate" in refusal("calibrate", "builtin:scalp-v2", folder, *budget)


def test_calibrating_on_clips_takes_those_hours_and_never_loosens(six_hours):
    for per_day in (100, 1000):
        result = edge.calibrate(MODEL, six_hours[1], max_false_alarms_per_day=per_day)
        assert result.hours == pytest.approx(6, abs=0.02)
        assert not result.changed
    assert edge.calibrate(MODEL, six_hours[1], max_false_alarms_per_day=1).changed


def test_a_warning_with_no_eeg_is_counted_and_flatters_no_rate(six_hours, tmp_path):
    shutil.copytree(six_hours[1], folder := tmp_path / "anna")
    whole = edge.evaluate(MODEL, folder)
    (folder / whole.false_alarm_events[0].file).unlink()
    result = edge.evaluate(MODEL, folder)
    assert (result.false_alarms, result.lost_warnings) == (whole.false_alarms - 1, 1)
    assert result.false_alarms_per_day == pytest.approx(whole.false_alarms_per_day)
    assert reviewed(folder)["lost_warnings"] == 1


def test_a_cluster_that_gives_way_is_counted_warning_by_warning(wearing, tmp_path):
    wearable = wearing(night(6000, range(100, 400, 60), size=60))
    for at_s in range(600, 5900, 100):
        press(wearable, at_s)
        if read_log(connect(wearable)).lost_clips:
            break
    log = fetch(wearable, at_s + 30, folder := tmp_path / "anna")
    assert log.lost_important_clips == len(named(log, "warning")) == 5
    assert reviewed(folder)["lost_warnings"] == 5


def test_a_power_cut_that_takes_a_warnings_eeg_is_counted(wearing, tmp_path):
    [(onset_s, _)] = edge.run(MODEL, (signal := night(400, [100]), 250)).frames.events()
    (wearable := wearing(signal)).run_until(onset_s + 0.2)
    wearable.stay_off_until(200)
    log = fetch(wearable, 210, tmp_path)
    assert (len(named(log, "warning")), log.lost_important_clips) == (1, 1)


def test_events_that_were_fetched_elsewhere_or_are_still_to_come_are_not_lost(wearing, tmp_path):
    wearable = wearing(night(600, [100, 400]))
    assert fetch(wearable, 300, tmp_path / "first").lost_clips == 0
    assert fetch(wearable, 420, tmp_path / "second").lost_clips == 0


def test_hours_add_up_over_fetches_erases_and_runs_with_no_date(wearing, tmp_path):
    def hours():
        stored = json.loads((tmp_path / "worn.json").read_text())
        return sum(worn for worn, _ in stored["days"].values()), stored["undated"][0]

    first, second = (wearing(background(9000)) for _ in range(2))
    for _ in range(2):
        fetch(first, 3600, tmp_path)
        assert hours() == pytest.approx((1, 0), abs=0.01)
    second.run_until(3700)
    second.stay_off_until(3701)
    fetch(second, 3701 + 1800, tmp_path)
    assert hours() == pytest.approx((1.5, 1), abs=0.01)
    fetch(first, 7200, tmp_path)
    assert hours() == pytest.approx((2.5, 1), abs=0.01)


@pytest.mark.parametrize(("known", "worn", "counts_all"), [(1, 2, True), (0.3, 2.3, False)])
def test_hours_from_1_3_are_added_to_unless_they_are_this_logs(
    wearing, tmp_path, known, worn, counts_all
):
    (wearable := wearing(background(7300))).run_until(7200)
    first = read_log(connect(wearable)).days[0]
    hours = [known, known if counts_all else 0.2]
    (tmp_path / "worn.json").write_text(json.dumps({"format": 1, "days": {first.date: hours}}))
    fetch(wearable, 7200, tmp_path)
    wear = read_wear(tmp_path)
    assert sum(hours for hours, _ in wear.days.values()) == pytest.approx(worn, abs=0.01)
    assert wear.counts_all == counts_all


def test_a_folder_from_1_3_with_a_clip_missing_has_no_rate(released):
    next(released.glob("overlapping/*clip2.bdf")).unlink()
    assert "give no rate: some are missing" in said("evaluate", MODEL, released / "overlapping")


def test_hours_that_another_model_watched_in_silence_give_no_rate(pressed_later, wearing, tmp_path):
    device = connect(wearing(background(10)))
    device.status = replace(device.status, model_id=1)
    read_log(device, tmp_path / "anna")
    assert "watched by another model" in said("evaluate", MODEL, tmp_path / "anna")


def test_copies_of_clips_are_told_of(released):
    shutil.copytree(folder := released / "overlapping", released / "flicker/backup")
    assert "is a copy of" in said("evaluate", MODEL, released)
    next(folder.glob("*.board.json")).unlink()
    assert "has no .board.json" in said("evaluate", MODEL, folder)


def test_a_miss_within_a_cluster_fails_the_limit(tmp_path):
    labels = [(100, 40, "seizure"), (225, 20, "seizure")]
    path = write_night(tmp_path / "night.edf", 400, [100], annotations=labels)
    result = edge.evaluate(MODEL, path, min_sensitivity=1)
    assert result.sensitivity == 1
    assert "as labelled it finds 1 of 2" in result.failed[0]


@pytest.mark.parametrize("text", ['{"days": {"2026-01-01": [1, NaN]}}', '{"days": 3}', "["])
def test_damaged_hours_are_refused(released, text):
    (released / "overlapping/worn.json").write_text(text)
    assert "worn.json is damaged" in refusal("evaluate", MODEL, released / "overlapping")


@pytest.mark.long
def test_training_on_clips_warns_of_their_budget(pressed_later, tmp_path):
    labels = [(onset_s, 40, "seizure") for onset_s in (200, 400)]
    for seed, name in enumerate(("anna", "ben", "cleo", "dan")):
        write_night(tmp_path / name / "night.edf", 600, (200, 400), seed, annotations=labels)
    result = command("train", tmp_path, "--task", "detect", "--folds", 2, "-o", tmp_path / "run")
    assert result.status == 0, result.err
    assert "hold only its events" in result.err
