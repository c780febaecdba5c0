"""The papers' experiments on CHB-MIT, and the built-in detector, beside the published figures.

    edge download chb-mit -o chb-mit --channel FP1-F7
    python tools/chbmit.py chb-mit -o results

Each run is kept in the output folder with its report. One that is there already is not repeated.
"""

import argparse
import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import edge

SEEN_BY_BUILT_IN = {f"chb{n:02}" for n in (1, 2, 6, 7, 8, 10, 11, 12, 13, 15, 16, 17, 20, 21, 24)}
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "trees, the paper's split": {"preset": "paper"},
    "trees, our split": {},
    "network, the paper's split": {"classifier": "cnn", "split": "paper"},
    "network, our split": {"classifier": "cnn"},
}


@dataclass(frozen=True)
class Row:
    name: str
    found: str
    time_in_warning: str = ""
    improvement: str = ""
    false_alarms_per_hour: str = ""
    auroc: str = ""

    def __str__(self) -> str:
        return f"| {' | '.join(vars(self).values())} |"


PUBLISHED = (
    Row("Published: trees, test (Marques et al.)", "21 of 29", "0.41", "0.34"),
    Row("Published: trees, validation", "16 of 18", "0.46", "0.45"),
    Row("Published: the older rule", "114 of 169", "0.55", "0.15"),
    Row(
        "Published: network, 23 channels, random windows (Xu et al.)",
        "98.8%",
        "",
        "",
        "0.074",
        "0.988",
    ),
)


def row_of(name: str, scores: dict[str, Any]) -> Row:
    def figure(key: str) -> str:
        return "" if scores.get(key) is None else f"{scores[key]:.2f}"

    keys = ("time_in_warning", "improvement_over_chance", "false_alarms_per_hour", "auroc")
    return Row(name, f"{scores['seizures_found']} of {scores['seizure_count']}", *map(figure, keys))


def rows_of(name: str, metrics: dict[str, Any]) -> list[Row]:
    test, baselines = metrics["test"], metrics["baselines"]
    parts = {
        "lead seizures": test,
        "the older rule": baselines["older_rule"],
        "warning after every seizure": baselines["after_seizure"],
    }
    rows = [row_of(f"{name}: {part}", scores) for part, scores in parts.items()]
    for part, scores in parts.items():
        if every := scores.get("every_seizure"):
            part = "every seizure" if scores is test else f"{part}, every seizure"
            rows.append(row_of(f"{name}: {part}, as the paper counts", scores | every))
    return rows


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--channel", default="FP1-F7")
    parser.add_argument("--config", type=Path, help="settings for every run")
    parser.add_argument("--no-network", action="store_true", help="which needs the cnn extra")
    options = parser.parse_args(arguments)
    dataset, rows = edge.open_dataset(options.dataset), []
    reading: dict[str, Any] = {"channel": options.channel, "skip_unusable": True}
    for name, flags in EXPERIMENTS.items():
        if options.no_network and "classifier" in flags:
            continue
        folder = options.output / name.replace(",", "").replace("'", "").replace(" ", "-")
        if not (folder / "metrics.json").exists():
            edge.train(dataset, output=folder, config=options.config, **reading, **flags)
        rows += rows_of(name.capitalize(), json.loads((folder / "metrics.json").read_text()))
    if unseen := [entry for entry in dataset.entries if entry.patient not in SEEN_BY_BUILT_IN]:
        scores = edge.evaluate("builtin:scalp-v3", replace(dataset, entries=unseen), **reading)
        people = len({entry.patient for entry in unseen})
        rows.append(row_of(f"builtin:scalp-v3, detecting in {people} new people", scores.to_dict()))

    print(f"{'Simulated' if dataset.simulated else 'Real'} EEG, {options.channel}.\n")
    print("| | Seizures | Time in warning | Over chance | False alarms an hour | AUROC |")
    print("|---|--:|--:|--:|--:|--:|", *rows, *PUBLISHED, sep="\n")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except edge.EdgeError as error:
        sys.exit(str(error))
