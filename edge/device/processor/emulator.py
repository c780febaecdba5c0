"""Real machine code in Unicorn: bare functions, called from Python."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import unicorn
from unicorn import arm_const, riscv_const

from edge.common.arrays import Array, Counts
from edge.common.bundled import bundled
from edge.common.errors import EdgeError
from edge.compiler.core_sources import as_in_library, device_sources
from edge.compiler.library import write_library
from edge.device.processor.image import Image
from edge.device.processor.toolchain import Build, Cpu, link
from edge.model.frames import FRAME, GATE_OPEN, has
from edge.model.row import columns
from edge.native.runtime import Model, data_of, memory_bytes

FLASH, RAM, RAM_BYTES, STACK_BYTES = 0x10000, 0x20000000, 32 << 20, 1 << 17
RETURN_ADDRESS = 0x1000
_BLOCK_SAMPLES = 1 << 16
_PAINT = b"\xa5"

ARM_MODELS = {
    "cortex-m0": arm_const.UC_CPU_ARM_CORTEX_M0,
    "cortex-m0plus": arm_const.UC_CPU_ARM_CORTEX_M0,
    "cortex-m3": arm_const.UC_CPU_ARM_CORTEX_M3,
    "cortex-m4": arm_const.UC_CPU_ARM_CORTEX_M4,
    "cortex-m33": arm_const.UC_CPU_ARM_CORTEX_M33,
    "cortex-m7": arm_const.UC_CPU_ARM_CORTEX_M7,
}

_SCRIPT = """
ENTRY({entry})
SECTIONS {{
  .roots 0x2000 : {{ KEEP(*(.roots)) }}
  .text {flash} : {{ *(.text .text.* .rodata .rodata.* .srodata .srodata.*) }}
  .data : {{ *(.data .data.* .sdata .sdata.* .bss .bss.* .sbss .sbss.*) }}
  /DISCARD/ : {{ *(.ARM.exidx* .ARM.extab* .eh_frame*) }}
}}
"""


def link_functions(
    write_sources: Callable[[Path], object],
    functions: Sequence[str],
    build: Build,
) -> Image:
    """An image that holds `functions`, what they use, and nothing else."""
    with tempfile.TemporaryDirectory() as name:
        write_sources(folder := Path(name))
        shutil.copyfile(bundled("boards") / "common/mem.c", folder / "mem.c")
        lines = [f"void {function}(void);" for function in functions]
        lines.append(
            '__attribute__((section(".roots"), used)) static void (*const roots[])(void) ='
        )
        (folder / "roots.c").write_text("\n".join([*lines, f"{{{', '.join(functions)}}};\n"]))
        script = _SCRIPT.format(entry=functions[0], flash=FLASH)
        flags = ("-std=c99", "-Iinclude", f"-Wl,-e,{functions[0]}")
        image = Image(link(folder, script, build, flags))
    image.contents = [(address, data) for address, data in image.contents if address >= FLASH]
    return image


def link_model(model: Model, build: Build, batch: bool) -> Image:
    """Exactly what `edge compile` hands out."""

    def write_sources(folder: Path) -> None:
        write_library(model, folder, build.optimize, tested=False)
        for unused in device_sources():  # the linker would drop them
            (folder / unused).unlink()
        if batch:
            for file in (bundled("csrc") / "batch").iterdir():
                (folder / "src" / file.name).write_text(as_in_library(file))

    functions = ["edge_model_open", *(["edge_batch_run"] if batch else ["edge_push", "edge_frame"])]
    functions += ["edge_set_side"] if data_of(model).sides else []
    return link_functions(write_sources, functions, build)


class Machine:
    ram, return_address = RAM, RETURN_ADDRESS

    def __init__(self, image: Image, cpu: Cpu) -> None:
        self.image, self.cpu = image, cpu
        if cpu.is_arm:
            self.uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            self.uc.ctl_set_cpu_model(ARM_MODELS[cpu.name])
            self._arguments = [arm_const.UC_ARM_REG_R0 + n for n in range(4)]
            self._sp, self._link = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR
        else:
            self.uc = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            self._arguments = [riscv_const.UC_RISCV_REG_A0 + n for n in range(8)]
            self._sp, self._link = riscv_const.UC_RISCV_REG_SP, riscv_const.UC_RISCV_REG_RA
        self._load()
        self.uc.mem_map(self.ram, RAM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.write(self.ram, _PAINT * STACK_BYTES)
        self._free = self.ram + STACK_BYTES

    def _load(self) -> None:
        end = max(address + len(data) for address, data in self.image.contents)
        code = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        self.uc.mem_map(RETURN_ADDRESS, (end + 0xFFF) & ~0xFFF, code)
        for address, data in self.image.contents:
            self.write(address, data)

    def _run(self, function: str, start: int) -> None:
        try:
            self.uc.emu_start(start, self.return_address)
        except unicorn.UcError as error:
            raise EdgeError(
                f"{function} faulted on {self.cpu.name}: {error}. Please report this, with the"
                " model."
            ) from None

    def allocate(self, size: int) -> int:
        address, self._free = self._free, self._free + (size + 7) // 8 * 8
        return address

    def write(self, address: int, data: bytes) -> None:
        self.uc.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.uc.mem_read(address, size)) if size else b""

    def call(self, function: str, *arguments: int) -> int:
        """Returns the result as a signed 32-bit number."""
        top, thumb = self.ram + STACK_BYTES, int(self.cpu.is_arm)
        for register, value in zip(self._arguments, arguments, strict=False):
            self.uc.reg_write(register, value)
        if stacked := arguments[len(self._arguments) :]:
            top -= 16
            self.write(top, np.array(stacked, "<u4").tobytes())
        self.uc.reg_write(self._sp, top)
        self.uc.reg_write(self._link, self.return_address | thumb)
        self._run(function, self.image.addresses[function] | thumb)
        return int((self.uc.reg_read(self._arguments[0]) ^ 2**31) - 2**31)

    def stack_used(self) -> int:
        return len(self.read(self.ram, STACK_BYTES).lstrip(_PAINT))


class EmulatedCore:
    """A compiled model, opened on an emulated processor."""

    def __init__(self, model: Model, image: Image, cpu: Cpu) -> None:
        self._open(model, Machine(image, cpu))

    def _refusal(self, status: int) -> EdgeError:
        return EdgeError(
            f"The model did not open on {self.machine.cpu.name} (status {status}). Please report"
            " this, with the model."
        )

    def _open(self, model: Model, machine: Machine) -> None:
        self.model, self.data, self.machine = model, data_of(model), machine
        self.memory_bytes = memory_bytes(model)
        handle, self.edge = self.machine.allocate(4), self.machine.allocate(self.memory_bytes)
        if status := self.machine.call("edge_model_open", handle, self.edge, self.memory_bytes):
            raise self._refusal(status)
        self.width, frames = len(columns(self.data)), _BLOCK_SAMPLES // self.data.samples_in(1) + 1
        self.samples = self.machine.allocate(4 * _BLOCK_SAMPLES)
        self._frames = self.machine.allocate(frames * FRAME.itemsize)
        self._rows = self.machine.allocate(frames * self.width * 2)

    def set_sides(self, values: list[int]) -> None:
        for index, value in enumerate(values):
            self.machine.call("edge_set_side", self.edge, index, value % 2**32)

    def push(self, counts: Counts) -> tuple[Array, Array]:
        """The frames, and the classifier's row for each open one."""
        machine, records, rows = self.machine, [np.zeros(0, FRAME)], b""
        for at in range(0, len(counts), _BLOCK_SAMPLES):
            block = counts[at : at + _BLOCK_SAMPLES].astype("<i4")
            machine.write(self.samples, block.tobytes())
            done = machine.call(
                "edge_batch_run", self.edge, self.samples, len(block), self._frames, self._rows, 0
            )
            records.append(np.frombuffer(machine.read(self._frames, done * FRAME.itemsize), FRAME))
            rows += machine.read(
                self._rows, int(has(records[-1], GATE_OPEN).sum()) * self.width * 2
            )
        return np.concatenate(records), np.frombuffer(rows, "<i2").reshape(-1, self.width)
