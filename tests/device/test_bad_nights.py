"""The whole path from the electrodes to the carer, through tools/nights."""

from functools import partial

import numpy as np
import pytest

from edge.api.device_log import read_log
from edge.device.radio import scanner, watcher
from edge.recordings.datasets import overlaps
from nights import quick
from nights.carer import listen
from nights.eeg import night_eeg
from nights.emulated import Emulated
from nights.flash import KINDS
from nights.night import run_night
from nights.plan import Fault, Kind, Plan, deal
from nights.promises import HELD, LOST_TO_RESET, RANG, RANG_THROUGH_LOSSES, WARNINGS
from nights.quick import Quick
from nights.wearable import PowerFails, Surroundings
from nights.wearing import connect, read_entries, wear
from support.chips import plant_fault
from support.costs import page_figures

KNOWN = {
    "a flicker": [Fault(Kind.LEAD_OFF, 100, 0.2, 40, 10)],
    "a reset in a seizure": [Fault(Kind.RESET, 63, 0)],
    "restarts": [Fault(Kind.RESET, 150, 0, 40, 8)],
    "torn writes": [Fault(Kind.PRESS, 20, 0.2, 3, 5), Fault(Kind.TORN_WRITE, 200, 3, 8, 10)],
    "a scanner that stops": [Fault(Kind.SCANNER_STOPS, 62, 0)],
    "an electrode off": [Fault(Kind.LEAD_OFF, 200, 150)],
    "presses": [Fault(Kind.PRESS, 63, 0.2), Fault(Kind.PRESS, 150, 0.2)],
}
CLUSTER = Plan(0, 900, tuple(range(60, 770, 65)), ())


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    Quick.build(folder := tmp_path_factory.mktemp("quick"))
    return folder


def night_of(name, built):
    if name == "a cluster":
        return run_night(CLUSTER, Quick, built)
    return run_night(Plan(0, 640, (60, 450), tuple(KNOWN[name])), Quick, built)


def broken(night):
    return {promise for promise, _, _ in night.verdict.broken}


@pytest.mark.parametrize(
    ("seed", "write_bytes"), [*((seed, 0) for seed in range(12)), *enumerate(KINDS, 12)]
)
def test_a_night_on_the_host_breaks_no_promise(built, seed, write_bytes):
    night = run_night(deal(seed, 780), partial(Quick, write_bytes=write_bytes), built)
    assert not broken(night), "\n".join(night.story)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_night_in_the_emulator_breaks_no_promise(tmp_path, seed):
    Emulated.build(tmp_path)
    night = run_night(deal(seed, 360), Emulated, tmp_path)
    assert not broken(night), "\n".join(night.story)
    assert any("WARNING" in line for line in night.story)
    most, worst = night.most_instructions, page_figures(0)
    assert most["edge_device_run"] > most["edge_push"] > 14_000
    assert [call for call in worst if most.get(call, 0) > worst[call]] == []


def test_a_seed_replays_exactly(built):
    first, second = (run_night(deal(21, 400), Quick, built) for _ in range(2))
    assert first == second
    assert len(first.story) > 8


@pytest.mark.parametrize("name", KNOWN)
def test_each_known_fault_is_borne(built, name):
    night = night_of(name, built)
    measured = night.verdict.measured
    assert not broken(night), "\n".join(night.story)
    assert measured[RANG] + measured[RANG_THROUGH_LOSSES]
    assert measured[LOST_TO_RESET] == [False] * (name == "a reset in a seizure")
    assert name != "a flicker" or measured[HELD][0] > 120


def test_every_warning_of_a_cluster_is_logged_reviewed_and_scored(built):
    night = night_of("a cluster", built)
    assert not broken(night), "\n".join(night.story)
    for count in ("raised", "logged", "reviewed", "scored"):
        assert night.verdict.measured[f"{WARNINGS} {count}"] == [11]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "promise", "file", "right", "wrong"),
    [
        ("presses", 1, "device/advertiser.c", "return is_sealed;", "return false;"),
        ("presses", 1, "queue.c", "] = sample;", "] = sample / 1000;"),
        (
            "an electrode off",
            2,
            "device/advertiser.c",
            "steady_sight(advertiser, watch->sight)",
            "CONDITION_WATCHING",
        ),
        ("presses", 4, "device/log.c", "return append(log, kind, start_s, value);", "return true;"),
        ("presses", 4, "device/log.c", "PRESS_BELONGS_S = 60", "PRESS_BELONGS_S = 0"),
        ("presses", 4, "device/recorder.c", "BEFORE_FRAMES = 120", "BEFORE_FRAMES = 0"),
        (
            "a cluster",
            4,
            "device/recorder.c",
            ") begin_clip(",
            " && !recorder->store.number) begin_clip(",
        ),
        ("a flicker", 3, "device/advertiser.c", "HELD_TICKS = 32", "HELD_TICKS = 300"),
        (
            "restarts",
            2,
            "device/advertiser.c",
            "advertiser->sent.sight == CONDITION_WATCHING",
            "true",
        ),
        (
            "torn writes",
            4,
            "device/journal.c",
            "if (!found.data.bytes) continue;",
            "if (!found.data.bytes) break;",
        ),
        (
            "restarts",
            5,
            "device/counter.c",
            "if (used < radio->first_counter) used",
            "used",
        ),
    ],
)
def test_a_fault_that_is_planted_in_the_firmware_breaks_its_promise(
    tmp_path, monkeypatch, name, promise, file, right, wrong
):
    plant_fault(tmp_path, monkeypatch, file, right, wrong)
    monkeypatch.setattr(quick, "bundled", lambda _: tmp_path / "boards")
    Quick.build(folder := tmp_path / "built")
    assert promise in broken(night_of(name, folder))


@pytest.mark.parametrize(
    ("name", "promise", "module", "limit"),
    [
        ("a scanner that stops", 1, scanner, "_DEAF_S"),
        ("restarts", 2, watcher, "_MOST_BLIND_S"),
        ("a cluster", 4, overlaps, "_STATES_APART_S"),
    ],
)
def test_so_does_one_on_the_host(built, monkeypatch, name, promise, module, limit):
    monkeypatch.setattr(module, limit, 9999)
    assert promise in broken(night_of(name, built))


def calm_wearable(built, seconds):
    return Quick(built, night_eeg(Plan(0, seconds, (), ()), None))


def press(wearable):
    for is_down in (True, False):
        wearable.surround(Surroundings(button_is_down=is_down))
        wearable.run_until(wearable.now_s + 1.5)


def test_thousands_of_restarts_and_torn_writes_cost_no_event_and_few_counters(built):
    wearable = calm_wearable(built, 3000 * 9)
    press(wearable)
    for number in range(3000):
        wearable.writes_left = number % 7 if number < 1500 else -1
        try:
            wearable.stay_off_until(wearable.now_s + 0.1)
            wearable.run_until(wearable.now_s + 8)
        except PowerFails:
            assert number < 1500
    events = [event.event for event in read_log(connect(wearable)).events]
    assert events.count("felt seizure") == 1
    assert len(events) < 12
    assert int.from_bytes(wearable.packets[-1].data[-11:-7], "little") < 100 + 3000 * 10


def test_a_full_log_keeps_its_newest_thousand_whatever_is_torn(built):
    wearable, whole = calm_wearable(built, 9000), 0
    for number in range(2600):
        wearable.writes_left = number % 7 if number % 50 == 0 else -1
        try:
            press(wearable)
            whole += 1
        except PowerFails:
            wearable.writes_left = -1
            wearable.stay_off_until(wearable.now_s + 0.1)
    sequences = [int.from_bytes(entry[:4], "little") for entry in read_entries(wearable)]
    assert len(sequences) > 1000
    assert sequences[-1] > whole
    assert set(np.diff(sequences)) == {1}


@pytest.fixture(scope="module")
def calm_packets(built):
    """Of eight hours."""
    return wear(calm_wearable(built, 28_800), Plan(0, 28_800, (), ())).packets


def false_silences(times_s):
    found, heard = watcher.Watcher(0), watcher.Heard(watcher.News(0, 90, 0, *[False] * 4, True), 0)
    return sum(
        change.state == "silent" for time_s in times_s for change in found.hear(time_s, heard)
    )


@pytest.mark.long
def test_a_scanner_that_listens_15_percent_gives_under_one_false_silence_a_night(calm_packets):
    times_s = np.array([packet.time_s for packet in calm_packets])
    for period_s in (0.1, 0.118125, 0.25, 0.32, 0.5, 1, 2, 5.12):
        phases = [(times_s + shift * period_s) % period_s for shift in np.arange(0, 1, 0.05)]
        nights = [false_silences(times_s[phase < 0.15 * period_s]) for phase in phases]
        print(period_s, np.mean(nights))
        assert np.mean(nights) < 1


@pytest.mark.long
@pytest.mark.parametrize(("window_s", "least", "most"), [(0.03, 4, 6), (0.3, 0, 0)])
def test_one_like_esphomes_gives_as_many_as_the_manual_says(calm_packets, window_s, least, most):
    times_s = np.array([packet.time_s for packet in calm_packets])
    phases = [(times_s + shift) % 0.32 for shift in np.arange(0, 0.32, 0.016)]
    assert least <= np.mean([false_silences(times_s[phase < window_s]) for phase in phases]) <= most


@pytest.mark.long
def test_the_real_image_keeps_step_with_no_scanner(tmp_path):
    """On a fixed grid, its packets would fall on a few places in ESPHome's 320 ms."""
    Emulated.build(tmp_path)
    plan = Plan(0, 300, (), (Fault(Kind.PART_TIME_SCANNER, 0, 0.03, 1000, 0.32),))
    packets = wear(Emulated(tmp_path, night_eeg(plan, None)), plan).packets
    times_s = np.array([packet.time_s for packet in packets])
    for period_s in (0.118125, 0.25, 0.32, 1, 2):
        assert len(set((times_s % period_s / period_s * 12).astype(int))) == 12
    assert len(listen(packets, plan).heard) >= 5
    assert np.diff(times_s).mean() == pytest.approx(2, abs=0.15)
