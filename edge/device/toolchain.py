"""Cross builds, with the clang that pip installs inside ziglang or with arm-none-eabi-gcc."""

import contextlib
import importlib.util
import os
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from edge.common.console import say
from edge.common.errors import EdgeError
from edge.common.locations import cache_folder
from edge.common.output import new_file
from edge.training.cache import digest, trim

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
    zig_target: str
    zig_cpu: str

    @property
    def is_arm(self) -> bool:
        return self.name.startswith("cortex")


CPUS = {
    cpu.name: cpu
    for cpu in (
        Cpu("cortex-m0plus", "thumb-freestanding-eabi", "cortex_m0plus"),
        Cpu("cortex-m4", "thumb-freestanding-eabi", "cortex_m4"),
        Cpu("rv32imc", "riscv32-freestanding", "generic_rv32+m+c"),
        Cpu("cortex-m0", "thumb-freestanding-eabi", "cortex_m0"),
    )
}


def _command(cpu: Cpu, compiler: Compiler) -> tuple[list[str], list[str]]:
    """What goes before the files, and after."""
    if compiler == "gcc":
        if not cpu.is_arm:
            raise EdgeError(f"arm-none-eabi-gcc cannot build for {cpu.name}. Use --compiler clang.")
        if not (gcc := shutil.which("arm-none-eabi-gcc")):
            raise EdgeError(
                "arm-none-eabi-gcc is not on the PATH. Install it (Debian: gcc-arm-none-eabi), "
                "or use --compiler clang, which is installed already."
            )
        return [gcc, f"-mcpu={cpu.name}", "-mthumb", "-nostdlib"], ["-lgcc"]
    spec = importlib.util.find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise EdgeError("The ziglang package is missing. Install seizure-edge again with pip.")
    zig = [str(Path(spec.origin).with_name("zig")), "cc", "-target", cpu.zig_target]
    return [*zig, f"-mcpu={cpu.zig_cpu}", "-fno-sanitize=undefined", "-fno-unwind-tables"], []


@cache
def compiler_version(cpu: Cpu, compiler: Compiler) -> str:
    result = subprocess.run(
        [*_command(cpu, compiler)[0], "--version"], capture_output=True, text=True
    )
    return result.stdout.partition("\n")[0]


def build(
    folder: Path, script: str, cpu: Cpu, compiler: Compiler, flags: tuple[str, ...] = ()
) -> bytes:
    """Compiles every .c file under `folder`, but for example.c, and links them to an ELF file."""
    files = sorted(
        p for p in folder.rglob("*") if p.suffix in (".c", ".h") and p.name != "example.c"
    )
    names = [path.relative_to(folder).as_posix() for path in files]
    before, after = _command(cpu, compiler)
    sources = [f"./{name}" for name in names if name.endswith(".c")]
    arguments = [
        *FLAGS,
        *flags,
        *sources,
        "-Wl,--gc-sections",
        "-T",
        "link.ld",
        "-o",
        "out.elf",
        *after,
    ]
    key = digest(
        compiler_version(cpu, compiler),
        before[1:],
        arguments,
        script,
        names,
        *(p.read_bytes() for p in files),
    )
    kept = cache_folder() / "builds" / f"{key}.elf"
    use_cache = os.environ.get("EDGE_CACHE") != "off"
    if use_cache and kept.is_file():
        return kept.read_bytes()

    say(f"Compiling for {cpu.name} with {compiler}.")
    (folder / "link.ld").write_text(script)
    result = subprocess.run(
        [*before, *arguments], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    (folder / "link.ld").unlink()
    if result.returncode:
        raise EdgeError(
            f"{compiler} failed for {cpu.name}. Correct what it reports:\n{result.stderr[-3000:]}"
        )
    elf = (folder / "out.elf").read_bytes()
    (folder / "out.elf").unlink()
    with contextlib.suppress(OSError):  # a cache that cannot be written costs only time
        if use_cache:
            with new_file(kept) as temporary:
                temporary.write_bytes(elf)
            trim(kept.parent, 256 << 20)
    return elf
