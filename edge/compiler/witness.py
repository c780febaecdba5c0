"""What the library that made a tree model says of some rows, by its own `predict`."""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import treelite

from edge.common.arrays import Array
from edge.common.text import read_head, read_text
from edge.compiler import ask_lightgbm
from edge.compiler.from_catboost import open_catboost_json
from edge.compiler.from_sklearn import path_length
from edge.compiler.loaders import is_binary_json, library_of

Answers = tuple[Array, Array | None]
"""What the trees add up to, before any link, and each row's class if the library gives one."""


class UnansweredError(Exception):
    """The library is there, and failed."""


@dataclass(frozen=True)
class Witness:
    library: str
    answer: Callable[[Array], Answers]
    sums_in_float32: bool = False


def _catboost(model: Any, rows: Array) -> Answers:
    import catboost

    def predict(kind: str) -> Array:  # a ranker's own predict takes no such argument
        return np.asarray(catboost.CatBoost.predict(model, rows, prediction_type=kind))

    raw, known = predict("RawFormulaVal"), list(model.classes_)
    if raw.ndim == 1:
        return raw, np.ravel(predict("Class") == known[1]) if len(known) == 2 else None
    return raw[:, np.isfinite(raw[0])], raw.argmax(axis=1)  # an unseen class has minus infinity


def _lightgbm_file(path: Path, rows: Array) -> Answers:
    """Without `tree_sizes`, which any edit of the text makes stale, it reads the trees in turn."""
    text = re.sub(r"(?m)^tree_sizes=.*\n", "", read_text(path).lstrip())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.txt").write_bytes(text.encode())
        np.save(Path(folder, "rows.npy"), rows)
        program = [sys.executable, "-P", ask_lightgbm.__file__]
        done = subprocess.run(program, cwd=folder, capture_output=True, errors="replace")
        if done.returncode:
            cause = "".join(done.stderr.strip().splitlines()[-1:])[-200:] or "it crashed"
            raise UnansweredError(f"LightGBM cannot run it ({cause})")
        with np.load(Path(folder, "answers.npz")) as found:
            return found["arr_0"], found["arr_1"]


def _xgboost(booster: Any, rows: Array) -> Answers:
    """As XGBClassifier and XGBRegressor predict."""
    import xgboost

    best = booster.attr("best_iteration")
    how = {"iteration_range": (0, int(best) + 1 if best else 0), "validate_features": False}
    table = xgboost.DMatrix(rows)
    raw, linked = booster.predict(table, output_margin=True, **how), booster.predict(table, **how)
    if linked.ndim == 2:
        return raw, linked.argmax(axis=1)
    return raw, linked > 0.5 if raw.ndim == 1 else linked


def _sklearn(model: Any, converted: Any, rows: Array) -> Answers:
    predicted = model.predict(rows)
    if hasattr(model, "offset_"):
        return path_length(model.score_samples(rows), converted), predicted == -1
    if not hasattr(model, "classes_"):
        has_link = getattr(model, "loss", "") in ("poisson", "gamma")
        return np.log(predicted) if has_link else predicted, None
    classes = np.searchsorted(model.classes_, predicted) if predicted.ndim == 1 else None
    if hasattr(model, "decision_function"):
        return model.decision_function(rows), classes
    shares = model.predict_proba(rows)
    return np.hstack(shares) if isinstance(shares, list) else shares, classes


def _treelite(model: Any, rows: Array) -> Answers:
    found = treelite.gtil.predict(model, rows.astype(model.input_type), pred_margin=True, nthread=1)
    counts = model.get_header_accessor().get_field("num_class")
    return np.hstack([found[:, target, :count] for target, count in enumerate(counts)]), None


def _opened(path: Path, library: str, converted: Any) -> Any:
    if library == "treelite":
        return converted
    module, head = importlib.import_module(library), read_head(path)
    if head.startswith(b"CBM1"):
        return module.CatBoost().load_model(str(path))
    if library == "catboost":
        return open_catboost_json(read_text(path))
    data = path.read_bytes() if is_binary_json(head) else read_text(path).strip().encode()
    return module.Booster(model_file=bytearray(data))


def witness_for(model: Any, converted: Any) -> Witness | None:
    """None if the library that wrote the file is not installed, or cannot open it."""
    library = library_of(model)
    if isinstance(model, str | os.PathLike):
        if library == "lightgbm":
            asked = Witness("LightGBM", partial(_lightgbm_file, Path(model)))
            return asked if importlib.util.find_spec(library) else None
        try:
            with warnings.catch_warnings(action="ignore"):
                model = _opened(Path(model), library, converted)
        except Exception:  # each library has its own
            return None
    if library == "catboost":
        return Witness("CatBoost", lambda rows: _catboost(model, rows))
    if library == "lightgbm":
        return Witness("LightGBM", partial(ask_lightgbm.answers, getattr(model, "booster_", model)))
    if library == "xgboost":
        booster = model.get_booster() if hasattr(model, "get_booster") else model
        return Witness("XGBoost", lambda rows: _xgboost(booster, rows), sums_in_float32=True)
    if library == "sklearn":
        return Witness("scikit-learn", lambda rows: _sklearn(model, converted, rows))
    return Witness("treelite", lambda rows: _treelite(model, rows), model.output_type == "float32")
