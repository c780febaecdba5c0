"""Time and peak memory on large inputs, with an empty cache. It needs about 6 GB of disk.

python tools/scale.py train PATH/TO/chbmit-summaries
python tools/scale.py run MODEL
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from edge.recordings.datasets.discover import open_dataset
from edge.simulation.cohort import invent_timeline, write_cohort


def measure(title: str, scratch: Path, *arguments: object) -> None:
    command = [sys.executable, "-m", "edge", *map(str, arguments)]
    start = time.monotonic()
    process = subprocess.Popen(command, env=os.environ | {"EDGE_CACHE": str(scratch / "cache")})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed.")
    print(
        f"== {title}: {time.monotonic() - start:.1f} s, {usage.ru_maxrss / 1000:.0f} MB", flush=True
    )


def train(summaries: Path) -> None:
    for entries in (invent_timeline(4, 24.5, 5, 0), open_dataset(summaries).entries):
        with tempfile.TemporaryDirectory() as name:
            hours = write_cohort((scratch := Path(name)) / "data", entries, 1.0, 0)
            measure(
                f"train on {hours:.0f} h", scratch, "train", scratch / "data", "-o", scratch / "run"
            )


def run(model: Path) -> None:
    noise = np.random.default_rng(0).normal(0, 30, (23, 256 * 360))
    signals = [
        edfio.EdfSignal(x, 256, label=f"E{n}", physical_range=(-999, 999))
        for n, x in enumerate(noise)
    ]
    six_minutes = edfio.Edf(signals).to_bytes()
    header, records = six_minutes[: 256 * 24], six_minutes[256 * 24 :]
    for repeats in (72, 720):
        with tempfile.TemporaryDirectory() as name:
            with (path := Path(name) / "long.edf").open("wb") as file:
                file.write(header[:236] + b"%-8d" % (360 * repeats) + header[244:])
                file.writelines(records for _ in range(repeats))
            measure(
                f"run on {repeats / 10:g} h of 23 channels",
                Path(name),
                "run",
                model,
                path,
                "--channel",
                "E7",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("train", "run"))
    parser.add_argument("path", type=Path)
    options = parser.parse_args()
    (train if options.what == "train" else run)(options.path)
