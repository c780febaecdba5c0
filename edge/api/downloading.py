"""What `edge download` does."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from edge.common.console import say, warn
from edge.common.errors import EdgeError, check_choice
from edge.common.output import new_file
from edge.common.results import Result, attached
from edge.common.words import counted
from edge.recordings.datasets.discover import left_out_mark
from edge.recordings.download.catalogue import (
    PUBLIC_SETS,
    PublicSet,
    choose_patients,
    patient_of,
    read_records,
    read_sums,
)
from edge.recordings.download.server import Server, Unreachable
from edge.recordings.formats.edf_pair import write_pair

_LEDGER, _ARRIVALS = ".edge-download", ".edge-arrivals"


@dataclass(frozen=True)
class Download(Result):
    name: str
    patients: list[str]
    channel: str | None
    files: int
    fetched: int
    """The others were there already."""
    bytes: int
    left_out: list[str]
    """Files that lack the channel."""
    folder: Path = attached()

    def __str__(self) -> str:
        summary = (
            f"{self.folder} holds {counted(self.files, 'checked file')} of"
            f" {counted(len(self.patients), 'patient')}, {self.bytes / 1e6:,.1f} MB."
        )
        if self.left_out:
            summary += f" Without {self.channel}, and left out: {', '.join(self.left_out)}."
        return summary


def _sha256(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass
class _Ledger:
    """What a folder holds, for the next run. A file cut down to a pair has a sum of its own."""

    name: str
    channel: str | None
    cut_sums: dict[str, str] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        with new_file(folder / _LEDGER) as temporary:
            temporary.write_text(json.dumps(asdict(self)))


def _open_ledger(folder: Path, name: str, channel: str | None) -> _Ledger:
    try:
        ledger = _Ledger(**json.loads((folder / _LEDGER).read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        has_recordings = any(folder.glob("*/*.edf"))
        ledger = _Ledger(name, None if has_recordings else channel)
    if (ledger.name, str(ledger.channel).upper()) != (name, str(channel).upper()):
        raise EdgeError(
            f"{folder} holds {ledger.name} with {ledger.channel or 'every channel'}. Ask for the"
            " same to go on with it, or choose another folder."
        )
    return ledger


@contextmanager
def _arrivals(folder: Path) -> Iterator[Path]:
    """On the same disk as the files' places. What a killed run left there goes too."""
    if folder.is_file():
        raise EdgeError(f"{folder} is a file. Give the name of a folder to write.")
    is_new = not folder.exists()
    shutil.rmtree(folder / _ARRIVALS, ignore_errors=True)
    (folder / _ARRIVALS).mkdir(parents=True)
    try:
        yield folder / _ARRIVALS
    finally:
        shutil.rmtree(folder / _ARRIVALS, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _listed(server: Server, patients: Sequence[str]) -> dict[str, str]:
    """The sum of each file that is wanted."""
    try:
        sums = read_sums(
            server.fetch("SHA256SUMS.txt", None).read_bytes(), server.url("SHA256SUMS.txt")
        )
        records = read_records(
            server.fetch("RECORDS", sums.get("RECORDS")).read_bytes(), server.url("RECORDS")
        )
    except Unreachable as error:
        raise EdgeError(f"{error} Check the network, or give a --mirror.") from None
    chosen = choose_patients(patients, sorted({patient_of(name) for name in records} - {""}))
    for name in records:
        if patient_of(name) in chosen and name not in sums and f"{name}.edf" not in sums:
            raise EdgeError(
                f"{server.url('RECORDS')} lists {name}, for which there is no sum. Use another"
                " mirror, or leave that patient out with --patients."
            )
    wanted = [name for name in sums if patient_of(name) in chosen or name == "LICENSE.txt"]
    return {name: sums[name] for name in sorted(wanted)}


def _check_disk(
    server: Server, public: PublicSet, names: list[str], folder: Path, cuts: bool
) -> None:
    free = shutil.disk_usage(folder).free
    if not names or free > public.total_bytes:
        return
    sizes = server.sizes([name for name in names if name.endswith(".edf")]) or [0]
    needed = max(sizes) + sum(sizes) / public.least_signals if cuts else sum(sizes)
    if needed > free:
        raise EdgeError(
            f"This needs {needed / 1e6:,.0f} MB, and the disk of {folder} has {free / 1e6:,.0f} MB"
            " free. Choose another folder, fewer --patients, or one --channel."
        )


def _is_done(folder: Path, name: str, sha256: str, ledger: _Ledger) -> bool:
    if left_out_mark(folder / name).exists():
        return True
    if (found := _sha256(folder / name)) and found != ledger.cut_sums.get(name, sha256):
        warn(f"{folder / name} does not match its sum, and is fetched again.")
    return found == ledger.cut_sums.get(name, sha256)


def _keep(arrived: Path, folder: Path, name: str, ledger: _Ledger) -> None:
    target = folder / name
    target.parent.mkdir(parents=True, exist_ok=True)
    if ledger.channel and name.endswith(".edf"):
        cut = arrived.with_name("cut")
        try:
            write_pair(arrived, cut, ledger.channel, name)
        except EdgeError as error:
            if not ledger.cut_sums:  # most likely a slip of the pen, so stop before gigabytes come
                (folder / _LEDGER).unlink(missing_ok=True)
                raise EdgeError(f"{name} {error}. Choose another --channel.") from None
            left_out_mark(target).write_text(f"{target.name} {error}.\n")
            return
        ledger.cut_sums[name], arrived = _sha256(cut) or "", cut
    ledger.save(folder)
    arrived.chmod((folder / _LEDGER).stat().st_mode)  # temporary files are private
    arrived.replace(target)


def download(
    name: str, folder: Path, patients: Sequence[str], channel: str | None, mirror: str | None
) -> Download:
    check_choice("data set", name, list(PUBLIC_SETS))
    public = PUBLIC_SETS[name]
    say(f"{public.title}\nLicence: {public.licence}\nCite: {public.citation}.")
    with _arrivals(folder) as arrivals:
        ledger = _open_ledger(folder, name, channel)
        server = Server(public.url if mirror is None else mirror, arrivals)
        sums = _listed(server, patients)
        lacking = [file for file in sums if not _is_done(folder, file, sums[file], ledger)]
        _check_disk(server, public, lacking, folder, cuts=channel is not None)
        failures = []
        for number, file in enumerate(lacking, 1):
            say(f"{number} of {len(lacking)}: {file}")
            try:
                arrived = server.fetch(file, sums[file])
            except Unreachable as error:
                raise EdgeError(f"{error} Run the same command again to go on.") from None
            except EdgeError as error:
                failures.append(str(error))
                continue
            _keep(arrived, folder, file, ledger)
    if failures:
        raise EdgeError(
            "\n".join(failures[:10])
            + f"\n{counted(len(failures), 'file')} could not be fetched; the others are in"
            f" {folder}. Run the same command again to go on, or try a --mirror."
        )
    kept = [folder / file for file in sums if (folder / file).exists()]
    return Download(
        name,
        sorted({patient_of(file) for file in sums} - {""}),
        channel,
        len(kept),
        len(lacking),
        sum(path.stat().st_size for path in kept),
        [file for file in sums if not (folder / file).exists()],
        folder,
    )
