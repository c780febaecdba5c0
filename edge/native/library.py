"""Loads the host build of the core. cffi reads the C headers themselves, so they cannot drift."""

import os
import re
from functools import cache
from typing import Any

from cffi import FFI

from edge.common.bundled import bundled


def host_library() -> str:
    """The project's checks name builds with sanitizers, coverage or planted faults."""
    return os.environ.get("EDGE_CHECKED_BUILD") or str(bundled("edge_host.so"))


@cache
def core() -> tuple[Any, Any]:
    """The cffi interface and the library."""
    ffi = FFI()
    for header in ("include/edge/edge.h", "batch/batch.h"):
        text = (bundled("csrc") / header).read_text()
        text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
        ffi.cdef(re.sub(r"^#.*$", "", text, flags=re.MULTILINE))
    return ffi, ffi.dlopen(host_library())


def status_name(status: int) -> str:
    ffi, lib = core()
    return str(ffi.string(lib.edge_status_name(status)).decode())
