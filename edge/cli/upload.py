from edge.cli import options as o
from edge.cli.shared import report


def command(model: o.ModelFile, port: o.Port, json: o.Json = False) -> None:
    """Send a board a new model over the link. If anything fails, the old one stays."""
    from edge.api.boards import upload

    report(json, upload(model, port))
