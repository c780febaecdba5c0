"""The counters, clocks and headers of wireless devices, and formats that libraries read."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import scipy.io

from edge import read_recording
from support.cli import edge_json
from support.data import microvolts, real
from support.files import noise, write_edf, xdf_stream

X = noise(12, 250)
N = np.arange(len(X))
LOST = slice(1000, 1010)


def save(tmp_path, header, *columns, lost=LOST, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    del rows[lost]
    (path := tmp_path / "eeg.csv").write_text(header + "\n".join(rows) + "\n")
    return path


def with_loss(lost=LOST):
    expected = X.copy()
    expected[lost] = np.nan
    return expected


@pytest.mark.parametrize(
    "counter",
    [N, N % 256, N % 128, 2 * N % 256, N // 2 % 100, N % 255 + 1, (N + 65_000) % 65_536],
    ids=["plain", "byte", "seven bits", "by two", "repeats", "from one", "sixteen bits"],
)
def test_a_counter_of_any_scheme_places_a_loss(tmp_path, counter):
    path = save(tmp_path, "counter,EEG\n", counter, X)
    np.testing.assert_array_equal(microvolts(path, "1", rate_hz=250), with_loss())


@pytest.mark.parametrize("form", ["%Y/%m/%d %H:%M:%S.%f", "%m/%d/%Y %H:%M:%S.%f", "%H:%M:%S.%f"])
def test_dates_and_times_of_day_across_midnight(tmp_path, form):
    start = datetime(2024, 3, 25, 23, 59, 55)
    stamps = [(start + timedelta(milliseconds=4 * int(n))).strftime(form) for n in N]
    np.testing.assert_array_equal(microvolts(save(tmp_path, "time,EEG\n", stamps, X)), with_loss())


def test_stamps_that_come_in_bursts_show_no_false_gap(tmp_path):
    arrivals = 1.7e9 + (N // 25 + np.random.default_rng(0).uniform(0, 0.3, 120).repeat(25)) / 10
    path = save(tmp_path, "timestamp,EEG\n", arrivals, X, lost=slice(0))
    assert edge_json("inspect", path)["rate_hz"] == 250
    np.testing.assert_array_equal(microvolts(path), X)


@pytest.mark.parametrize(("width", "channels", "step"), [(24, 8, 1), (32, 16, 2)])
def test_brainflows_cyton_and_daisy_with_a_dropout_longer_than_a_cycle(
    tmp_path, width, channels, step
):
    columns = [step * N % 256 * 1.0, *[X] * channels, *[N * 0.0] * (width - channels - 3)]
    lost = slice(1000, 1700)
    path = save(tmp_path, "", *columns, 1.7e9 + N * step / 250, N * 0.0, lost=lost, separator="\t")
    facts = edge_json("inspect", path, "--channel", channels)
    assert (len(facts["channels"]), facts["rate_hz"]) == (channels, 250 / step)
    np.testing.assert_array_equal(microvolts(path, "1"), with_loss(lost))


def test_emotivs_names_and_rate_inside_the_title(tmp_path):
    title = "title:a, recorded:1.2.15, sampling:128, labels:COUNTER INTERPOLATED AF3 F7, chan:4\n"
    path = save(tmp_path, title, N % 129, N * 0, X, -X)
    assert edge_json("inspect", path, "--channel", "F7")["rate_hz"] == 128
    np.testing.assert_array_equal(microvolts(path, "AF3"), with_loss())


def test_eeglab_with_its_events(tmp_path):
    events = np.array(
        [("seizure", 501.0, 750.0)], [("type", "O"), ("latency", "O"), ("duration", "O")]
    )
    fields = {
        "data": np.array([X, -X], np.float32),
        "nbchan": 2,
        "pnts": len(X),
        "trials": 1,
        "srate": 250.0,
        "xmin": 0.0,
        "chanlocs": np.array([("T3",), ("T5",)], [("labels", "O")]),
        "event": events,
    }
    scipy.io.savemat(path := tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    assert edge_json("inspect", path)["seizures"] == [{"onset_s": 2, "end_s": 5}]
    np.testing.assert_allclose(microvolts(path, "T3-T5"), 2 * X, atol=1e-3)


def test_of_two_fields_that_could_be_the_rate_the_plainer_is_taken(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"rate": 60, "fs": 250, "data": X})
    assert edge_json("inspect", path)["rate_hz"] == 250


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in (("eeg", np.array([X, -X]).T), ("Fs", [[250.0]])):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_array_equal(microvolts(path, "2"), -X)


def test_xdf_with_a_loss_and_its_markers(tmp_path):
    kept = np.delete(N, LOST)
    eeg = xdf_stream(
        1,
        "<type>EEG</type><nominal_srate>250</nominal_srate><channel_format>double64</channel_format>",
        500 + kept / 250,
        [value.tobytes() for value in X[kept]],
    )
    markers = xdf_stream(
        2,
        "<type>Markers</type><nominal_srate>0</nominal_srate><channel_format>string</channel_format>",
        [506, 509],
        [bytes([1, len(text)]) + text for text in (b"seizure onset", b"seizure end")],
    )
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + eeg + markers)
    assert edge_json("inspect", path)["seizures"] == [pytest.approx({"onset_s": 6, "end_s": 9})]
    np.testing.assert_array_equal(microvolts(path), with_loss())


@pytest.mark.parametrize("mains", [50, 60, None])
def test_inspect_gives_the_mains_the_share_of_no_signal_and_a_plot(tmp_path, mains):
    signal = noise(40) + (
        30 * np.sin(2 * np.pi * mains * np.arange(40 * 256) / 256) if mains else 0
    )
    signal[30 * 256 :] = 0
    path = write_edf(tmp_path / "a.edf", {"T3": signal}, annotations=[(5, 5, "seizure")])
    facts = edge_json("inspect", path, "--plot", tmp_path / "a.png")
    assert facts["mains_hz"] == mains
    assert facts["no_signal_fraction"] == pytest.approx(0.25, abs=0.03)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("names", "units", "row"),
    [
        ("C3,C4,time", "mV,mV,hh:mm:ss", "{value},1,0:{time:06.3f}"),
        ("time,C3,C4,remarks", "s,mV,mV,free text", "{time},{value},1,checked"),
        ("C3", "[mV]", "{value}"),
    ],
)
def test_a_row_of_units_is_known_wherever_the_channels_stand(tmp_path, names, units, row):
    rows = [row.format(time=n / 250, value=(n % 7 - 3) / 100) for n in range(500)]
    (path := tmp_path / "a.csv").write_text("\n".join([names, units, *rows]))
    found = read_recording(path, channel="C3", rate=250).microvolts
    assert found.tolist() == pytest.approx([10 * (n % 7 - 3) for n in range(500)])


def test_mind_monitor_with_a_separator_at_the_end_of_each_line(tmp_path):
    lines = real("awkward/mind-monitor-header/mm.csv").read_text().splitlines()
    (path := tmp_path / "a.csv").write_text("".join(f"{line},\n" for line in lines))
    found = read_recording(path, channel="RAW_TP9").microvolts
    assert len(found) == 1536 and not np.isnan(found).any()
