from edge.cli import options as o
from edge.cli.shared import report


def command(model: o.ModelFile, port: o.Port, json: o.Json = False) -> None:
    """Send a board a new model over the link. If anything fails, the old one stays."""
    from edge.device.remote import connect
    from edge.native.runtime import load_model

    loaded = load_model(model)
    with connect(port) as device:
        device.surviving_resets(lambda: device.upload(bytes(loaded)))
        result = {"board": device.status.board, "model_id": f"{device.status.model_id:08x}"}
    report(json, result, "The {board} now runs model {model_id}.".format(**result))
