from typing import Annotated, Any

from typer import Option

from edge.cli import options as o
from edge.cli.shared import is_edge_model, report
from edge.common.errors import EdgeError
from edge.common.output import new_folder


def command(
    model: o.AnyModelFile,
    output: o.OutputFolder,
    optimize: o.Optimize = "speed",
    input: o.Input = "int16",
    name: Annotated[
        str,
        Option(
            "--name",
            metavar="NAME",
            help="For a bare tree model: of its files, function and macros.",
        ),
    ] = "edge_trees",
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write a model.edge as a C library, or a bare tree model as two C files."""
    result: dict[str, Any]
    if is_edge_model(model):
        from edge.compiler.library import LIBRARY_FILES, write_library
        from edge.native.runtime import data_of, load_model

        loaded = load_model(model)
        if input != "int16" or name != "edge_trees":
            raise EdgeError(
                f"{model} is a whole pipeline; --input and --name are for bare tree models. Leave"
                " them out."
            )
        with new_folder(output, force, LIBRARY_FILES) as stage:
            write_library(loaded, stage, optimize)
        notes = data_of(loaded).notes
        result = {
            "id": f"{loaded.id:08x}",
            "output": notes.get("output", "log-odds"),
            "error_bound": notes.get("error_bound"),
        }
        written = f"Wrote a C library to {output}. Start from its example.c and CMakeLists.txt."
    else:
        from edge.compiler.standalone import compile_trees

        result = compile_trees(
            model, output, name=name, optimize=optimize, input=input, force=force
        )
        written = (
            f"Wrote {output / name}.c and .h: {result['trees']} trees on {result['features']}"
            f" {input} features."
        )
    bound = result["error_bound"]
    accuracy = (
        f"Every branch is exact, and the error in {result['output']} is at most {bound:.2g}."
        if isinstance(bound, float)
        else ""
    )
    report(json, result, written, accuracy)
