import sys
from contextlib import redirect_stderr
from datetime import datetime
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Exit, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.console import say, warn
from edge.common.errors import EdgeError
from edge.common.reading import SignalOptions
from edge.common.screen import Screen

if TYPE_CHECKING:
    from edge.device.board.record import Recorder

_REACHING = "Reaching the source"


class _View:
    """One line that is kept up to date on a terminal; elsewhere, a line for each change. It never
    waits for its reader."""

    def __init__(self, json_lines: bool) -> None:
        self._json_lines, self._on_terminal = json_lines, sys.stderr.isatty()
        self.out, self.err = Screen(sys.stdout), Screen(sys.stderr)
        self._shown: object = None
        self._told = {"suspect": 0, "warning": 0}

    def show(self, recorder: "Recorder") -> None:
        for level, count in (("suspect", recorder.suspects), ("warning", recorder.alarms)):
            if self._json_lines and count > self._told[level]:
                self._told[level] = count
                now = datetime.now().astimezone().isoformat(timespec="seconds")
                line = dumps({level: count, "onset_s": recorder.frames / 2, "time": now})
                self.out.write(f"{line}\n")
        self._check_reader()
        state = (recorder.state(), recorder.writer.time_s // 10)
        if self._on_terminal and not self.err.is_behind:
            self.err.write(f"\r{recorder}\x1b[K")
        elif not self._on_terminal and recorder.frames and state != self._shown:
            say(str(recorder))
        self._shown = state if recorder.frames else None

    def _check_reader(self) -> None:
        if self.out.is_gone:
            warn("the reader of --json-lines has gone, so warnings show only here and in the file.")

    def close(self) -> None:
        if self._on_terminal and self._shown:
            self.err.write("\n")
        self.out.finish(patiently=False)
        self._check_reader()
        self.err.finish(patiently=False)


@reads()
def command(
    source: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="The serial port of a board with our firmware, brainflow:BOARD, lsl:NAME or"
            " text:PORT.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.bdf", help="The recording to write.")
    ],
    model: Annotated[
        Path | None,
        Option(
            "--model",
            metavar="MODEL",
            help="The model to run on the host, such as builtin:scalp-v3.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(
            min=1, callback=o.finite, metavar="S", help="Stop after this long; otherwise at Ctrl-C."
        ),
    ] = None,
    replay: Annotated[
        Path | None,
        Option(
            metavar="RECORDING",
            help="Feed the board this, at the pace of life, in place of its front end.",
        ),
    ] = None,
    port: Annotated[
        str | None,
        Option(
            "--port",
            metavar="PORT",
            help="A BrainFlow board's serial port.",
            rich_help_panel=_REACHING,
        ),
    ] = None,
    address: Annotated[
        str | None,
        Option(
            metavar="MAC|IP[:PORT]",
            help="A BrainFlow board's address. OpenBCI's WiFi boards need IP:PORT.",
            rich_help_panel=_REACHING,
        ),
    ] = None,
    playback: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Play a file that BrainFlow saved from this kind of board.",
            rich_help_panel=_REACHING,
        ),
    ] = None,
    baud: Annotated[
        int, Option(min=1, metavar="N", help="For text:PORT.", rich_help_panel=_REACHING)
    ] = 115_200,
    sensitivity: Annotated[
        int | None,
        Option(
            min=-2, max=2, metavar="STEP", help="From -2, the strictest, to 2. A board keeps it."
        ),
    ] = None,
    force: o.Force = False,
    json_lines: Annotated[
        bool, Option("--json-lines", help="Print a line of JSON as each warning or suspect begins.")
    ] = False,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """Watch the signal, gate and alarm of a board or a headset, and save its samples."""
    from edge.api.recording_live import Connection, record
    from edge.api.recordings import read_options

    if json and json_lines:
        raise EdgeError("--json and --json-lines both write to standard output. Choose one.")
    view = _View(json_lines)
    try:
        with redirect_stderr(view.err):
            result = record(
                source,
                output,
                model=model,
                seconds=seconds,
                replay=replay,
                options=read_options(reading),
                connection=Connection(port, address, playback, baud),
                sensitivity=sensitivity,
                force=force,
                on_chunk=view.show,
            )
    finally:
        view.close()
    if json_lines:
        say(str(result))
    else:
        report(json, result)
    if result.unsaved_s:
        raise Exit(1)
