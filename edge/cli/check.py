from edge.cli import options as o
from edge.cli.shared import report


def command(port: o.Port, json: o.Json = False) -> None:
    """Test a board's front end, and ask if its flash or radio has failed. Exit 1 on a fault."""
    from edge.api.boards import check

    result = check(port)
    report(json, result)
    raise SystemExit(1 if result.faults else 0)
