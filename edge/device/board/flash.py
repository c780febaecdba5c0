"""Putting firmware on a board, through pyOCD or the board's USB drive."""

import contextlib
import importlib.util
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from edge.common.console import tell, warn
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.text import decode
from edge.common.words import lines
from edge.device.board.boards import Board, find_board
from edge.device.board.firmware import FLASHED_MARK, KEY_SOURCE

PROGRAMMING_S = 20
_DEBUGGERS_FILES = ("DETAILS.TXT", "MBED.HTM", "SEGGER.HTML")
_NO_DRAG_AND_DROP = re.compile(r"SWD.*(not|n't) support", re.I | re.S)
_NO_PROBE = re.compile("No connected debug probe|No target device available")


class _Untouched(EdgeError):
    """It is certain that nothing reached the chip."""


@dataclass(frozen=True)
class Flashing(Result):
    action: str
    dry_run: bool

    def __str__(self) -> str:
        if self.dry_run:
            return f"Would do: {self.action}"
        return lines(
            f"Done: {self.action}",
            "Turn the board's power off and on. Until then its debug mode can draw over 1 mA.",
        )


def _read_from(drive: Path, name: str) -> str | None:
    """In any letter case. None if it is not there, or the drive is away for the moment."""
    with contextlib.suppress(OSError):
        for file in drive.iterdir():
            if file.name.upper() == name:
                with file.open("rb") as opened:
                    return decode(opened.read(4096))
    return None


def _check_drive(drive: Path, board: Board) -> None:
    if not drive.is_dir():
        raise EdgeError(
            f"{drive} is not a folder. Give the place where the board's drive is mounted."
        )
    stated = re.search(r"Unique ID: *(\w{4})", _read_from(drive, "DETAILS.TXT") or "")
    if not stated:
        return
    is_microbit, known = stated[1].startswith("990"), board.facts.drive_ids
    if stated[1] not in known and (known or is_microbit):
        what = f"a board with the id {stated[1]}"
        if is_microbit:
            what = (
                "a micro:bit V1" if stated[1] < "9903" else "a micro:bit V2, which has an nRF52833"
            )
        raise EdgeError(
            f"{drive} is {what}, and this firmware is for another chip. Use the board that it was"
            " built for, or build for this one; docs/boards.md says how to add a board."
        )


def _await_verdict(drive: Path, image: str) -> None:
    """The board programs itself, then mounts its drive afresh: without the image, and with FAIL.TXT
    if it refused. One that was there before stays until then."""
    stale, deadline = _read_from(drive, "FAIL.TXT"), time.monotonic() + PROGRAMMING_S
    answered = not any(_read_from(drive, name) is not None for name in _DEBUGGERS_FILES)
    while not answered and time.monotonic() < deadline:
        time.sleep(0.2)
        mounted = any(_read_from(drive, name) is not None for name in _DEBUGGERS_FILES)
        gone = mounted and _read_from(drive, image.upper()) is None
        answered = gone or _read_from(drive, "FAIL.TXT") not in (None, stale)
    failure = _read_from(drive, "FAIL.TXT")
    if failure and _NO_DRAG_AND_DROP.search(failure):
        raise _Untouched(
            f"{drive / 'FAIL.TXT'} says that this kit cannot be flashed through its drive, as is so"
            " for Nordic's from version 3.0.0. Leave out --drive, or use nrfutil; docs/boards.md"
            " has both."
        )
    if failure is not None:
        raise EdgeError(
            f"The board refused the firmware. {drive / 'FAIL.TXT'} says:"
            f" {' '.join(failure.split())}"
            " Check that it is the board that the firmware was built for, and try again."
        )
    if not answered:
        warn(f"{drive} did not come back by itself. Mount it again, and look for a FAIL.TXT.")


def _copy(image: Path, drive: Path) -> None:
    with (drive / image.name).open("wb") as file:  # the board programs itself as it reads
        file.write(image.read_bytes())
        file.flush()
        os.fsync(file.fileno())
    _await_verdict(drive, image.name)


def _run_pyocd(arguments: list[str], target: str) -> None:
    if importlib.util.find_spec("pyocd") is None:
        raise _Untouched(
            "Flashing through a probe needs pyOCD. In the seizure-edge folder, run: pip install"
            ' ".[flash]".'
        )
    command = [sys.executable, "-m", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    tell(output := decode(done.stdout).strip())
    if done.returncode:
        remedy = f"If the target is unknown, run `pyocd pack install {target}`."
        if target.startswith("nrf52"):
            remedy = (
                "A Nordic DK has a J-Link, which pyOCD sees only once SEGGER's J-Link software is"
                " installed. A kit that came read-protected needs `nrfutil device recover` first."
            )
        raise (_Untouched if _NO_PROBE.search(output) else EdgeError)(
            f"pyOCD could not flash {target}. Check that `pyocd list` shows the probe. {remedy}"
        )


@contextlib.contextmanager
def _only_once(image: Path) -> Iterator[None]:
    """The mark is made first, since an image may run even if its flashing is interrupted."""
    mark = image.with_name(FLASHED_MARK)
    mark.write_text("This image has been flashed. Build it again before the next time.\n")
    try:
        yield
    except _Untouched:
        mark.unlink()
        raise


def flash(folder: Path, drive: Path | None, probe: str | None, dry_run: bool) -> Flashing:
    """`folder` is the output of `edge firmware`."""
    folder = folder.parent if folder.is_file() else folder
    image = (folder / "firmware.hex").absolute()
    if not image.is_file():
        raise EdgeError(f"{image} does not exist. Give the folder that `edge firmware` wrote.")
    has_radio = (folder / "source" / KEY_SOURCE).exists()
    if has_radio and (folder / FLASHED_MARK).exists():
        raise EdgeError(
            f"{image} has been flashed before, or that was begun. Flashing erases the radio's"
            " counter, so it would send the same values again, which gives its packets away. Build"
            " it again with `edge firmware --force`, which takes new ones."
        )
    board = find_board(str(folder / "source/board"))
    if drive is not None:
        _check_drive(drive, board)
        action = f"copy {shlex.quote(str(image))} to {shlex.quote(str(drive))}"
        do_it = partial(_copy, image, drive)
    else:
        # A chip erase also clears models that were uploaded, which would otherwise take precedence.
        target = board.facts.pyocd_target
        arguments = ["pyocd", "flash", f"--target={target}", "--erase=chip", "--no-wait"]
        arguments += [f"--uid={probe}", str(image)] if probe else [str(image)]
        action, do_it = shlex.join(arguments), partial(_run_pyocd, arguments, target)
    if not dry_run:
        with _only_once(image) if has_radio else contextlib.nullcontext():
            do_it()
    return Flashing(action, dry_run)
