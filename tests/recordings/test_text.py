"""Text and arrays, as people save them."""

import numpy as np
import pytest
import scipy.io

from edge.model.frames import MISSING
from edge.native.runtime import model_from
from support.cli import edge, edge_json, refusal
from support.data import microvolts
from support.files import noise
from support.models import plain

X, Y = noise(4, 250), noise(4, 250, seed=1)
TIMES = np.arange(1000) / 250


def lines(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


TABLE = "time,T3,T5\n" + lines("{:.3f},{},{}", TIMES, X, Y)
SAVED = {
    "clean": TABLE,
    "byte-order mark": "\ufeff" + TABLE,
    "UTF-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-le"),
    "Windows-1252": TABLE.replace("T3", "T3 (µV)").encode("cp1252"),
    "CRLF": TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "spaces": TABLE.replace(",", "   "),
    "titles and empty rows": (
        "Patient 7, left ear\n,,\n\n" + TABLE.replace("\n", "\n,,\n\n", 3) + "\n\n"
    ),
    "comments": "# made by logger 2\n" + TABLE + "# end\n",
    "quoted": "".join(
        ",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in TABLE.splitlines()
    ),
    "trailing separators": TABLE.replace("\n", ",\n"),
    "a row of units": "time,T3,T5\nms,mV,mV\n" + lines("{:.0f},{},{}", TIMES * 1000, X / 1000, Y),
    "milliseconds since 1970": "Timestamp,T3\n" + lines("{:.0f},{}", 1.7e12 + TIMES * 1000, X),
    "times of day over midnight": (
        "time,T3\n"
        + lines(
            "{},{}",
            [f"23:59:{58 + t:06.3f}" if t < 2 else f"00:00:{t - 2:06.3f}" for t in TIMES],
            X,
        )
    ),
    "pandas' index": ",time,T3\n" + lines("{},{:.3f},{}", range(1000), TIMES, X),
    "a stated rate": "Sampling rate: 250 Hz\nT3,T5\n" + lines("{},{}", X, Y),
    "no header": lines("{:.3f},{},{}", TIMES, X, Y),
    "an old OpenBCI log": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
        + lines("{}, {}" + ", 1.5" * 7 + ", 0.0, 0.0, 0.0", np.arange(1000) % 256, X)
    ),
    "a new OpenBCI log": (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\nSample Index, EXG"
        " Channel 0, EXG Channel 1, Accel Channel 0, Timestamp (Formatted)\n"
        + lines("{}.0, {}, {}, 0.0, 2024-01-01 10:00:00.000", np.arange(1000) % 256, X, Y)
    ),
}


def save(tmp_path, content, name="eeg.csv"):
    (path := tmp_path / name).write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return path


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_signal_and_rate(tmp_path, form):
    path = save(tmp_path, SAVED[form])
    channel = "1" if form == "no header" or "OpenBCI" in form else "T3"
    np.testing.assert_allclose(microvolts(path, channel), X, atol=1e-9)
    assert edge_json("inspect", path, "--channel", channel)["rate_hz"] == 250


@pytest.mark.parametrize(
    "text",
    [
        lines("{}", X),
        lines("{}", X).replace(".", ","),
        "EEG\n" + lines("{:e}", X),
        lines("{},{}", range(1000), X),
    ],
)
def test_one_sample_a_line_needs_the_rate(tmp_path, text):
    np.testing.assert_allclose(microvolts(path := save(tmp_path, text, "eeg.txt"), rate_hz=250), X)
    assert "--rate" in refusal("inspect", path)


def test_rounded_times_still_give_the_true_rate(tmp_path):
    path = save(tmp_path, "t,EEG\n" + lines("{:.3f},{}", np.arange(1000) / 256, X))
    assert [edge_json("inspect", path)[key] for key in ("rate_hz", "samples")] == [256, 1000]


@pytest.mark.parametrize("form", ["clean", "an old OpenBCI log", "milliseconds since 1970"])
def test_missing_rows_are_no_signal_in_their_place(tmp_path, form):
    rows = SAVED[form].splitlines(keepends=True)
    del rows[-750:-700]
    expected = X.copy()
    expected[250:300] = np.nan
    np.testing.assert_array_equal(microvolts(save(tmp_path, "".join(rows)), "1"), expected)


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "inf", "#DIV/0!"])
def test_a_blank_is_no_signal_and_never_zero(tmp_path, blank):
    rows = TABLE.splitlines()
    rows[401] = f"1.600,{blank},3"
    signal = microvolts(save(tmp_path, "\n".join(rows)), "T3")
    assert np.flatnonzero(np.isnan(signal)).tolist() == [400]
    model = model_from(plain())
    assert np.flatnonzero(model.run(model.to_counts(signal, 250)).no_signal).tolist() == [3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE.replace("\n2.000,", "\n2.000,oops"), "line 502"),
        ("12,5\n7,25\n3,1\n", "decimal comma"),
        ("12\n1.234\n730\n5\n", "decimals or thousands"),
        ("hello\nworld\n", "no rows of numbers"),
        (
            "t,x\n" + lines("{:.3f},{}", np.arange(1000) / 250 + 9e9 * (np.arange(1000) > 500), X),
            "the limits are",
        ),
        (b"\x1f\x8b\x08\0" + bytes(range(200)), "is not text"),
    ],
)
def test_ambiguous_text_is_refused_with_the_cause(tmp_path, text, words):
    assert words in refusal("inspect", save(tmp_path, text), "--channel", 1, "--rate", 250)


@pytest.mark.parametrize(
    ("values", "hint", "unit"),
    [
        (X / 1e6, "--unit V", "V"),
        (X / 1e3, "--unit mV", "mV"),
        (np.rint(X * 10) + 2048, "raw ADC counts", "0.1"),
    ],
)
def test_volts_and_counts_are_noticed_and_one_flag_settles_it(tmp_path, values, hint, unit):
    path = save(tmp_path, lines("{}", values))
    assert hint in edge("inspect", path, "--rate", 250).err
    assert edge("inspect", path, "--rate", 250, "--unit", unit).err == ""
    assert edge_json("inspect", path, "--rate", 250, "--unit", unit)["std_uv"] == pytest.approx(
        X.std()
    )


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_arrays_either_way_round(tmp_path, turn):
    np.save(tmp_path / "a.npy", turn([X, Y]))
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"eeg": turn([X, Y]), "Fs": 250, "channels": np.array(["T3", "T5"], object)},
    )
    np.testing.assert_array_equal(microvolts(tmp_path / "a.npy", "2", rate_hz=250), Y)
    np.testing.assert_array_equal(microvolts(tmp_path / "a.mat", "T3-T5"), X - Y)


def test_pickled_and_cut_arrays_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"a": 1}], object))
    np.save(tmp_path / "b.npy", X)
    (tmp_path / "b.npy").write_bytes(
        (tmp_path / "b.npy").read_bytes().replace(b"(1000,), }      ", b"(1000000000,), }")
    )
    for name in ("a.npy", "b.npy"):
        assert "cannot be read as an array" in refusal("inspect", tmp_path / name, "--rate", 250)


@pytest.mark.parametrize("rate", [100, 173.61, 250, 512, 2000])
def test_resampling_keeps_a_sine_on_a_large_offset_across_blocks(rate):
    def wave(hertz, count):
        return 60_000 + 100 * np.sin(2 * np.pi * 11 * np.arange(count) / hertz)

    counts = model_from(plain()).to_counts(
        wave(rate, int(rate * 2200) if rate == 250 else int(rate * 20)), rate
    )
    assert (
        MISSING not in counts
        and np.abs(counts * 0.022352 - wave(256, len(counts)))[100:-100].max() < 0.2
    )


def test_a_spreadsheets_error_in_the_first_cell_is_no_comment(tmp_path):
    text = "T3,T5\n#DIV/0!,7\n" + lines("{},{}", X, Y)
    np.testing.assert_array_equal(microvolts(save(tmp_path, text), "T5", rate_hz=250), [7, *Y])


def test_a_clock_that_starts_again_is_reported_and_the_order_is_kept(tmp_path):
    path = save(tmp_path, "t,EEG\n" + lines("{:.3f},{}", np.arange(1000) % 700 / 250, X))
    assert "goes backwards" in edge("inspect", path).err
    np.testing.assert_array_equal(microvolts(path), X)
