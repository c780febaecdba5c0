import json
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from edge.common.console import printable, reporting
from edge.common.screen import Screen

if TYPE_CHECKING:
    from edge.device.radio.watcher import Change


class _View:
    def __init__(self, json_lines: bool) -> None:
        self._json_lines, self.acknowledged = json_lines, threading.Event()
        self.out, self.err = Screen(sys.stdout), Screen(sys.stderr)

    def read_keys(self) -> None:
        with suppress(OSError):
            while os.read(0, 256):
                self.acknowledged.set()

    def show(self, change: "Change", facts: dict[str, Any]) -> None:
        when = facts["time"] or f"{change.time_s:8.1f} s"
        self.out.write(f"{json.dumps(facts)}\n" if self._json_lines else f"{when}  {change}\n")

    def ring(self) -> None:
        self.err.write("\a")

    def finish(self) -> None:
        self.out.finish()

    def notify(self, message: str) -> None:
        self.err.write(f"warning: {printable(message)}\n")


def command(
    key: Annotated[Path, Option(metavar="FILE", help="The key that the firmware was built with.")],
    pcap: Annotated[
        Path | None,
        Option(metavar="FILE", help="Read a capture, in place of the Bluetooth adapter."),
    ] = None,
    again: Annotated[
        bool, Option("--again", help="For --pcap: do not drop what was heard before.")
    ] = False,
    address: Annotated[
        str | None, Option(metavar="MAC", help="The wearable's, from edge check. macOS needs it.")
    ] = None,
    run: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Run it at each change, with EDGE_STATE and more set."),
    ] = None,
    diary: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Add a row to it at each change.")
    ] = None,
    json_lines: Annotated[
        bool, Option("--json-lines", help="Print a line of JSON for each change.")
    ] = False,
) -> None:
    """Listen to a wearable, and ring at a warning or a fault. Nobody's safety may depend on it."""
    from edge.api.watching import watch

    view = _View(json_lines)
    if not pcap:
        threading.Thread(target=view.read_keys, daemon=True).start()
    try:
        with suppress(KeyboardInterrupt), reporting(notify=view.notify):
            summary = watch(
                key, view, pcap=pcap, again=again, address=address, run=run, diary=diary
            )
            view.err.write(f"{summary}\n")
    finally:
        view.out.finish(patiently=False)
        view.err.finish(patiently=False)
