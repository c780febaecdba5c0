"""Results on disk, found by content and settings, so that a second or interrupted run is quick."""

import contextlib
import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from edge.common.arrays import Array
from edge.common.console import warn
from edge.common.locations import cache_folder
from edge.common.output import new_file

MAX_CACHE_BYTES = 4 << 30


def frames_folder() -> Path | None:
    return None if os.environ.get("EDGE_CACHE") == "off" else cache_folder() / "frames"


def digest(*parts: object) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(
            hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest()
        )
    return hasher.hexdigest()


def cached(folder: Path, key: str, compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    path = folder / f"{key}.npz"
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        os.utime(path)
        return arrays
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        pass  # absent or damaged
    arrays = compute()
    try:
        with new_file(path) as temporary, temporary.open("wb") as out:
            np.savez(out, allow_pickle=False, **arrays)
    except OSError as error:
        warn(
            f"the cache in {folder} cannot be written ({error.strerror}). Set EDGE_CACHE to another"
            " folder."
        )
    return arrays


def file_digest(folder: Path | None, path: Path) -> bytes:
    """A file is read whole only the first time that it is met with this size and these times."""

    def compute() -> dict[str, Array]:
        with path.open("rb") as file:
            return {"digest": np.frombuffer(hashlib.file_digest(file, "sha256").digest(), np.uint8)}

    stat = path.stat()
    if folder is None or stat.st_size < 1 << 20:
        return compute()["digest"].tobytes()
    key = digest(path.resolve(), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino)
    return cached(folder, key, compute)["digest"].tobytes()


def trim(folder: Path, most_bytes: int = MAX_CACHE_BYTES) -> None:
    """Removes what was used longest ago, down to the limit. Another run may be doing the same."""
    with contextlib.suppress(OSError):
        files = sorted(
            ((p.stat().st_mtime, p.stat().st_size, p) for p in folder.glob("[!.]*")), reverse=True
        )
        total = 0
        for _, size, path in files:
            if (total := total + size) > most_bytes:
                path.unlink(missing_ok=True)
