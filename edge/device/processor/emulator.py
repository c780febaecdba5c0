"""Real machine code in Unicorn: bare functions, called from Python."""

import ctypes
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import unicorn
from unicorn import arm_const, riscv_const
from unicorn.unicorn_py3.unicorn import uclib

from edge.device.processor.image import Image
from edge.device.processor.machine import PAINT, Fault, Machine
from edge.device.processor.toolchain import Cpu
from edge.native.library import core

RAM_BYTES, STACK_BYTES, PAGE = 32 << 20, 1 << 17, 0x1000
MOST_BLOCKS = 50_000_000
"""Of machine code in one call, before it is taken to hang."""
_CODE = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC

ARM_MODELS = {
    "cortex-m0": arm_const.UC_CPU_ARM_CORTEX_M0,
    "cortex-m0plus": arm_const.UC_CPU_ARM_CORTEX_M0,
    "cortex-m3": arm_const.UC_CPU_ARM_CORTEX_M3,
    "cortex-m4": arm_const.UC_CPU_ARM_CORTEX_M4,
    "cortex-m33": arm_const.UC_CPU_ARM_CORTEX_M33,
    "cortex-m7": arm_const.UC_CPU_ARM_CORTEX_M7,
}

Handler = Callable[[int, int, int, int], int | None]
"""Takes the first four arguments of a call. A result may have 64 bits."""


class Crash(Fault):
    left_the_image = False
    """For an address that it does not hold, and not because the stack ran out."""
    is_illegal = False


def on_each_block(uc: Any, function: Any, state: Any) -> None:
    """Calls a function of our C, since a hook in Python takes many times as long as the code."""
    hook, data = (int(core()[0].cast("uintptr_t", at)) for at in (function, state))
    handle = ctypes.byref(ctypes.c_size_t())
    uclib.uc_hook_add(uc._uch, handle, unicorn.UC_HOOK_BLOCK, hook, data, 1, 0)
    uc.ctl_flush_tb()  # code that has already run was translated without the hook


class Trace:
    """The blocks of machine code that have run."""

    def __init__(self, uc: Any) -> None:
        ffi, lib = core()
        self.state = ffi.new("edge_trace_t *")
        stop = ctypes.cast(uclib.uc_emu_stop, ctypes.c_void_p).value
        self.state.stop = ffi.cast("int (*)(void *)", stop)
        on_each_block(uc, lib.edge_batch_trace, self.state)

    def blocks(self) -> list[tuple[int, int, bool | None]]:
        """Each one's address and size, and whether it left by a jump. The latest comes last."""
        seen = np.frombuffer(core()[0].buffer(self.state.seen), np.uint64)
        found = [(n >> 32, n % 2**32 >> 1, bool(n & 1)) for n in seen[seen != 0].tolist()]
        return [*found, (self.state.address, self.state.size, None)]


class Emulator(Machine):
    """None of the image's start-up code is run, and there are no peripherals."""

    pointer_bytes = 4

    def __init__(self, image: Image, cpu: Cpu) -> None:
        self.image, self.cpu, self.most_blocks = image, cpu, MOST_BLOCKS
        if cpu.is_arm:
            self.uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            self.uc.ctl_set_cpu_model(ARM_MODELS[cpu.name])
            self._arguments = [arm_const.UC_ARM_REG_R0 + n for n in range(4)]
            self._preserved = [arm_const.UC_ARM_REG_R0 + n for n in range(4, 12)]
            self._sp, self._link = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR
            self._pc, self._return = arm_const.UC_ARM_REG_PC, b"\x70\x47"  # bx lr
        else:
            self.uc = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            self._arguments = [riscv_const.UC_RISCV_REG_A0 + n for n in range(8)]
            self._preserved = [getattr(riscv_const, f"UC_RISCV_REG_S{n}") for n in range(12)]
            self._sp, self._link = riscv_const.UC_RISCV_REG_SP, riscv_const.UC_RISCV_REG_RA
            self._pc, self._return = riscv_const.UC_RISCV_REG_PC, b"\x82\x80"  # c.ret
            global_pointer = image.addresses.get("__global_pointer$", 0)
            self.uc.reg_write(riscv_const.UC_RISCV_REG_GP, global_pointer)
            self.uc.reg_write(riscv_const.UC_RISCV_REG_MSTATUS, 1 << 13)  # floating point on
        self._load()
        self._top = self._ram + STACK_BYTES
        super().__init__(cpu.name, free=self._top + 16)  # the arguments on the stack lie between
        self.trace = Trace(self.uc)
        self.reset()

    def _load(self) -> None:
        """Our own RAM goes where the image has nothing, and behind it a page of our own code."""
        pages: dict[int, int] = {}
        for address, size, is_writable in self.image.sections:
            for page in range(address // PAGE, (address + min(size, RAM_BYTES) - 1) // PAGE + 1):
                pages[page] = pages.get(page, 0) | (unicorn.UC_PROT_ALL if is_writable else _CODE)
        mapped: list[list[int]] = []
        for page, allowed in sorted(pages.items()):
            if mapped and mapped[-1][1:] == [page, allowed]:
                mapped[-1][1] += 1
            else:
                mapped.append([page, page + 1, allowed])
        for first, end, allowed in mapped:
            self.uc.mem_map(first * PAGE, (end - first) * PAGE, allowed)
        for address, data in self.image.contents:
            self.uc.mem_write(address, data)
        used = {page * PAGE // (2 * RAM_BYTES) for page in pages}
        area = next(area for area in (*range(9, 16), *range(24, 40)) if area not in used)
        self._ram = 2 * RAM_BYTES * area
        self._exit: int = self._ram + RAM_BYTES
        self._last_callback = self._exit
        self.uc.mem_map(self._ram, RAM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.uc.mem_map(self._exit, PAGE, _CODE)

    def _marks(self) -> list[tuple[int, int]]:
        """What each register holds that a call must preserve."""
        return [(self._sp, self._top), *((each, 0xC0DE0000 + each) for each in self._preserved)]

    def reset(self) -> None:
        self.write(self._ram, PAINT * STACK_BYTES)
        for register, value in self._marks():
            self.uc.reg_write(register, value)

    def check(self) -> None:
        super().check()
        if any(self.uc.reg_read(register) != value for register, value in self._marks()):
            raise Fault(f"In {self.name}, a call changed a register that it must preserve.")

    def has(self, function: str) -> bool:
        return function in self.image.addresses

    def pointer_to(self, function: str) -> int:
        return self.image.addresses[function] | self.cpu.is_arm

    def write(self, address: int, data: bytes) -> None:
        try:
            self.uc.mem_write(address, data)
        except unicorn.UcError:
            raise self._bad_pointer(address) from None

    def read(self, address: int, size: int) -> bytes:
        try:
            return bytes(self.uc.mem_read(address, min(size, 2 * RAM_BYTES))) if size else b""
        except unicorn.UcError:
            raise self._bad_pointer(address) from None

    def _bad_pointer(self, address: int) -> Fault:
        return Fault(f"In {self.name}, a call gave out a pointer to nothing, {address:#x}.")

    def run(self, function: str, *arguments: int) -> int:
        words = [value % 2**32 for value in arguments]
        for register, value in zip(self._arguments, words, strict=False):
            self.uc.reg_write(register, value)
        if stacked := words[len(self._arguments) :]:
            self.write(self._top, struct.pack(f"<{len(stacked)}I", *stacked))
        self.uc.reg_write(self._link, self._exit | self.cpu.is_arm)
        self.trace.state.blocks_left = self.most_blocks
        what, cause = "never returned", ""
        try:
            self.uc.emu_start(self.pointer_to(function), self._exit)
            if self.uc.reg_read(self._pc) == self._exit:
                return int(self.uc.reg_read(self._arguments[0]))
        except unicorn.UcError as error:
            what, cause = f"left the program, or faulted ({error})", str(error)
        last = self.image.function_at(self.trace.state.address)
        where = f"{self.trace.state.address:#x}" + (f" in {last.name}" if last else "")
        crash = Crash(f"In {self.name}, {function} {what}, after {where}.")
        pc, sp = self.uc.reg_read(self._pc), self.uc.reg_read(self._sp)
        is_astray = "memory" in cause or not self.image.holds(pc)
        crash.left_the_image = is_astray and self._ram + PAGE < sp <= self._top
        crash.is_illegal = "INSN_INVALID" in cause or "EXCEPTION" in cause
        raise crash

    def watch(self, address: int, handler: Handler) -> None:
        """Calls `handler` whenever the function there is entered."""

        def entered(*_: object) -> None:
            result = handler(*map(self.uc.reg_read, self._arguments[:4]))
            if result is not None:
                self.uc.reg_write(self._arguments[0], result % 2**32)
                self.uc.reg_write(self._arguments[1], (result >> 32) % 2**32)

        self.uc.hook_add(unicorn.UC_HOOK_CODE, entered, begin=address, end=address)
        self.uc.ctl_flush_tb()  # code that has already run was translated without the hook

    def replace(self, address: int, handler: Handler) -> None:
        """The function may lie outside the image, as in a ROM."""
        if not any(first <= address <= last for first, last, _ in self.uc.mem_regions()):
            self.uc.mem_map(address // PAGE * PAGE, PAGE, _CODE)
        self.write(address, self._return)
        self.watch(address, handler)

    def callback(self, handler: Handler) -> int:
        """A pointer to a function that does what `handler` does."""
        self._last_callback += 4
        self.replace(self._last_callback, handler)
        return int(self._last_callback | self.cpu.is_arm)

    def stack_used(self) -> int:
        return len(self.read(self._ram, STACK_BYTES).lstrip(PAINT))
