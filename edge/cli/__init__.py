"""The `edge` command. Each module is one command, and imports what it needs only when it runs."""

import os
import signal
import sys
import tempfile
from copy import copy
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from edge.common.console import print_warning, reporting, tell
from edge.common.errors import CheckFailed, EdgeError

_COMMANDS = {
    "Data and training": (
        "demo",
        "download",
        "inspect",
        "simulate",
        "train",
        "evaluate",
        "calibrate",
        "run",
        "study",
    ),
    "One wearer": ("review", "personalize"),
    "The C library": ("adapt", "compile", "verify", "bench"),
    "Boards": ("firmware", "flash", "check", "upload", "record", "power"),
    "A carer": ("watch", "log"),
}
_OLDER_MODELS = {
    "builtin:scalp": "raises a tenth of the false alarms of",
    "builtin:scalp-v2": "warns of violent seizures that are often missed by",
}


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of two values for one option, the parser would keep the last in silence."""
        collecting, single = copy(self), []
        collecting.params = [copy(each) for each in self.params]
        for each in collecting.params:
            if isinstance(each, TyperOption) and not (each.multiple or each.is_flag):
                each.multiple = True
                single.append(each)
        given = collecting.make_parser(ctx).parse_args(list(args))[0]
        for option in single:
            if len(values := list(dict.fromkeys(given.get(option.name or "", ())))) > 1:
                raise EdgeError(
                    f"{option.opts[0]} takes one value, and is given as {' and as '.join(values)}."
                    " Keep one, or run the command for each."
                )
        return super().parse_args(ctx, args)


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _panel, _names in _COMMANDS.items():
    for _name in _names:
        _command = import_module(f"edge.cli.{_name}").command
        app.command(_name, cls=_Command, rich_help_panel=_panel)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("seizure-edge"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """From one EEG channel to a verified fixed-point seizure warner. Try `edge demo -o demo`.

    A research tool, not a medical device. Exit status: 0 done, 1 a check failed, 2 bad input.
    """


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _mention_newer_model(arguments: list[str]) -> None:
    given = {argument.removeprefix("--model=") for argument in arguments}
    for older, gain in _OLDER_MODELS.items():
        if older in given:
            tell(f"note: builtin:scalp-v3 {gain} {older}.")


def run_app(arguments: list[str] | None = None) -> None:
    _mention_newer_model(sys.argv[1:] if arguments is None else arguments)
    try:
        with reporting(notify=print_warning):
            app(arguments, prog_name="edge")
    except EdgeError as error:
        tell(f"error: {error}")
        sys.exit(1 if isinstance(error, CheckFailed) else 2)
    except OSError as error:
        where = error.filename or f"Standard output, or a file in {tempfile.gettempdir()}"
        tell(
            f"error: {where}: {error.strerror or error}. Check the path, its permissions and the"
            " free space."
        )
        sys.exit(2)
    except MemoryError:
        tell("error: out of memory. Use fewer recordings, or --jobs 1.")
        sys.exit(2)


def main() -> None:
    signal.signal(signal.SIGTERM, _interrupt)  # so that a kill, too, cleans up after itself
    os.environ.setdefault("MPLBACKEND", "agg")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    run_app()
