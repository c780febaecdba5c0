"""Fuzzes the parsers: the C ones with libFuzzer under sanitizers, and the Python readers.

Needs clang with its runtime libraries. An input that finds something is left in the current folder.
"""

import argparse
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from environment import ROOT

import edge
from edge.compiler.core_sources import PRIVATE
from edge.compiler.library import write_library
from edge.device.front_ends import front_end_named

TARGETS = (
    "model",
    "state",
    "state-v2",
    "state-v3",
    "state-v4",
    "link",
    "link-v2",
    "link-v3",
    "link-v4",
    "readers",
)
SAMPLES = ROOT / "tests/samples"


def link_session(model: bytes, state: bytes) -> bytes:
    """Every command, each packet behind its length, as tests/fuzz/link.c takes them."""

    def parts(command: int, data: bytes) -> list[tuple[int, bytes]]:
        return [
            (command, struct.pack("<I", at) + data[at : at + 192])
            for at in range(0, len(data), 192)
        ]

    requests = [
        (1, b""),
        (3, b""),
        *[(4, bytes(range(192)))] * 2,
        *((n, bytes(4)) for n in (5, 6, 13)),
    ]
    requests += [
        *parts(7, state),
        (8, b""),
        (14, b""),
        (9, struct.pack("<I", len(model))),
        *parts(10, model),
        (11, b""),
        (12, b""),
        (15, b""),
        (16, struct.pack("<I", 1)),
        (13, bytes(4) + b"\1"),
        (13, bytes(4) + b"\2"),
        (13, bytes(4) + b"\3"),
        (17, struct.pack("<i", -1)),
        (24, b""),
    ]
    return b"".join(
        bytes([4 + len(data), 1, command, n, 0]) + data
        for n, (command, data) in enumerate(requests)
    )


def prepare(target: str, folder: Path, seconds: int, seed: int) -> list[str]:
    if target == "readers":
        return [sys.executable, str(ROOT / "tests/fuzz/readers.py"), str(seconds), str(seed)]
    target, _, version = target.partition("-")
    sample = SAMPLES / f"trees-{version or 'v1'}.edge"
    model, state = edge.load_model(sample), sample.with_suffix(".state").read_bytes()
    write_library(model, folder / "lib", "size", updatable=True)
    core, app = ROOT / "csrc" if target == "model" else folder / "lib", ROOT / "boards/app"
    sources = [ROOT / f"tests/fuzz/{target}.c", *core.glob("src/**/*.c")]
    if target == "link":
        front_end_named().write_driver(folder)
        sources += [*app.glob("*.c"), folder / "ads1299.c", ROOT / "tests/support/board.c"]
    flags = [
        "-O1",
        "-g",
        "-fsanitize=fuzzer,address,undefined",
        "-fno-sanitize-recover=all",
        f"-I{core}/include",
        f"-I{core}/src",
        f"-I{core}/src/{PRIVATE}",
        f"-I{app}",
    ]
    subprocess.run(["clang", *flags, *sources, "-o", folder / "fuzzer"], check=True)
    seeds = {
        "model": [path.read_bytes() for path in sorted(SAMPLES.glob("*.edge"))],
        "state": [state],
        "link": [link_session(bytes(model), state), link_session(b"", b"")],
    }
    (folder / "corpus").mkdir()
    for number, data in enumerate(seeds[target]):
        (folder / "corpus" / str(number)).write_bytes(data)
    return [
        str(folder / "fuzzer"),
        f"-max_total_time={seconds}",
        f"-seed={seed}",
        "-timeout=20",
        str(folder / "corpus"),
    ]


def fuzz(target: str, seconds: int, seed: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        command = prepare(target, Path(folder), seconds, seed)
        result = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
    print(
        f"{target}:"
        f" {result.stdout[-6000:] if result.returncode else result.stdout.splitlines()[-1]}",
        flush=True,
    )
    return result.returncode == 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=TARGETS, help=f"of {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=int, default=600, help="for each")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with ThreadPoolExecutor(2) as pool:
        clean = list(
            pool.map(lambda target: fuzz(target, options.seconds, options.seed), options.targets)
        )
    sys.exit(not all(clean))
