"""LightGBM's own answers. For a file, this runs as a program in a folder that holds its inputs,
since LightGBM prints to standard output, and aborts the process on what it cannot parse."""

from typing import Any

import numpy as np


def answers(booster: Any, rows: Any) -> tuple[Any, Any]:
    """The raw scores, and the classes."""
    raw, linked = booster.predict(rows, raw_score=True), booster.predict(rows)
    text = booster.model_to_string()
    if "\naverage_output\n" in text:
        raw = raw / (text.count("\nTree=") / booster.num_model_per_iteration())
    return raw, linked.argmax(axis=1) if linked.ndim == 2 else linked > 0.5


if __name__ == "__main__":
    import lightgbm

    np.savez("answers", *answers(lightgbm.Booster(model_file="model.txt"), np.load("rows.npy")))
