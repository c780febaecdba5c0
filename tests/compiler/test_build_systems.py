"""The compiled folder in other people's build systems, and on processors that it cannot serve."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import edge
from edge.native.runtime import model_from
from support.cli import edge_json, refusal
from support.data import ROOT, need
from support.models import plain, with_trees
from support.trees import WARNINGS

ZIG = [sys.executable, "-m", "ziglang", "cc"]


@pytest.fixture(scope="module")
def lib(tmp_path_factory):
    edge.compile_model("builtin:scalp", folder := tmp_path_factory.mktemp("lib") / "SeizureEdge")
    return folder


def run(*command, cwd, **options):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


PIO = """
import sys
from platformio.__main__ import main
from platformio.package.manifest.schema import ManifestSchema
# It would fetch the list of licences from the network.
ManifestSchema.load_spdx_licenses = staticmethod(lambda: {"licenses": [{"licenseId": "MIT"}]})
sys.exit(main(["pio", *sys.argv[1:]]))
"""


def test_platformio_validates_and_packs_it(lib, tmp_path):
    pytest.importorskip("platformio")
    offline = {
        "PLATFORMIO_CORE_DIR": str(tmp_path / "core"),
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "false",
    }
    run(sys.executable, "-c", PIO, "pkg", "pack", lib, cwd=tmp_path, env=os.environ | offline)
    [archive] = tmp_path.glob("SeizureEdge-*.tar.gz")
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path / "unpacked", filter="data")
    build = json.loads((tmp_path / "unpacked/library.json").read_text())["build"]
    sources = (tmp_path / "unpacked" / build["srcDir"]).glob("*.c")
    run("cc", f"-I{build['includeDir']}", lib / "example.c", *sources, cwd=tmp_path / "unpacked")
    run(tmp_path / "unpacked/a.out", cwd=tmp_path, input="1\n")


def test_esp_idfs_own_schema_accepts_the_manifest(lib):
    manifest = pytest.importorskip("idf_component_tools.manifest")
    jsonschema, yaml = pytest.importorskip("jsonschema"), pytest.importorskip("yaml")
    document = yaml.safe_load((lib / "idf_component.yml").read_text())
    jsonschema.validate(document, manifest.MANIFEST_JSON_SCHEMA)
    assert manifest.Manifest.validate_manifest(document) == []


STAND_INS = {
    "esp-idf": """
        set(ESP_PLATFORM 1)
        set(COMPONENT_DIR ${LIB})
        function(idf_component_register)
          cmake_parse_arguments(ARG "" "" "SRCS;INCLUDE_DIRS" ${ARGN})
          add_library(found ${ARG_SRCS})
          target_include_directories(found PUBLIC ${ARG_INCLUDE_DIRS})
        endfunction()""",
    "zephyr": """
        set(ZEPHYR_CURRENT_MODULE_DIR ${LIB})
        set(CONFIG_SEIZURE_EDGE y)
        add_library(found STATIC)
        function(zephyr_library_named)
        endfunction()
        function(zephyr_library_sources)
          target_sources(found PRIVATE ${ARGN})
        endfunction()
        function(zephyr_include_directories)
          target_include_directories(found PUBLIC ${ARGN})
        endfunction()""",
}


@pytest.mark.parametrize("system", STAND_INS)
def test_the_cmake_file_knows_where_it_is(lib, tmp_path, system):
    """With stand-ins for the system's functions, so it shows only that each file is named."""
    (tmp_path / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.15)\nproject(mine C)\n{STAND_INS[system]}\n"
        "add_subdirectory(${LIB} lib)\nadd_executable(mine ${LIB}/example.c)\n"
        "target_link_libraries(mine found)\n"
    )
    run("cmake", "-S", ".", "-B", "build", f"-DLIB={lib}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    run(tmp_path / "build/mine", cwd=tmp_path, input="1\n")


def test_arduino_builds_the_example_sketch_and_its_self_test_passes_in_qemu(lib, tmp_path):
    for program in ("arduino-builder", "qemu-system-arm"):
        need(program)
    need("arm-none-eabi-g++")
    hardware = tmp_path / "hardware"
    shutil.copytree(ROOT / "tests/support/arduino", hardware / "edge/arm")
    shutil.copy(ROOT / "boards/common/mem.c", hardware / "edge/arm/cores/arduino")
    (tmp_path / "build").mkdir()
    builder = ["-hardware", "/usr/share/arduino-builder"] * Path(
        "/usr/share/arduino-builder"
    ).exists()
    run(
        *("arduino-builder", *builder, "-hardware", hardware, "-tools", "/usr/bin"),
        *("-libraries", lib.parent, "-fqbn", "edge:arm:an385", "-build-path", tmp_path / "build"),
        lib / "examples/Warn/Warn.ino",
        cwd=tmp_path,
    )
    machine = ("-M", "mps2-an385", "-nographic", "-monitor", "none", "-no-reboot")
    printed = run(
        "qemu-system-arm",
        *machine,
        "-kernel",
        "build/Warn.ino.elf",
        cwd=tmp_path,
        timeout=60,
        stdin=subprocess.DEVNULL,
        errors="replace",
    )
    assert printed.splitlines()[:2] == ["EDGE_OK", "no signal"]  # its ADC gives a flat line
    assert "Arduino" in printed  # its name, in its answer to the HELLO


def test_the_sketch_compiles_where_serial_is_tinyusbs_and_there_is_an_led(lib, tmp_path):
    need("arm-none-eabi-g++")
    whole = (ROOT / "tests/support/arduino/cores/arduino/Arduino.h").read_text()
    (tmp_path / "Arduino.h").write_text(whole.replace("extern Uart Serial;", ""))
    (tmp_path / "Adafruit_TinyUSB.h").write_text("extern Uart Serial;")
    flags = ("-DUSE_TINYUSB", "-DLED_BUILTIN=13", "-include", "Arduino.h", "-I.", f"-I{lib}/src")
    run("arm-none-eabi-g++", *flags, "-xc++", "-c", lib / "examples/Warn/Warn.ino", cwd=tmp_path)


def test_it_compiles_for_xtensa(lib, tmp_path):
    need("xtensa-lx106-elf-gcc")
    flags = (*WARNINGS, "-O2", "-ffreestanding", f"-I{lib / 'include'}", "-c")
    run("xtensa-lx106-elf-gcc", *flags, *(sources := list(lib.glob("src/*.c"))), cwd=tmp_path)
    assert len(list(tmp_path.glob("*.o"))) == len(sources)


@pytest.mark.parametrize(
    ("compiler", "words"),
    [
        (["avr-gcc", "-mmcu=atmega2560"], "needs an int of 32 bits"),
        ([*ZIG, "-target", "msp430-freestanding"], "needs an int of 32 bits"),
        ([*ZIG, "-target", "thumbeb-freestanding-eabi"], "needs a little-endian"),
        (["cc", "-fpack-struct"], "edge_needs_structs_that_are_not_packed"),
    ],
    ids=["avr", "msp430", "big-endian", "packed"],
)
def test_what_would_give_wrong_frames_does_not_compile(lib, tmp_path, compiler, words):
    need(compiler[0])
    flags = ["-std=c99", "-ffreestanding", f"-I{lib / 'include'}", "-c", lib / "src/pipeline.c"]
    result = subprocess.run([*compiler, *flags], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode != 0
    assert words in result.stderr


BOTH = """#include "edge/detector.h"
#include "edge/predictor.h"
static uint64_t a[EDGE_DETECTOR_MEMORY_BYTES / 8], b[EDGE_PREDICTOR_MEMORY_BYTES / 8];
int main(void) {
    edge_t *first, *second;
    return edge_detector_self_test(a, sizeof a) || edge_predictor_self_test(b, sizeof b) ||
           edge_detector_open(&first, a, sizeof a) || edge_predictor_open(&second, b, sizeof b);
}
"""


@pytest.fixture
def other(tmp_path):
    (path := tmp_path / "other.edge").write_bytes(bytes(model_from(with_trees(plain()))))
    return path


def test_two_models_share_one_core_each_with_its_trees_as_code(tmp_path, other):
    names = ("--name", "detector", "--name", "predictor")
    edge_json("compile", "builtin:scalp", other, "-o", folder := tmp_path / "lib", *names)
    assert len(list(folder.glob("src/compiled*.c"))) == 2
    (folder / "main.c").write_text(BOTH)
    run("cc", *WARNINGS, "-Iinclude", "main.c", *folder.glob("src/*.c"), cwd=folder)
    run(folder / "a.out", cwd=folder)
    assert "--name" in refusal("compile", "builtin:scalp", other, "-o", tmp_path / "no")


def test_one_models_header_does_not_link_with_anothers_library(lib, tmp_path, other):
    edge.compile_model(other, folder := tmp_path / "lib")
    run("cc", f"-I{lib / 'include'}", "-c", lib / "example.c", cwd=folder)
    command = ["cc", "-Iinclude", "example.o", *folder.glob("src/*.c")]
    assert (
        "edge_model_open_"
        in subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr
    )
