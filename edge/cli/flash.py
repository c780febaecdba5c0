from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    firmware: Annotated[
        Path,
        Argument(metavar="DIR", help="The folder that `edge firmware` wrote.", show_default=False),
    ],
    drive: Annotated[
        Path | None,
        Option(metavar="DIR", help="Copy to the board's USB drive instead of using pyOCD."),
    ] = None,
    probe: Annotated[
        str | None, Option(metavar="ID", help="Which probe, if `pyocd list` shows several.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would be done.")] = False,
    json: o.Json = False,
) -> None:
    """Erase a board and put firmware on it."""
    from edge.device.board.flash import flash

    report(json, flash(firmware, drive, probe, dry_run))
