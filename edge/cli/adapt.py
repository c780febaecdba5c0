from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    model: o.ModelFile,
    output: o.OutputModel,
    model_rate: Annotated[
        int | None, Option(metavar="HZ", help="The front end's sampling rate, 100 to 2000.")
    ] = None,
    uv_per_count: Annotated[
        float | None,
        Option(metavar="X", help="The microvolts at the electrodes that make one count."),
    ] = None,
    adc_bits: Annotated[
        int | None, Option(metavar="N", help="The width of a signed sample, 8 to 24.")
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Make a model for another rate, scale or width, with no data and no retraining."""
    from edge.api.adapting import adapt

    result = adapt(
        model,
        model_rate=model_rate,
        uv_per_count=uv_per_count,
        adc_bits=adc_bits,
        output=output,
        force=force,
    )
    report(json, result, f"Wrote {output}.")
