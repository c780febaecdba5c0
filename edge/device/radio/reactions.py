"""What follows each change, besides showing it: the user's command, and a diary.

Neither may ever stop the watch.
"""

import csv
import json
import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_head

COMMAND_S, GRACE_S, _POLL_S = 30, 3, 0.02


def _as_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value)


@dataclass
class _Job:
    facts: dict[str, Any]
    is_urgent: bool
    ends_by_s: float = math.inf

    def allow(self, seconds: float) -> None:
        self.ends_by_s = min(self.ends_by_s, time.monotonic() + seconds)


def _end_with_its_children(process: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class UsersCommand:
    """Run with no shell, and with each fact in a variable, such as EDGE_STATE. One run follows
    another, so that what they leave behind is the newest state."""

    def __init__(self, text: str) -> None:
        try:
            self._words = shlex.split(text, posix=os.name == "posix")
        except ValueError as error:
            raise EdgeError(
                f"--run cannot be split into words: {error}. Close the quote."
            ) from None
        if not self._words or not shutil.which(self._words[0]):
            raise EdgeError(
                f"--run {text!r} names no program that can be run. Give its path, and make it"
                " executable."
            )
        self._worker, self._jobs = ThreadPoolExecutor(1), list[_Job]()

    def _failure(self, job: _Job) -> str | None:
        if time.monotonic() >= job.ends_by_s:
            return "it was left out, to make way"
        job.allow(COMMAND_S)
        variables = {f"EDGE_{name.upper()}": _as_text(value) for name, value in job.facts.items()}
        try:
            process = subprocess.Popen(
                self._words,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=2,
                start_new_session=True,
            )
        except OSError as error:
            return str(error)
        while (status := process.poll()) is None and time.monotonic() < job.ends_by_s:
            time.sleep(_POLL_S)
        _end_with_its_children(process)
        if status is None:
            return "it took too long, and was ended"
        return f"it exited with {status}" if status else None

    def _run(self, job: _Job) -> None:
        if failure := self._failure(job):
            when, state = job.facts["time_s"], job.facts["state"]
            warn(f"the command failed at {when} s, for {state}: {failure}.")
        self._jobs.pop(0)

    def start(self, facts: dict[str, Any], is_urgent: bool) -> None:
        """A run that is urgent waits only a moment for those that are not."""
        for job in self._jobs.copy():
            if is_urgent and not job.is_urgent:
                job.allow(GRACE_S)
        self._jobs.append(job := _Job(facts, is_urgent))
        self._worker.submit(self._run, job)

    def wait(self) -> None:
        self._worker.submit(lambda: None).result()

    def stop(self) -> None:
        for job in self._jobs.copy():
            job.allow(GRACE_S)
        self._worker.shutdown()


class Diary:
    """A CSV file that is only ever added to."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path = path
        if not path.exists() or not path.stat().st_size:
            self._append(columns)
        elif ",".join(columns).encode() not in read_head(path).partition(b"\n")[0]:
            raise EdgeError(f"{path} is not a diary as `edge watch` left it. Give another name.")
        elif not path.read_bytes().endswith(b"\n"):
            self._append([])

    def _append(self, row: Sequence[str]) -> None:
        with self._path.open("a", newline="") as file:
            csv.writer(file).writerow(row)

    def add(self, facts: dict[str, Any]) -> None:
        try:
            self._append([_as_text(value) for value in facts.values()])
        except OSError as error:
            warn(f"{self._path} cannot be written ({error.strerror}), so it lacks some changes.")
