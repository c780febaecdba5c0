"""What lies beside the EEG of an event that a wearable kept: how its core ran those samples.
docs/formats/clips.md has the file."""

import base64
import json
import re
from dataclasses import astuple, dataclass
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.model.frames import FRAME_S
from edge.model.sampling import Sampling

SUFFIX = ".board.json"
MARKED_FALSE, FELT = "button: false alarm", "button: felt something"
"""Annotations, which mark an event as no seizure, and as unsure."""
_VERSION = 1


@dataclass(frozen=True)
class BoardRun:
    model_id: int
    sampling: Sampling
    state: bytes
    """Of the core, before the first sample."""
    digests: list[tuple[int, int]]
    """Some numbers of frames, the first 0 and the last all, each with the digest after so many."""
    steps: list[tuple[int, int]]
    """Each frame from which the sensitivity was another, and that step."""
    exact: list[tuple[int, int, int]]
    """The first, the end and the value of each run of samples that the BDF does not tell apart."""
    clock: tuple[int, int] | None = None
    """The log's run, and the start in seconds of that. Release 1.3 did not write it."""

    @property
    def duration_s(self) -> float:
        """The BDF is filled up to a whole second."""
        return self.digests[-1][0] * FRAME_S

    def as_json(self) -> str:
        fields = vars(self) | {
            "model_id": f"{self.model_id:08x}",
            "sampling": astuple(self.sampling),
            "state": base64.b64encode(self.state).decode(),
        }
        return json.dumps({"format": _VERSION} | fields) + "\n"


def path_beside(recording: Path) -> Path:
    return recording.with_name(recording.stem + SUFFIX)


def is_from_a_board(recording: Path) -> bool:
    return recording.suffix.lower() == ".bdf" and path_beside(recording).is_file()


def clip_number(recording: Path) -> int | None:
    """By the name that `edge log` gave it."""
    found = re.search(r"clip(\d{1,10})", recording.name)
    return int(found[1]) if found else None


def read_board_run(recording: Path) -> BoardRun | None:
    if not is_from_a_board(recording):
        return None
    path = path_beside(recording)
    try:
        stored = json.loads(read_text(path))
        if stored["format"] != _VERSION:
            raise EdgeError(f"{path} is from a newer release. Upgrade seizure-edge.")
        (first, digest), *later = stored["digests"]
        clock, most = stored.get("clock"), 2**31 - 1
        return BoardRun(
            int(stored["model_id"], 16),
            Sampling(*map(int, stored["sampling"])),
            base64.b64decode(stored["state"]),
            [(int(a), int(b)) for a, b in [(first, digest), *later]],
            [(int(frame), int(step)) for frame, step in stored["steps"]],
            [(int(a), int(b), min(max(int(v), -most - 1), most)) for a, b, v in stored["exact"]],
            None if clock is None else (int(clock[0]), int(clock[1])),
        )
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise EdgeError(
            f"{path} is damaged. Copy it again, or remove it to run {recording.name} afresh."
        ) from None
