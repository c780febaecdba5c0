import os
from functools import partial

import pytest
from checked_build import build
from filelock import FileLock

from support.data import ROOT
from support.runtime import Port, ffi


@pytest.fixture(scope="session")
def c(shared_folder):
    """The C checks give a build of their own, with sanitizers or coverage."""
    if checked := os.environ.get("EDGE_CHECKED_BUILD"):
        return ffi.dlopen(checked)
    with FileLock(shared_folder / "runtime.lock"):
        if not (folder := shared_folder / "runtime").exists():
            folder.mkdir()
            build(ROOT / "csrc", folder, "-O1")
    return ffi.dlopen(str(folder / "core.so"))


@pytest.fixture
def new_port(c):
    return partial(Port, c)


@pytest.fixture
def port(new_port):
    return new_port()
