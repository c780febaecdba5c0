"""The tree compiler as a tool of its own: any tree model to two C files."""

import os
from pathlib import Path
from typing import Any, Literal

from edge.common.console import warn
from edge.common.errors import EdgeError, check_choice
from edge.common.output import new_folder
from edge.common.public import public
from edge.compiler.float_trees import read_trees
from edge.compiler.generate import Optimize, score_function
from edge.compiler.loaders import load_trees
from edge.compiler.quantize import Quantized, quantize_floats
from edge.compiler.render import check_c_name, render
from edge.compiler.several_outputs import scores_function
from edge.compiler.source_check import Checked, check_against
from edge.compiler.witness import UnansweredError, witness_for

Input = Literal["int16", "float32"]


def _check_bytes_save_flash(trees: Quantized, optimize: Optimize) -> None:
    if optimize == "size" and any(forest.trees for forest in trees.forests):
        raise EdgeError(
            "--optimize size keeps this model's leaves in tables of 16-bit words, so --leaf-bits 8"
            " would lose accuracy and not make them narrower. Use one or the other: `edge bench`"
            " gives the flash of each."
        )
    if not trees.shared and all(len(tree.leaves) <= 2 for tree in trees.shapes):
        raise EdgeError(
            "No tree of this model has over two leaves, so its steps would take the flash that"
            " --leaf-bits 8 saves, and accuracy would be lost. Leave it out."
        )


def standalone_files(trees: Quantized, name: str, optimize: Optimize) -> dict[str, str]:
    if trees.leaf_bits == 8:
        _check_bytes_save_flash(trees, optimize)
    ranked = trees.ranked or ()
    scale = int(trees.scale) if trees.scale >= 1 else repr(trees.scale)
    outputs = len(trees.forests)
    if outputs > 1:
        function = scores_function(trees, optimize)
    else:
        function = score_function(trees.forest, optimize, leaf_bits=trees.leaf_bits)
    source = render(
        "standalone.c",
        name=name,
        trees=trees,
        function=function,
        outputs=outputs,
        keys=[key for entry in ranked for key in entry.keys],
        inputs=[n for e in ranked for n in (e.feature, len(e.keys), int(e.missing_high))],
    )
    header = render("standalone.h", name=name, trees=trees, scale=scale, outputs=outputs)
    return {f"{name}.c": source, f"{name}.h": header}


def load_quantized(model: Any, input: Input, leaf_bits: int = 16) -> Quantized:
    return _checked_trees(model, input, leaf_bits)[0]


def _checked_trees(model: Any, input: Input, leaf_bits: int) -> tuple[Quantized, Checked | None]:
    check_choice("input", input, ("int16", "float32"))
    if not isinstance(leaf_bits, int) or leaf_bits not in (8, 16):
        raise EdgeError(f"Leaves cannot have {leaf_bits!r} bits. Make --leaf-bits 8 or 16.")
    source, converted = (
        model if isinstance(model, str | os.PathLike) else "The model",
        load_trees(model),
    )
    floats = read_trees(converted, source)
    trees = quantize_floats(
        floats, converted.num_feature, source, float_input=input == "float32", leaf_bits=leaf_bits
    )
    if input == "int16" and not trees.fits_int16:
        warn(
            f"{source} has thresholds that 16-bit integers would not give. If its features are "
            "floats, use --input float32."
        )
    witness = witness_for(model, converted)
    try:
        return trees, check_against(witness, floats, trees, source) if witness else None
    except UnansweredError as error:
        warn(f"{source} is not checked, since {error}. If it is damaged, save it again.")
        return trees, None


@public
def compile_trees(
    model: Any,
    folder: str | os.PathLike[str],
    *,
    name: str = "edge_trees",
    optimize: Optimize = "speed",
    input: Input = "int16",
    leaf_bits: int = 16,
    force: bool = False,
) -> dict[str, Any]:
    """Writes a tree model as two C files, and returns what they hold.

    Args:
        model: One of CatBoost, LightGBM, XGBoost, scikit-learn or treelite, or a saved one's path.
        folder: Where the files go.
        name: It gives `name`.c and `name`.h, which define `name`_scores.
        leaf_bits: 8 takes less flash, and has a larger error, which may change some classes.
    """
    check_c_name(name)
    if optimize not in ("speed", "size") or input not in ("int16", "float32"):
        raise EdgeError('Make optimize "speed" or "size", and input "int16" or "float32".')
    with new_folder(Path(folder), force, [f"{name}.c", f"{name}.h"]) as stage:
        trees, checked = _checked_trees(model, input, leaf_bits)
        for file, text in standalone_files(trees, name, optimize).items():
            (stage / file).write_text(text)
    return {
        "trees": len(trees.shapes),
        "outputs": len(trees.forests),
        "features": trees.feature_count,
        "output": trees.output,
        "leaf_bits": leaf_bits,
        "scale": trees.scale,
        "error_bound": trees.error_bound,
        "checked_against": checked.library if checked else None,
        "checked_rows": checked.rows if checked else 0,
        "largest_difference": checked.largest_difference if checked else None,
        "changed_classes": checked.changed_classes if checked else None,
    }
