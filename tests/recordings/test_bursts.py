"""Stamps that are made on arrival, rows of other sensors, and whose rate --rate is."""

import edfio
import numpy as np
import pytest

from support.cli import edge_json, said
from support.data import microvolts, real
from support.files import noise

X = noise(77, 250)
N = np.arange(len(X))
STATED = "Sample rate: 250 Hz\n"


def arrivals(numbers, sizes, within_s, seed=0):
    """A burst is handed on just after its last sample, and its rows are stamped in turn."""
    ends = np.cumsum(np.resize(sizes, numbers[-1] + 1))
    late_s = np.random.default_rng(seed).uniform(0, 0.02, len(ends))
    ready_s = (ends / 250 + late_s)[np.searchsorted(ends, numbers, "right")]
    rows = np.arange(len(numbers)) * within_s
    return 1.7e9 + np.maximum.accumulate(ready_s - rows) + rows


def save(tmp_path, title, **columns):
    rows = (",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    (path := tmp_path / "eeg.csv").write_text(title + ",".join(columns) + "\n" + "".join(rows))
    return path


@pytest.mark.parametrize(
    ("arguments", "rate", "samples"),
    [
        ("openbci-bursts/log.txt --channel 1", 250, 2400),
        ("openbci-bursts/log.txt --channel 1 --rate 250", 250, 2400),
        ("brainflow-bursts/board.csv --channel 1", 250, 1200),
        ("sensor-rows-between/both.csv --channel eeg_1", 256, 3072),
        ("edf-rate-outvoted/patch.edf --channel T7 --rate 256", 256, 5000),
    ],
)
def test_right_values(arguments, rate, samples):
    name, *flags = arguments.split()
    facts = edge_json("inspect", real(f"awkward/{name}"), *flags)
    assert (facts["rate_hz"], facts["samples"], facts["missing_samples"]) == (rate, samples, 0)
    assert facts["duration_s"] == samples / rate


@pytest.mark.parametrize("knows", ["nothing", "its rate", "a counter"])
@pytest.mark.parametrize(
    ("sizes", "within_s"),
    [([120], 0), ([120], 0.0009), ([60, 170, 95, 130], 0.0002), ([12], 0.0009), ([1250], 0.0002)],
    ids=str,
)
def test_bursts_of_any_size_lose_nothing(tmp_path, sizes, within_s, knows):
    counter = {"counter": N % 256} if knows == "a counter" else {}
    stamps = arrivals(N, sizes, within_s).round(3)
    path = save(tmp_path, STATED * (knows == "its rate"), **counter, timestamp=stamps, EEG=X)
    assert edge_json("inspect", path)["rate_hz"] == 250
    np.testing.assert_array_equal(microvolts(path), X)


@pytest.mark.parametrize("lost", [7, 256, 7500])
def test_a_real_loss_among_bursts_is_placed_by_the_counter(tmp_path, lost):
    numbers = np.where(N < 9000, N, N + lost)
    stamps = arrivals(numbers, [120], 0.0009).round(3)
    found = microvolts(save(tmp_path, "", counter=numbers % 256, timestamp=stamps, EEG=X))
    np.testing.assert_array_equal(found, np.insert(X, 9000, np.full(lost, np.nan)))


def test_a_host_that_stalls_and_catches_up_loses_nothing(tmp_path):
    stamps = arrivals(N, [120], 0)
    stamps[5000:6200] = stamps[6200]
    path = save(tmp_path, "", counter=N % 256, timestamp=stamps, EEG=X)
    np.testing.assert_array_equal(microvolts(path), X)


@pytest.mark.parametrize("held", [slice(0, 1000), slice(7000, 7500), slice(7000, 9000)], ids=str)
def test_one_stall_among_even_stamps_changes_no_rate(tmp_path, held):
    stamps = 1.7e9 + N / 250
    stamps[held] = stamps[held.stop] - 1e-5 * np.arange(held.stop - held.start, 0, -1)
    path = save(tmp_path, "", counter=N % 256, timestamp=stamps, EEG=X)
    assert edge_json("inspect", path)["rate_hz"] == 250
    np.testing.assert_array_equal(microvolts(path), X)


@pytest.mark.parametrize("size", [25, 120])
def test_with_no_counter_every_tenth_burst_is_seen_to_be_lost(tmp_path, size):
    numbers = N[N // size % 10 != 5]
    stamps = arrivals(numbers, [size], 0.0002)
    facts = edge_json("inspect", save(tmp_path, "", timestamp=stamps, EEG=X[numbers]))
    assert facts["rate_hz"] == 250
    assert facts["missing_samples"] == pytest.approx(len(N) - len(numbers), rel=0.05)


@pytest.mark.parametrize("tick_s", [1e-6, 0.03])
def test_packets_that_come_late_at_random_or_on_a_radios_ticks_are_not_lost(tmp_path, tick_s):
    late_s = np.random.default_rng(0).exponential(0.02, len(N))[N // 12]
    stamps = np.ceil(np.maximum.accumulate((N // 12 + 1) * 12 / 250 + late_s) / tick_s) * tick_s
    facts = edge_json("inspect", save(tmp_path, "", timestamp=1.7e9 + stamps, EEG=X))
    assert (facts["rate_hz"], facts["missing_samples"]) == (250, 0)


def test_a_few_garbled_stamps_make_no_bursts_and_no_gap(tmp_path):
    stamps = 1.7e9 + N[:400] / 250 - 1.5e9 * (N[:400] % 100 == 50)
    path = save(tmp_path, STATED, timestamp=stamps, EEG=X[:400])
    assert len(microvolts(path)) == 400


def test_bursts_that_show_an_odd_rate_are_told(tmp_path):
    path = save(tmp_path, "", time=(N + N // 100 * 200) / 250, EEG=X)
    assert "show 83 Hz. If wrong, give --rate" in said("inspect", path)


@pytest.mark.parametrize(("kept", "lost", "title"), [(100, 20, ""), (50, 70, STATED)])
def test_losses_that_recur_are_no_bursts(tmp_path, kept, lost, title):
    numbers = N + N // kept * lost
    path = save(tmp_path, title, time=numbers / 250, EEG=X)
    assert edge_json("inspect", path)["rate_hz"] == 250
    np.testing.assert_array_equal(microvolts(path)[numbers], X)


@pytest.mark.parametrize("blank", ["", "NaN"])
@pytest.mark.parametrize("has_stamps", [True, False])
def test_another_sensors_rows_are_no_samples_and_an_empty_row_is_a_lost_one(
    tmp_path, blank, has_stamps
):
    rows = [(n / 250, blank if n == 700 else X[n], blank) for n in range(3000)]
    rows += [(n / 52 + 0.001, blank, n) for n in range(624)]
    times, eeg, acc = zip(*sorted(rows), strict=True)
    columns = {"time": times} if has_stamps else {"marker": [0] * len(times)}
    path = save(tmp_path, STATED, **columns, T7=eeg, acc=acc)
    expected = np.where(N == 700, np.nan, X)[:3000]
    np.testing.assert_array_equal(microvolts(path, "T7"), expected)


def test_two_electrodes_that_were_on_in_turn_keep_their_places(tmp_path):
    first, second = np.where(N < 9000, X, np.nan), np.where(N < 9000, np.nan, X)
    path = save(tmp_path, STATED, T7=first, T8=second)
    np.testing.assert_array_equal(microvolts(path, "T8"), second)


@pytest.mark.parametrize("channel", [("--channel", "T7"), ()], ids=["named", "the only EEG"])
def test_a_given_rate_is_the_channels_even_if_another_signal_has_it(tmp_path, channel):
    signals = [edfio.EdfSignal(X[:2500], 250, label="T7", physical_dimension="uV")]
    signals += [edfio.EdfSignal(X[:2000], 200, label=f"Acc{axis}") for axis in "XYZ"]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    assert edge_json("inspect", path, *channel, "--rate", 200)["duration_s"] == 12.5
    assert "states 250 Hz" in said("inspect", path, *channel, "--rate", 200)
