"""A file's other signals, as side inputs."""

import numpy as np
import pytest

import edge
from edge.common.console import reporting
from support.cli import edge as edge_command
from support.cli import edge_json, refusal
from support.data import real
from support.files import noise, write_edf, xdf_stream

X = noise(12, 250)
N = np.arange(len(X))
PULSE = np.where(N < 1250, 72, 131)


def side(path, name, channel="1", told=None, **options):
    """With no warning about it, or with one in those words."""
    with reporting() as notices:
        values = edge.read_recording(path, channel=channel, side=name, **options).side[name]
    about_it = " ".join(notice for notice in notices if f": {name} " in notice)
    assert told in about_it if told else not about_it
    return values


def save(tmp_path, text):
    (path := tmp_path / "log.txt").write_text(text)
    return path


@pytest.mark.parametrize(
    ("name", "channel", "signal"),
    [
        ("side-openbci/log.txt", "1", "Analog Channel 0"),
        ("side-mind-monitor/muse.csv", "RAW_TP9", "Heart_Rate"),
        ("side-emotiv/headset.csv", "T7", "MOT.GyroX"),
        ("side-xdf-own-stream/streams.xdf", "T7", "pulse"),
        ("side-xdf-late-stream/streams.xdf", "T7", "aux"),
        ("side-eeglab/rec.set", "T7", "HR"),
        ("side-brainvision/rec.vhdr", "T7", "pulse"),
    ],
)
def test_each_devices_sensor_is_listed_and_read(name, channel, signal):
    path = real(f"awkward/{name}")
    assert side(path, signal, channel)[[5, 13]].tolist() == [72, 131]
    listed = edge_json("inspect", path)["side_inputs"]
    assert signal in listed
    assert channel not in listed


def test_one_that_rounds_to_a_constant_is_told_and_can_be_scaled():
    path = real("awkward/side-in-g/rec.edf")
    assert not side(path, "acc1", "C3", told="is rounded to a constant, 0").any()
    assert np.ptp(side(path, "acc1 x1000", "C3")) > 10


def test_a_real_cytons_accelerometer_in_milli_g():
    path = real("scalp/openbci-blinks-jaw-alpha.txt")
    rows = [line.split(",") for line in path.read_text().splitlines() if line[0].isdigit()]
    last_of_each_frame = [round(1000 * float(row[10])) for row in rows[124::125]]
    assert side(path, "Accel Channel 1 x1000")[:100].tolist() == last_of_each_frame[:100]


@pytest.mark.parametrize(("width", "column"), [(15, 5), (24, 9), (32, 17)])
def test_brainflows_accelerometer_by_name_and_by_its_row(tmp_path, width, column):
    table = np.zeros((len(N), width))
    table[:, 0], table[:, 1], table[:, column], table[:, -2] = N % 256, X, PULSE, 1.7e9 + N / 250
    np.savetxt(path := tmp_path / "board.csv", table, "%.6f", "\t")
    for name in ("Accel Channel 0", str(column)):
        assert side(path, name)[[5, 13]].tolist() == [72, 131]


def test_an_old_openbci_log_has_zeros_between_its_readings(tmp_path):
    read = np.where(N % 10 == 3, PULSE, 0)
    rows = (f"{n % 256}, {f'{X[n]}, ' * 8}{read[n]}, {read[n]}, {read[n]}\n" for n in N)
    path = save(tmp_path, "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + "".join(rows))
    assert side(path, "Accel Channel 2")[[5, 13]].tolist() == [72, 131]


def test_a_cytons_card_has_signed_counts_on_some_rows(tmp_path):
    counts = np.rint(X / 0.022352).astype(int) & 0xFFFFFF
    axes = [f",{-PULSE[n] & 0xFFFF:04X},0001,1F40" * (n % 10 == 0) for n in N.tolist()]
    path = save(tmp_path, "".join(f"{n % 256:02X}{f',{counts[n]:06X}' * 8}{axes[n]}\n" for n in N))
    assert side(path, "Accel Channel 0", rate=250)[[5, 13]].tolist() == [-72, -131]


FORMS = {
    "its own rows": ("time,T7,Pulse (bpm)\n", "{t},{x},\n", "{t},,{p}\n", "Pulse"),
    "those with no stamps": ("T7,pulse\n", "{x},\n", ",{p}\n", "pulse"),
    "OSC": ("", "{t}, /muse/eeg, {x}, {x}\n", "{t}, /muse/acc, 1, {p}, 3\n", "muse acc 2"),
    "printed": ("", "EEG: {x},{x}\n", "HR: {p}\n", "HR"),
}


@pytest.mark.parametrize(
    ("form", "is_sorted"), [*((form, True) for form in FORMS), ("its own rows", False)]
)
def test_a_slow_sensor_with_rows_of_its_own_that_starts_late(tmp_path, form, is_sorted):
    header, of_eeg, of_pulse, name = FORMS[form]
    rows = [(n, of_eeg.format(t=1.7e9 + n / 250, x=X[n])) for n in N]
    rows += [(n, of_pulse.format(t=1.7e9 + n / 250 + 0.001, p=PULSE[n])) for n in N[510::50]]
    rows.sort(key=lambda row: row[0] * is_sorted)
    path = save(tmp_path, header + "".join(text for _, text in rows))
    assert name in edge_json("inspect", path, "--rate", 250)["side_inputs"]
    np.testing.assert_array_equal(side(path, name, rate=250), [np.nan] * 4 + [72] * 6 + [131] * 14)


@pytest.mark.parametrize("header", ["time,T7,time_acc,acc", "X[s],T7 [uV],X[s],acc"])
def test_a_sensor_with_a_time_column_of_its_own(tmp_path, header):
    own = [f"{n / 250},{PULSE[n]}" for n in N[::10]] + [","] * len(N)
    path = save(tmp_path, header + "".join(f"\n{n / 250},{X[n]},{own[n]}" for n in N))
    assert side(path, "acc", "T7").tolist() == [72] * 10 + [131] * 14


def stream(number, kind, rate, stamps, values):
    about = f"<type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
    about += "<channel_format>double64</channel_format>"
    return xdf_stream(number, about, stamps, [np.float64(v).tobytes() for v in values])


def test_an_irregular_stream_follows_an_eeg_whose_clock_drifts(tmp_path):
    """The amplifier is 1% slow, so by the end the two nominal times are 3 s apart."""
    eeg = noise(300, 250)
    stamps = 500 + 1.01 * np.arange(len(eeg)) / 250
    beats = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.4, 1300))
    pulse = np.where(beats < 1.01 * 290, 72, 131)
    content = stream(1, "HR", 0, 500 + beats, pulse) + stream(2, "EEG", 250, stamps, eeg)
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + content)
    assert side(path, "s1 1")[578:582].tolist() == [72, 72, 131, 131]


def test_a_sensor_that_was_off_while_the_eeg_ran_is_told(tmp_path):
    content = stream(1, "EEG", 250, 500 + N / 250, X) + stream(2, "HR", 1, [1, 2, 3], [70, 71, 72])
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + content)
    assert np.isnan(side(path, "s2 1", told="no value while the EEG lasts")).all()


@pytest.mark.parametrize("unit", ["µV", "mV", "µS", "bpm"])
def test_brainvisions_values_are_in_the_files_own_unit(tmp_path, unit):
    for file in real("awkward/side-brainvision").glob("rec.*"):
        content = file.read_bytes().replace(b"Ch2=pulse,,1,", f"Ch2=pulse,,1,{unit}".encode())
        (tmp_path / file.name).write_bytes(content)
    assert side(tmp_path / "rec.vhdr", "pulse", "T7")[[5, 13]].tolist() == [72, 131]


def test_a_name_that_an_edf_has_cut_short_is_not_scaled_again(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"T3": X, "Accelerometer_X": PULSE}, 250)
    assert side(path, "Accelerometer_X x1000", "T3")[5] == 72


def test_a_column_of_labels_is_no_side_input(tmp_path):
    rows = "".join(f"{n / 250},{X[n]},{PULSE[n]},{int(n > 2000)}\n" for n in N)
    path = save(tmp_path, "time,T7,pulse,seizure\n" + rows)
    assert edge_json("inspect", path)["side_inputs"] == ["pulse"]


def test_personalize_tells_of_a_constant_and_names_the_signals_that_there_are(tmp_path):
    signals = {"T3": noise(100), "acc": noise(100, size=0.1).clip(-0.4, 0.4)}
    path = write_edf(tmp_path / "anna/a.edf", signals, annotations=[(60, 20, "seizure")])
    flags = ("personalize", "builtin:scalp-v3", path, "-o", tmp_path / "a.edge", "--channel", "T3")
    assert "It has: acc." in refusal(*flags, "--side", "steps")
    assert "acc is rounded to a constant" in edge_command(*flags, "--side", "acc").err


def test_a_named_column_that_is_never_filled_stops_nothing(tmp_path):
    rows = "".join(f"{1.7e9 + n / 250},{X[n]},{X[n]},\n" for n in N)
    path = save(tmp_path, "timestamps,TP9,AF7,Right AUX\n" + rows)
    assert edge_json("inspect", path, "--channel", "TP9")["samples"] == len(X)


def test_one_that_is_both_rare_and_too_large_is_told_as_both():
    recording = edge.Recording(noise(100), 256, side={"steps": np.arange(5) * 20_000})
    for words in ("less often than every 5 s", "beyond 16 bits"):
        side(recording, "steps", told=words)
