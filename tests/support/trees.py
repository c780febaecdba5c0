"""Building and calling generated trees on the host."""

import re
import subprocess

import numpy as np
from cffi import FFI

import edge

WARNINGS = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]


def compiled_outputs(model, folder, rows, **options):
    """The scores divided by the header's scale, and what compile_trees returned."""
    result = edge.compile_trees(model, folder, **options)
    subprocess.run(
        ["cc", *WARNINGS, "-O1", "-shared", "-fPIC", "edge_trees.c", "-o", "trees.so"],
        cwd=folder,
        check=True,
    )
    ffi = FFI()
    ffi.cdef("int32_t edge_trees_score(const void *);")
    library = ffi.dlopen(str(folder / "trees.so"))
    rows = np.ascontiguousarray(rows, options.get("input", "int16"))
    scale = float(
        re.search(r"define EDGE_TREES_SCALE (\S+)", (folder / "edge_trees.h").read_text())[1]
    )
    return np.array(
        [library.edge_trees_score(ffi.from_buffer(row)) for row in rows]
    ) / scale, result
