"""Which files a download needs, and whether there is room for them."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from edge.common.errors import EdgeError
from edge.recordings.download.catalogue import (
    PublicSet,
    choose_patients,
    patient_of,
    read_records,
    read_sums,
)
from edge.recordings.download.server import Server, Unreachable

_SUMS = "SHA256SUMS.txt"


def listed(server: Server, patients: Sequence[str]) -> dict[str, str]:
    """The sum of each file that is wanted."""
    try:
        sums = read_sums(server.fetch(_SUMS, None).read_bytes(), server.url(_SUMS))
        listing = server.fetch("RECORDS", sums.get("RECORDS")).read_bytes()
        records = read_records(listing, server.url("RECORDS"))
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


def check_disk(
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
