from pathlib import Path
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    port: o.Port,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.csv", help="Also write the table.")
    ] = None,
    eeg: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Fetch the EEG of each new event into this wearer's folder."),
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Read the events that a board has logged, and give it the time. Exit 1 on a fault."""
    from edge.api.device_log import log

    result = log(port, output, eeg, force)
    report(json, result)
    raise SystemExit(1 if result.faults else 0)
