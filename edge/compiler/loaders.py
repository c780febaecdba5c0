"""Any library's tree model as a treelite model, the one form that the compiler reads."""

import contextlib
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import treelite

from edge.common.errors import EdgeError
from edge.common.text import read_head, read_text
from edge.compiler.from_catboost import convert_catboost, from_catboost_binary, from_catboost_json
from edge.compiler.from_sklearn import convert_sklearn
from edge.compiler.from_xgboost import from_xgboost_binary, from_xgboost_json, refuse_own_missing

_LIGHTGBM_ZERO = float(np.float32(1e-35))


def _through_file(text: str, load: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        path.write_bytes(text.encode())
        return load(path)


def _from_lightgbm(text: str, source: object) -> Any:
    if re.search(r"^is_linear=1", text, re.MULTILINE):
        raise EdgeError(f"{source} has linear leaves. Train again without linear_tree.")
    if re.search(r"^objective=.* sqrt", text, re.MULTILINE):
        raise EdgeError(f"{source} predicts a square root. Train again without reg_sqrt.")
    if re.search(r"^objective=custom", text, re.MULTILINE):
        text = re.sub(r"^objective=custom.*\n", "", text, flags=re.MULTILINE)
    classes = re.search(r"^num_class=(\d+)", text, re.MULTILINE)
    if classes and int(classes[1]) > 1 and not re.search("^objective=", text, re.MULTILINE):
        objective = f"objective=multiclass num_class:{classes[1]}\n"  # treelite needs one
        text = text.replace("\nfeature_names=", f"\n{objective}feature_names=", 1)
    if "end of trees" not in text:
        raise EdgeError(f"{source} is cut short. Save the model again.")
    for line in re.findall(r"^decision_type=(.*)$", text, re.MULTILINE):
        if any(int(kind) >> 2 & 3 == 1 for kind in line.split()):
            raise EdgeError(
                f"{source} treats zero as missing, which treelite cannot express. "
                "Train again without zero_as_missing."
            )
    for left, right in re.findall(r"^left_child=(.*)\s+right_child=(.*)", text, re.MULTILINE):
        children = [int(child) for child in f"{left} {right}".split()]
        if 0 in children or len(set(children)) < len(children):  # treelite would never end
            raise EdgeError(f"{source} is damaged: a tree's branches join. Save the model again.")
    model = _through_file(text, treelite.frontend.load_lightgbm_model)
    # LightGBM reads anything within 1e-35 of zero as zero, its own threshold at -1e-35 included.
    for index in range(model.num_tree):
        tree = model.get_tree_accessor(index)
        thresholds = tree.get_field("threshold")
        at_zero = np.isclose(thresholds, -_LIGHTGBM_ZERO, rtol=1e-9, atol=0)
        if at_zero.any():
            tree.set_field("threshold", np.where(at_zero, -_LIGHTGBM_ZERO * (1 + 1e-9), thresholds))
    return model


def is_binary_json(head: bytes) -> bool:
    return head[:1] == b"{" and head[1:2] in (b"L", b"i", b"U", b"#", b"$")


def _library_of_file(path: Path) -> str:
    head = read_head(path)
    if head.startswith(b"CBM1"):
        return "catboost"
    if head[:1] == b"\x80" or path.suffix.lower() in (".pkl", ".pickle", ".joblib"):
        raise EdgeError(
            f"{path} is a pickle, which can run code when opened. Save the model in its "
            "library's own format, or pass it to edge.compile_trees in Python."
        )
    if is_binary_json(head):
        return "xgboost"
    if head[:4] in (b"\3\0\0\0", b"\4\0\0\0"):
        return "treelite"
    is_text = b"\0" not in head or head[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = read_text(path).lstrip() if is_text else ""
    if text.startswith("tree"):
        return "lightgbm"
    for key, library in (('"learner"', "xgboost"), ('"features_info"', "catboost")):
        if text.startswith("{") and key in text:
            return library
    raise EdgeError(
        f"{path} is not a model that can be compiled. Give a model.edge, or a file saved by "
        "CatBoost (.cbm, .json), LightGBM (.txt), XGBoost (.json, .ubj) or treelite."
    )


def library_of(model: Any) -> str:
    """The name of the module that made a fitted model, or a file."""
    if isinstance(model, str | os.PathLike):
        return _library_of_file(Path(model))
    own = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    for library in ("treelite", "catboost", "lightgbm", "xgboost", "sklearn"):
        if library in own:
            return library
    raise EdgeError(
        f"A {type(model).__name__} cannot be compiled. Give a CatBoost, LightGBM, XGBoost, "
        "scikit-learn or treelite model, or the path of one."
    )


def _from_file(path: Path) -> Any:
    library, head = library_of(path), read_head(path)
    if library == "treelite":
        return treelite.Model.deserialize(path)
    if head.startswith(b"CBM1"):
        return from_catboost_binary(path)
    if is_binary_json(head):
        return from_xgboost_binary(path)
    load = {
        "lightgbm": _from_lightgbm,
        "xgboost": from_xgboost_json,
        "catboost": from_catboost_json,
    }
    return load[library](read_text(path).lstrip(), path)


def _from_object(model: Any) -> Any:
    library = library_of(model)
    if library == "catboost":
        return convert_catboost(model, "The model")
    if library == "lightgbm":
        return _from_lightgbm(getattr(model, "booster_", model).model_to_string(), "The model")
    if library == "xgboost":
        if hasattr(model, "get_booster"):
            refuse_own_missing(model.missing, "The model")
            model = model.get_booster()
        return from_xgboost_json(bytes(model.save_raw("json")).decode(), "The model")
    return convert_sklearn(model) if library == "sklearn" else model


def load_trees(model: Any) -> Any:
    """Takes a path or a fitted model."""
    is_path = isinstance(model, str | os.PathLike)
    try:
        with contextlib.redirect_stdout(sys.stderr):  # treelite prints its complaints
            return _from_file(Path(model)) if is_path else _from_object(model)
    except (EdgeError, MemoryError):
        raise
    except Exception as error:  # each library has its own, and malformed JSON adds more
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][-200:]
        name, advice = f"This {type(model).__name__}", "Check that it is trained. If it is"
        if is_path:
            name, advice = str(model), "If its own library cannot open it, copy it again. If it can"
        raise EdgeError(
            f"{name} cannot be read as a tree model ({cause}). {advice}, this kind of model is not"
            " supported: train it with plainer settings, and please report it."
        ) from None
