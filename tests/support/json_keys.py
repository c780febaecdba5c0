"""Every key that the commands print with --json, on small inputs that are always the same."""

from pathlib import Path

from support.cli import edge_json
from support.wearer import write_night

SAMPLES = Path(__file__).parents[1] / "samples"
COMMANDS = (
    "inspect builtin:scalp-v2",
    "inspect {data}",
    "inspect {night}",
    "simulate --patients 1 --hours 2 --seizures 1 -o {out}",
    "train {data} --task detect --split patient --config {config} -o {out}",
    "evaluate builtin:scalp-v2 {data}",
    "evaluate {samples}/trees-v1.edge {data}",
    "calibrate builtin:scalp-v2 {data} --max-false-alarms-per-day 2 -o {out}.edge",
    "review builtin:scalp-v2 {night} -o {out}.html",
    "personalize builtin:scalp-v2 {night} -o {out}.edge",
    "adapt builtin:scalp-v2 --model-rate 125 -o {out}.edge",
    "run builtin:scalp-v2 {night}",
    "compile builtin:scalp-v2 -o {out}",
    "verify builtin:scalp-v2 {night}",
    "bench builtin:scalp-v2 {night}",
    "firmware builtin:scalp-v2 --board microbit -o {out}",
    "power builtin:scalp-v2 --board microbit",
)


def _paths(value, path=""):
    """Such as `events[].onset_s`."""
    if isinstance(value, list):
        return {found for each in value for found in _paths(each, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    named = {f"{path}.{key}".lstrip("."): each for key, each in value.items()}
    return {*named, *(found for name, each in named.items() for found in _paths(each, name))}


def printed_keys(folder):
    """For each of COMMANDS."""
    for seed in range(3):
        marks = [(100, 40, "seizure"), (400, 40, "seizure")]
        path = folder / f"data/p{seed}/night.edf"
        night = write_night(path, 600, [100, 400], seed, annotations=marks)
    (config := folder / "few.toml").write_text("[training]\ntrees = 8\n")
    names = {"data": folder / "data", "night": night, "config": config, "samples": SAMPLES}
    found = {}
    for number, line in enumerate(COMMANDS):
        words = [word.format(out=folder / str(number), **names) for word in line.split()]
        found[line] = _paths(edge_json(*words))
    return found
