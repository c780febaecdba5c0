from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    models: Annotated[
        list[Path],
        Argument(
            metavar="MODEL...",
            help="Each a model.edge or builtin:scalp-v3; or one file of a tree library.",
            show_default=False,
        ),
    ],
    output: o.OutputFolder,
    optimize: o.Optimize = "speed",
    input: o.Input = "int16",
    leaf_bits: o.LeafBits = 16,
    name: Annotated[
        list[str] | None,
        Option(
            "--name",
            metavar="NAME",
            help="Of a model's header, functions and macros. Give one for each model.",
        ),
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write models as one C library, or a bare tree model as two C files."""
    from edge.api.compiling import compile_model

    result = compile_model(
        models,
        output,
        name=name or (),
        optimize=optimize,
        input=input,
        leaf_bits=leaf_bits,
        force=force,
    )
    report(json, result)
