from edge.cli import options as o
from edge.cli.shared import report


def command(output: o.OutputFolder, force: o.Force = False, json: o.Json = False) -> None:
    """Train, compile and verify a predictor on simulated EEG, in about a minute."""
    from edge.api.demo import demo

    result = demo(output, force)
    model, library, page = (output / name for name in ("model.edge", "lib", "report.html"))
    report(json, result, f"Wrote {model}, the C library {library}, and {page}.")
    raise SystemExit(1 if result.verify.mismatches else 0)
