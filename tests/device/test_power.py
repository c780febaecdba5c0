import tracemalloc

import numpy as np
import pytest

from edge.device.front_ends import front_end_named
from edge.device.power import capture, meter_csv
from edge.device.power.estimate import estimate
from edge.device.profile import Figure, Profile
from support.chips import MODEL
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, real
from support.programs import EVERY_CALL, M4, link


def write_capture(path, rows, columns="D0-D7", separator=",", decimal=".", encoding="utf-8"):
    """100 kHz. 10 uA, but for 2 ms of 5 mA in every 10 ms, during which D1 is high."""
    busy = (np.arange(rows) % 1000 >= 700) & (np.arange(rows) % 1000 < 900)
    pins = {"D0-D7": ("00000000", "01000000"), "D0,D1": ("0,0", "0,1"), "": ("", "")}[columns]
    lines = [f"Timestamp(ms),Current(uA),{columns}"] + [
        f"{n / 100},{5000.5 if b else 10.0},{pins[b]}" for n, b in enumerate(busy.tolist())
    ]
    text = (
        "\n".join(line.rstrip(",") for line in lines).replace(",", separator).replace(".", decimal)
    )
    path.write_text(text + "\n", encoding)
    return path


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"columns": "D0,D1"},
        {"columns": ""},
        {"separator": ";", "decimal": ",", "encoding": "utf-16"},
    ],
    ids=str,
)
def test_a_capture_gives_back_its_known_charge(tmp_path, monkeypatch, saved):
    monkeypatch.setattr(meter_csv, "_ROWS_AT_ONCE", 1234)  # so that pulses straddle blocks
    found = edge_json(
        "power", "--capture", write_capture(tmp_path / "ppk.csv", 50_000, **saved), "--pin", 1
    )
    assert (
        found["charge_uc"] == pytest.approx(0.5 * (0.2 * 5000.5 + 0.8 * 10))
        and not found["is_estimate"]
    )
    if saved.get("columns") == "":
        assert found["inferences"] is None and found["inference_ms"] is None
    else:
        assert (found["inferences"], found["inference_ms"]) == (50, pytest.approx(2))
        assert found["energy_per_inference_uj"] == pytest.approx(3.3 * 5.0005 * 2)


def test_a_capture_is_read_in_constant_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(meter_csv, "_ROWS_AT_ONCE", 20_000)
    peaks = []
    for rows in (60_000, 600_000):
        path = write_capture(tmp_path / "ppk.csv", rows)
        tracemalloc.start()
        assert capture.read_capture(path, 1, 3.3, 100).inferences == rows / 1000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "no header"),
        ("Timestamp(ms),Current(uA)\n", "under two samples"),
        ("Timestamp(ms),Current(uA)\n1,2\n2,2\n0,2\n", "backwards"),
        ("Timestamp(ms),Current(uA)\n1,2\n2,oops\n", "not a number"),
    ],
)
def test_a_bad_capture_is_named(tmp_path, text, words):
    (tmp_path / "ppk.csv").write_text(text)
    assert (
        words in (message := refusal("power", "--capture", tmp_path / "ppk.csv"))
        and "ppk.csv" in message
    )


def test_the_estimate_is_the_sum_worked_by_hand():
    profile = Profile(*map(Figure, (10, 3, 5, 0.1, 40, 6, 100)))
    found = estimate(
        "a board",
        profile,
        250,
        shut_cycles_per_s=100_000,
        inference_cycles=200_000,
        open_share=0.25,
        front_end=front_end_named(),
    ).to_dict()
    assert found["split_ma"] == pytest.approx(
        {
            "always_on_stages": 0.05,
            "inference": 0.05,
            "wake_ups": 0.05,
            "sleep": 0.097,
            "front_end": 2,
        }
    )
    assert (
        found["battery_life_h"],
        found["inference_ms"],
        found["energy_per_inference_uj"],
    ) == pytest.approx((100 / 2.247, 20, 300))


@pytest.mark.parametrize("board", ["microbit", "stm32f405", "nrf52840dk"])
def test_every_profile_gives_its_sources_and_the_result_says_that_it_is_an_estimate(
    bonn_run, board
):
    arguments = (
        "power",
        bonn_run / "model.edge",
        real("scalp/chb01_01-fp1-f7.edf"),
        "--board",
        board,
    )
    profile = edge_json(*arguments)["profile"]
    currents = [figure for figure in profile.pop("currents").values() if figure["value"] >= 0]
    assert all(figure["source"] for figure in (*profile.values(), *currents))
    assert "An estimate" in command(*arguments).out


def test_the_librarys_share_is_that_of_the_users_own_build(tmp_path):
    hour, profile = real("scalp/chb01_01-fp1-f7.edf"), ROOT / "boards/microbit/power.toml"
    quick, slow = (
        edge_json("power", MODEL, hour, "--elf", link(tmp_path / level, [*M4, level]), *more)
        for level, more in (("-O2", ()), ("-O0", ("--profile", profile)))
    )
    # About 23,000 cycles a second and a third more, at 6.3 mA and 64 MHz.
    assert 1000 * quick["mean_current_ma"] == pytest.approx(3.0, rel=0.1)
    assert quick["split_ma"]["processor"] == quick["mean_current_ma"]
    assert slow["a_day"]["cycles"] > 2 * quick["a_day"]["cycles"]
    assert "does not use the device runtime" in quick["caveats"][0]


@pytest.mark.long
def test_it_counts_a_days_writes_erases_and_packets(tmp_path):
    elf = link(tmp_path, M4, more=EVERY_CALL)
    calm = edge_json("power", MODEL, "--elf", elf)
    day, split = calm["a_day"], calm["split_ma"]
    assert day["packets"] == pytest.approx(86_400 / 2, rel=0.03)
    assert day["bytes_written"] == pytest.approx(
        24 * 1500, rel=0.1
    )  # a state an hour, and little more
    assert day["erases"] == pytest.approx(day["bytes_written"] / 4096, rel=0.01)
    assert 1000 * split["flash_erases"] == pytest.approx(day["erases"] * 536 / 86_400)
    assert 1000 * split["radio"] == pytest.approx(12.5, rel=0.03)
    seizure = real("scalp/temporal-seizure.edf"), "--channel", "T3"
    events = edge_json("power", MODEL, *seizure, "--elf", elf)
    assert events["a_day"]["bytes_written"] > 50 * day["bytes_written"]
    assert "[charges]" in refusal("power", MODEL, "--elf", elf, "--board", "feather-f405")
