"""The manual's counts of instructions and bytes are those that `edge bench` gives."""

import re

import pytest

import edge
from edge.device.processor.bench import bench_model
from edge.device.processor.toolchain import CPUS, Build
from support.cli import edge_json
from support.costs import WORST_CASE, detector_on, page_figures
from support.data import ROOT, need, real
from support.manual import commands

BENCHMARKS = (ROOT / "docs/benchmarks.md").read_text("utf-8")
TARGETS = ["cortex-m4", "cortex-m0plus", "cortex-m33", "cortex-m7", "rv32imc"]
WIDE_BUILDS = [(cpu, compiler) for cpu in TARGETS[:2] for compiler in ("gcc", "clang")]
WIDE_BUILDS.append(("rv32imc", "clang"))


def assert_page_says(column, figures):
    """Within 1%, which a compiler's small release may move them by."""
    for name, figure in figures.items():
        [row] = [line for line in BENCHMARKS.splitlines() if line.startswith(f"| {name} |")]
        printed = int(row.split("|")[2 + column].replace(",", ""))
        assert printed == pytest.approx(figure, rel=0.01), name


@pytest.mark.long
@pytest.mark.parametrize("target", TARGETS)
def test_the_detectors_tables(target):
    cost, column = detector_on(target), TARGETS.index(target)
    whole = {
        "Instructions a second, mean": cost.mean_instructions_per_second,
        "With the gate shut": cost.instructions_per_second,
        "Shut, and pushing single samples": cost.instructions_per_second_single_samples,
        "RAM with the stack, in bytes": cost.ram_bytes + cost.stack_bytes,
        "Flash, code and model, bytes": cost.flash_bytes,
    }
    assert_page_says(column, whole)
    headings = {
        "Input stage: offset, gaps, hum and resampling": ["input"],
        "Levels, baselines and running means": ["relative"],
        "Spectrum and rhythm": ["rhythm"],
        "The path for muscle, after its resampling": ["muscle"],
        "Trees": ["classifier"],
        "Alarm and the rest": ["alarm", "other"],
    }
    for place, field in enumerate(["instructions_shut", "instructions_open"] * (column < 2)):
        by_stage = {
            name: sum(getattr(cost.stages[stage], field) for stage in stages)
            for name, stages in headings.items()
        }
        assert_page_says(2 * column + place, by_stage)


@pytest.mark.long
@pytest.mark.parametrize(("column", "build"), list(enumerate(WORST_CASE)))
def test_the_worst_cases_are_those_that_bench_prints(column, build):
    worst = detector_on(*build).worst_calls
    printed = page_figures(column)
    found = {call: each.instructions for call, each in worst.items()}
    found["to budget"] = worst["edge_push"].stages_instructions
    assert len(printed) >= 9
    assert printed == pytest.approx({call: found[call] for call in printed}, rel=0.01)


def test_the_readmes_headline():
    cost = detector_on("cortex-m4")
    words = (
        f"{cost.flash_bytes / 1000:.0f} kB of flash,"
        f" {(cost.ram_bytes + cost.stack_bytes) / 1000:.1f} kB of RAM and"
        f" {round(cost.mean_instructions_per_second, -3):,} instructions a second"
    )
    assert words in " ".join((ROOT / "README.md").read_text("utf-8").split())


def test_the_readme_and_the_card_have_the_models_own_record():
    """It counts as SzCORE does, over all nine sets. test_detector.py holds the count of 68."""
    usual = edge_json("inspect", "builtin:scalp-v3")["track_record"]["steps"][2]
    for page in ("README.md", "docs/model-card.md"):
        for level in ("warning", "suspect"):
            [row] = re.findall(
                rf"\| \*\*{level.title()}\*\* \|.*", (ROOT / page).read_text("utf-8")
            )
            assert f"| **{usual[level]['false_alarms_per_day']:.1f}** |" in row
    card = (ROOT / "docs/model-card.md").read_text("utf-8")
    assert f"it finds {usual['warning']['seizures_found']} events" in " ".join(card.split())


@pytest.mark.long
def test_the_current_is_that_of_edge_power():
    [words, *_] = commands(ROOT / "docs/power.md")
    words[2] = real(f"scalp/{words[2]}")
    microamps = 1000 * edge_json(*words)["mean_current_ma"]
    for page in ("README.md", "docs/power.md"):
        [printed] = re.findall(
            r"(?:draws |bare chips\*\* \| \*\*)(\d+)", (ROOT / page).read_text("utf-8")
        )
        assert int(printed) == pytest.approx(microamps, abs=1)


@pytest.mark.long
@pytest.mark.parametrize(("target", "compiler"), WIDE_BUILDS)
def test_the_wide_band_table(bonn_run, target, compiler):
    need("arm-none-eabi-gcc")
    cost = bench_model(edge.load_model(bonn_run / "model.edge"), Build(CPUS[target], compiler))
    figures = {
        "Instructions a second, gate shut": cost.instructions_per_second,
        "The same, pushing single samples": cost.instructions_per_second_single_samples,
        "Instructions an inference": cost.instructions_per_inference,
        "Of those, the features of 2 s": cost.stages["features"].instructions_open,
        "Code without the model, bytes": cost.code_bytes,
        "RAM with the stack, bytes": cost.ram_bytes + cost.stack_bytes,
    }
    assert_page_says(WIDE_BUILDS.index((target, compiler)), figures)
