"""Output that appears whole or not at all, and never replaces earlier work unasked."""

import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from edge.common.errors import EdgeError


def refuse_overwrite(path: Path, force: bool) -> None:
    if path.is_dir():
        raise EdgeError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not force:
        raise EdgeError(f"{path} already exists. Choose another name, or replace it with --force.")


def _temporary(folder: Path) -> Path:
    return folder / f".edge-{uuid.uuid4().hex[:12]}.part"


@contextmanager
def new_file(path: Path, force: bool = True) -> Iterator[Path]:
    """Yields a temporary path, which becomes `path` if the block succeeds."""
    refuse_overwrite(path, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = _temporary(path.parent)
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path, force: bool, owns: Sequence[str]) -> Iterator[Path]:
    """Yields an empty folder whose files move into `path` if the block succeeds.

    `owns` holds the patterns of the files that this kind of output has. Those of an earlier run
    are refused, or with `force` removed. No other file in `path` is touched.
    """
    if path.exists() and not path.is_dir():
        raise EdgeError(f"{path} is a file. Give the name of a folder to write.")

    def earlier() -> list[Path]:
        return [file for pattern in owns for file in sorted(path.glob(pattern)) if file.is_file()]

    for file in earlier():
        refuse_overwrite(file, force)
    stage = _temporary(next(p for p in (path, *path.absolute().parents) if p.is_dir()))
    try:
        stage.mkdir()
    except OSError as error:
        raise EdgeError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
    try:
        yield stage
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            stage.rename(path)
            return
        moves = {path / f.relative_to(stage): f for f in sorted(stage.rglob("*")) if f.is_file()}
        for target in moves:
            refuse_overwrite(target, force)
        stale = [file for file in earlier() if file not in moves]
        for target, file in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
        for file in stale:
            file.unlink()
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = re.sub(r"[\t\r\n]", " ", text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def file_name(text: str) -> str:
    """A user's text as one harmless part of a path. Different texts stay different."""
    return re.sub(r"[^A-Za-z0-9-]", lambda match: f"_{ord(match[0]):x}_", text)
