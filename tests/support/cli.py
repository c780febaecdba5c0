"""The command line, in this process."""

import contextlib
import io
import json
from dataclasses import dataclass

from edge.cli import run_app
from edge.common.console import reporting


@dataclass
class Result:
    status: int
    out: str
    err: str


def edge(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            run_app([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.getvalue(), err.getvalue())


def edge_json(*arguments):
    result = edge(*arguments, "--json")
    assert result.status == 0, result.err + result.out
    return json.loads(result.out)


def refusal(*arguments):
    """The message of a command that must end with status 2, and print nothing else."""
    result = edge(*arguments)
    assert (result.status, result.out) == (2, ""), result
    return result.err


@contextlib.contextmanager
def warned(words):
    """A call that must give a notice with these words."""
    notices = []
    with reporting(notify=notices.append):
        yield
    assert any(words in notice for notice in notices), notices


def said(*arguments):
    """What a command that succeeds writes to standard error."""
    result = edge(*arguments)
    assert result.status == 0, result
    return result.err
