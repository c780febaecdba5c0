"""Current meters' exports, as their own programs write them."""

import numpy as np
import pytest

from support.cli import edge_json, refusal, said
from support.data import real

SECONDS = np.arange(400) / 4


def measured(name):
    flags = ("power", "--capture", real(f"awkward/{name}/capture.csv"))
    return edge_json(*flags), said(*flags)


def save(tmp_path, text):
    (path := tmp_path / "meter.csv").write_text(text)
    return path


def test_a_row_with_an_edge_in_it_counts_as_half_high():
    found, told = measured("ppk2-pulse-edges")
    assert (found["inferences"], found["inference_ms"]) == (6, pytest.approx(2))
    assert found["energy_per_inference_uj"] == pytest.approx(3.3 * 4 * 2)
    assert "an X in 12 rows" in told


def test_a_pulse_within_one_row_is_a_run():
    found, told = measured("ppk2-short-pulses")
    assert found["inferences"] == 6
    assert found["energy_per_inference_uj"] == pytest.approx(3.3 * 4 * 0.4, rel=0.01)
    assert "an X in 6 rows" in told


def test_a_gap_is_told_and_left_out_with_the_run_that_it_cuts():
    found, told = measured("ppk2-rows-left-out")
    assert found["mean_current_ma"] == pytest.approx(0.49, abs=0.002)
    assert (found["gaps"], found["gap_s"]) == (1, pytest.approx(0.012, abs=2e-5))
    assert (found["inferences"], found["worst_inference_ms"]) == (6, pytest.approx(0.4))
    assert "1 gap" in told


def test_titles_with_spaces_and_without_units():
    assert measured("power-titles-with-spaces")[0]["mean_current_ma"] == pytest.approx(2.1)
    path = real("awkward/power-titles-without-units/capture.csv")
    assert "gives no unit" in refusal("power", "--capture", path)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"Timestamp (S)","Arc Main Current (A)","Arc ADC Current (A)"', "{s},0.0021,1"),
        ("Wall-clock time (UTC),Arc Main Current (A)", "2024-03-01T10:{clock}Z,2.1e-3"),
        ("#time,current,voltage,power,charge,energy", "{s},0.0021,3.3,1,1,1"),
        ("#time,current,voltage,power,charge,energy", "20240301T10{compact}Z,0.0021,3.3,1,1,1"),
        ("# time,JS220-001234.i,JS220-001234.v", "{s:.18e},2.1e-03,3.3"),
        ("voltage [V];current range;Current [µA];Time [ms]", "3,3;1;2100,0;{ms}"),
        ("time_ms\tcurrent_mA", "{ms}\t2.1"),
        ("t/s,I/nA", "{s},2100000"),
        ("Made by a meter\nTime,Current\nms,mA", "{ms},2.1"),
        ("Time (s),USB(mA),Main(mA),Main(V)", "{s},0,2.1,3.3"),
        ("timeMs,currentMa", "{ms},2.1"),
    ],
)
def test_any_meter_whose_titles_give_time_and_current(tmp_path, header, row):
    clocks = [f"{s // 60:02.0f}:{s % 60:05.2f}" for s in SECONDS]
    rows = (
        row.format(s=s, ms=round(1000 * s), clock=clock, compact=clock.replace(":", ""))
        for s, clock in zip(SECONDS, clocks, strict=True)
    )
    found = edge_json("power", "--capture", save(tmp_path, "\n".join([header, *rows])))
    assert (found["mean_current_ma"], found["duration_s"]) == pytest.approx((2.1, 100))


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Time (s),Current,V", "Current gives no unit"),
        ("Time,Current (mA),V", "Time gives no unit"),
        ("Time (s),Current (mAh),V", "gives no unit"),
        ("Time (s),Current (mA)", "more numbers in a row than titles"),
        ("Time (s),Current 1 (mA),Current 2 (mA)", "several currents"),
    ],
)
def test_nothing_is_guessed(tmp_path, header, words):
    path = save(tmp_path, f"{header}\n" + "".join(f"{s},2.1,3\n" for s in SECONDS))
    assert words in refusal("power", "--capture", path)


def test_uneven_steps_and_a_change_of_rate_are_no_gaps(tmp_path):
    uneven = np.random.default_rng(0).uniform(0.5, 1.5, 4000)
    for steps in (uneven, np.repeat([1, 10], 2000)):
        rows = "".join(f"{ms},2.1\n" for ms in np.cumsum(steps))
        found = edge_json("power", "--capture", save(tmp_path, "Time (ms),Current (mA)\n" + rows))
        assert found["gaps"] == 0


def test_an_overload_is_a_gap_and_an_unknown_level_makes_no_run(tmp_path):
    rows = [f"{n},100,{int(n % 100 >= 50)}" for n in range(1001)]
    rows[20], rows[170] = "20,9.9E+37,0", "170,100,-"
    found = edge_json("power", "--capture", save(tmp_path, "\n".join(["t(ms),I(uA),D0", *rows])))
    assert (found["mean_current_ma"], found["gaps"]) == (pytest.approx(0.1), 1)
    assert (found["inferences"], found["inference_ms"]) == (9, pytest.approx(50))


def test_a_log_that_is_written_faster_while_busy_is_told_both_means(tmp_path):
    """Each second: 900 ms at 1 mA in rows of 100 ms, and 100 ms at 11 mA in rows of 1 ms."""
    rows = [(ms, 1) for ms in range(0, 900, 100)] + [(ms, 11) for ms in range(900, 1000)]
    text = "".join(f"\n{1000 * second + ms},{ma}" for second in range(200) for ms, ma in rows)
    path = save(tmp_path, "Time (ms),Current (mA)" + text)
    assert "If it holds until the next, the mean is 1.999 mA" in said("power", "--capture", path)
