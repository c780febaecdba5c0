"""Cross builds, with the clang that pip installs inside ziglang or with arm-none-eabi-gcc."""

import contextlib
import importlib.util
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

from edge.common.cache import digest, trim
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.common.locations import cache_folder, user_cache_folder
from edge.common.output import new_file
from edge.compiler.generate import Optimize

Compiler = Literal["clang", "gcc"]

FLAGS = (
    "-O2",
    "-fno-unroll-loops",  # as gcc has it at -O2; clang would double the code
    "-ffreestanding",
    "-ffunction-sections",
    "-fdata-sections",
    "-fomit-frame-pointer",
)


@dataclass(frozen=True)
class Cpu:
    name: str
    zig_cpu: str
    fpu: str = ""
    """The usual floating-point unit, as clang names the feature."""
    cycle_margin: float = 0
    """The share that a board's wait states add to each estimate of cycles."""

    @property
    def is_arm(self) -> bool:
        return self.name.startswith("cortex")

    def with_margin(self, share: float) -> "Cpu":
        return replace(self, cycle_margin=share)


CPUS = {
    cpu.name: cpu
    for cpu in (
        Cpu("cortex-m0plus", "cortex_m0plus"),
        Cpu("cortex-m4", "cortex_m4", "vfp4d16sp"),
        Cpu("cortex-m33", "cortex_m33+dsp", "fp_armv8d16sp"),
        Cpu("cortex-m7", "cortex_m7", "fp_armv8d16sp"),
        Cpu("rv32imc", "generic_rv32+m+c"),
        Cpu("cortex-m0", "cortex_m0"),
        Cpu("cortex-m3", "cortex_m3"),
    )
}


def _zig_command(cpu: Cpu, flags: tuple[str, ...]) -> list[str]:
    """zig takes the floating-point ABI from its target, and not from a flag."""
    spec = importlib.util.find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise EdgeError("The ziglang package is missing. Install seizure-edge again with pip.")
    target, features = "thumb-freestanding-eabi", cpu.zig_cpu
    if not cpu.is_arm:
        target = "riscv32-freestanding"
    elif "-mfloat-abi=hard" in flags:
        target, features = "thumb-freestanding-eabihf", f"{cpu.zig_cpu}+{cpu.fpu}"
    zig = [str(Path(spec.origin).with_name("zig")), "cc", "-target", target]
    symbols = ["-g"] if flags else []  # with -Os it would strip them
    return [*zig, f"-mcpu={features}", "-fno-sanitize=undefined", "-fno-unwind-tables", *symbols]


@dataclass(frozen=True)
class Build:
    """How a model is compiled."""

    cpu: Cpu
    compiler: Compiler = "clang"
    optimize: Optimize = "speed"
    flags: tuple[str, ...] = ()
    """The user's own. They come last, so they override ours."""

    def command(self) -> list[str]:
        cpu = self.cpu
        if "-mfloat-abi=hard" in self.flags and not cpu.fpu:
            raise EdgeError(f"{cpu.name} has no floating-point unit. Leave out -mfloat-abi=hard.")
        if self.compiler == "clang":
            return _zig_command(cpu, self.flags)
        if not cpu.is_arm:
            raise EdgeError(f"arm-none-eabi-gcc cannot build for {cpu.name}. Use --compiler clang.")
        if not (gcc := shutil.which("arm-none-eabi-gcc")):
            raise EdgeError(
                "arm-none-eabi-gcc is not on the PATH. Install it (Debian: gcc-arm-none-eabi), "
                "or use --compiler clang, which is installed already."
            )
        return [gcc, f"-mcpu={cpu.name}", "-mthumb", "-nostdlib"]

    @property
    def compiler_version(self) -> str:
        return _version(*self.command())


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as this process."""
    return tempfile.TemporaryDirectory()


def _environment() -> dict[str, str]:
    """zig cannot work without a cache of its own, which it keeps in the home folder."""
    places = [Path(os.environ.get("ZIG_GLOBAL_CACHE_DIR") or user_cache_folder() / "zig")]
    if os.environ.get("EDGE_CACHE") != "off":
        places.append(cache_folder() / "zig")
    folder = next(filter(_is_writable, places), None) or _scratch_folder().name
    return os.environ | {"ZIG_GLOBAL_CACHE_DIR": str(folder)}


@cache
def _version(*command: str) -> str:
    result = subprocess.run(
        [*command, "--version"], env=_environment(), capture_output=True, text=True
    )
    return result.stdout.partition("\n")[0]


def _built_once(key: str, make: Callable[[], bytes]) -> bytes:
    if os.environ.get("EDGE_CACHE") == "off":
        return make()
    kept = cache_folder() / "builds" / key
    with contextlib.suppress(OSError):
        return kept.read_bytes()
    built = make()
    # A cache that cannot be written costs only time.
    with contextlib.suppress(OSError), new_file(kept) as temporary:
        temporary.write_bytes(built)
    return built


def _output_of(build: Build, arguments: list[str], folder: Path, zig_cache: str = "") -> bytes:
    """zig keeps a copy of what it compiles, in its own cache unless it is given another."""
    environment = _environment() | ({"ZIG_LOCAL_CACHE_DIR": zig_cache} if zig_cache else {})
    with tempfile.TemporaryDirectory() as name:
        output = Path(name) / "out.o" if "-c" in arguments else Path(name) / "out.elf"
        command = [*build.command(), *arguments, "-o", str(output)]
        result = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
        )
        if result.returncode or not output.is_file():
            raise EdgeError(
                f"{build.compiler} failed for {build.cpu.name}. Correct what it reports:\n"
                f"{result.stderr[-3000:]}"
            )
        return output.read_bytes()


def _read_by(source: str, texts: dict[str, bytes]) -> list[str]:
    """The source, and every file with the name of one that it includes, however indirectly."""
    found = [source]
    for name in found:
        for included in re.findall(rb'#\s*include\s*["<](?:.*/)?(.+)[">]', texts[name]):
            alike = [other for other in texts if Path(other).name.encode() == included]
            found += [other for other in alike if other not in found]
    return found


def _is_example(path: Path) -> bool:
    return path.name == "example.c" or "examples" in path.parts


def link(
    folder: Path, script: str, build: Build, flags: tuple[str, ...] = (), secret: str = ""
) -> bytes:
    """Compiles every .c file under `folder`, but for the examples, and links them to an ELF file.

    Objects are cached one by one, so models with the same stages share one build of the core.
    Nothing is cached that holds the source named `secret`.
    """
    files = sorted(
        p for p in folder.rglob("*") if p.is_file() and not _is_example(p.relative_to(folder))
    )
    texts = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    options = [*FLAGS, *flags, *build.flags]
    recipe = (build.compiler_version, build.command()[1:], options)
    keys = {
        source: digest(recipe, source, *(texts[name] for name in _read_by(source, texts)))
        for source in texts
        if source.endswith(".c")
    }

    def compiled(source: str) -> bytes:
        arguments = [option for option in options if not option.startswith("-Wl,")]
        arguments += ["-c", f"./{source}"]
        if source == secret:
            with tempfile.TemporaryDirectory() as own_cache:
                return _output_of(build, arguments, folder, own_cache)
        return _built_once(f"{keys[source]}.o", lambda: _output_of(build, arguments, folder))

    def linked() -> bytes:
        say(f"Compiling for {build.cpu.name} with {build.compiler}.")
        with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = [Path(name) / f"{number}.o" for number in range(len(keys))]
            for path, code in zip(objects, pool.map(compiled, keys), strict=True):
                path.write_bytes(code)
            (Path(name) / "link.ld").write_text(script)
            arguments = [*options, *map(str, objects), "-Wl,--gc-sections", "-T", f"{name}/link.ld"]
            if build.compiler == "gcc":
                arguments.append("-lgcc")
            trim(cache_folder() / "builds", 256 << 20)
            return _output_of(build, arguments, folder, name if secret else "")

    if secret:
        return linked()
    return _built_once(f"{digest(script, *keys.values())}.elf", linked)
