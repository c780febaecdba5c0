"""The C that `edge compile` hands out, built as a user would."""

import subprocess

import catboost
import numpy as np
import pytest

import edge
from edge.model.format import encode
from edge.model.row import columns, prune
from support.cli import edge_json, refusal
from support.data import real
from support.models import plain, with_network
from support.trees import WARNINGS


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_a_plain_c_program_prints_the_alarms_of_edge_run(bonn_run, tmp_path, optimize):
    edge_json("compile", bonn_run / "model.edge", "-o", tmp_path / "lib", "--optimize", optimize)
    (project := tmp_path / "mine").mkdir()
    (project / "main.c").write_text((tmp_path / "lib/example.c").read_text())
    (project / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.15)\nproject(mine C)\nadd_subdirectory(../lib lib)\n"
        "add_executable(mine main.c)\ntarget_link_libraries(mine PRIVATE edge)\n"
    )
    for command in (
        ["-S", ".", "-B", "build", f"-DCMAKE_C_FLAGS={' '.join(WARNINGS)}"],
        ["--build", "build"],
    ):
        subprocess.run(["cmake", *command], cwd=project, check=True, capture_output=True)
    recording = real("scalp/temporal-seizure.edf")
    events = edge_json(
        "run",
        bonn_run / "model.edge",
        recording,
        "--channel",
        "T3",
        "--counts",
        tmp_path / "counts.txt",
    )["events"]
    printed = subprocess.run(
        project / "build/mine",
        input=(tmp_path / "counts.txt").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert events and [
        [float(n) for n in line.split()] for line in printed.stdout.splitlines()
    ] == [list(e.values()) for e in events]


def _keeping(name):
    data = plain(features={"windows_s": [2, 10]})
    return prune(data, {[column.name for column in columns(data)].index(name)})[0]


@pytest.mark.parametrize(
    ("data", "optional"),
    [
        (lambda: _keeping("trend_variance"), set()),
        (lambda: _keeping("higuchi_2s"), {"moments"}),
        (lambda: _keeping("mobility_10s"), {"moments"}),
        (lambda: _keeping("kurtosis_2s"), {"moments"}),
        (lambda: _keeping("power_4-8Hz_10s"), {"spectrum"}),
        (lambda: with_network(_keeping("trend_variance")), {"network"}),
    ],
)
def test_a_library_holds_only_the_stages_that_its_model_reads(tmp_path, data, optional):
    (tmp_path / "model.edge").write_bytes(encode(data()))
    edge_json("compile", tmp_path / "model.edge", "-o", tmp_path / "lib")
    sources = sorted((tmp_path / "lib/src").glob("*.c"))
    assert {path.stem for path in sources} & {"moments", "spectrum", "network"} == optional
    subprocess.run(
        ["cc", *WARNINGS, "-Iinclude", "example.c", *sources], cwd=tmp_path / "lib", check=True
    )
    subprocess.run(tmp_path / "lib/a.out", input=b"1\n2\n", check=True)


def test_two_named_models_share_a_program_and_feature_names_stay_out_of_it(tmp_path):
    x = np.arange(200)[:, None]
    for name, labels in (("above", x > 100), ("below", x < 100)):
        pool = catboost.Pool(x, labels.astype(int), feature_names=['*/ #error "oops" /*'])
        edge.compile_trees(
            catboost.CatBoostClassifier(5, verbose=0, allow_writing_files=False).fit(pool),
            tmp_path,
            name=name,
        )
    (tmp_path / "main.c").write_text(
        '#include "above.h"\n#include "below.h"\nint main(void) { int16_t x[ABOVE_FEATURES] ='
        " {150}; return !(above_score(x) > 0 && below_score(x) < 0); }\n"
    )
    subprocess.run(["cc", *WARNINGS, "main.c", "above.c", "below.c"], cwd=tmp_path, check=True)
    subprocess.run(tmp_path / "a.out", check=True)
    assert "oops" not in (tmp_path / "above.c").read_text() + (tmp_path / "above.h").read_text()


@pytest.mark.parametrize("name", ["../x", "a b", "1st", "x;int y", ""])
def test_a_name_must_be_a_c_name(tmp_path, name):
    (tmp_path / "m.cbm").write_bytes(b"CBM1")
    assert "not a C name" in refusal(
        "compile", tmp_path / "m.cbm", "-o", tmp_path / "out", "--name", name
    )


def test_no_private_header_lies_on_other_libraries_include_path(tmp_path):
    """Not even those of a library from an earlier release in the same folder."""
    (tmp_path / "src").mkdir()
    for name in ("fft.h", "config.h", "row.c", "mine.h"):
        (tmp_path / "src" / name).write_text("#error old\n")
    edge_json("compile", "builtin:scalp", "-o", tmp_path, "--force")
    assert {path.name for path in tmp_path.glob("src/*.h")} == {"SeizureEdge.h", "mine.h"}
    assert not (tmp_path / "src/row.c").exists()
