"""Putting firmware on a board, through pyOCD or the board's USB drive."""

import importlib.util
import os
import shlex
import subprocess
import sys
from pathlib import Path

from edge.common.errors import EdgeError
from edge.device.board.boards import find_board


def flash(folder: Path, drive: Path | None, probe: str | None, dry_run: bool) -> str:
    """`folder` is the output of `edge firmware`. Returns what was, or would be, done."""
    folder = folder.parent if folder.is_file() else folder
    image = (folder / "firmware.hex").absolute()
    if not image.is_file():
        raise EdgeError(f"{image} does not exist. Give the folder that `edge firmware` wrote.")
    if drive is not None:
        if not drive.is_dir():
            raise EdgeError(
                f"{drive} is not a folder. Give the place where the board's drive is mounted."
            )
        if not dry_run:
            with (drive / image.name).open("wb") as file:  # the board programs itself as it reads
                file.write(image.read_bytes())
                file.flush()
                os.fsync(file.fileno())
        return f"copy {shlex.quote(str(image))} to {shlex.quote(str(drive))}"

    # A chip erase also clears models that were uploaded, which would otherwise take precedence.
    target = find_board(str(folder / "source/board")).facts.pyocd_target
    arguments = [
        "pyocd",
        "flash",
        f"--target={target}",
        "--erase=chip",
        "--no-wait",
        *([f"--uid={probe}"] if probe else []),
        str(image),
    ]
    if not dry_run:
        if importlib.util.find_spec("pyocd") is None:
            raise EdgeError(
                "Flashing through a probe needs pyOCD. In the seizure-edge folder, run: pip install"
                ' ".[flash]". Or use --drive.'
            )
        if subprocess.run([sys.executable, "-m", *arguments], stdout=2).returncode:
            raise EdgeError(
                f"pyOCD could not flash {target}. Check that `pyocd list` shows the probe, and if"
                f" the target is unknown, run `pyocd pack install {target}`."
            )
    return shlex.join(arguments)
