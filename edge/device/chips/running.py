"""A whole board, running. Time is the model's own, and skips ahead while the processor sleeps."""

import math
from collections.abc import Callable
from typing import Any

import unicorn
from unicorn import arm_const

from edge.common.errors import EdgeError
from edge.device.board.boards import Board
from edge.device.chips.chip import BYTE_S, Chip
from edge.device.chips.nrf import Nrf51
from edge.device.chips.nrf52840 import Nrf52840
from edge.device.chips.stm32 import Stm32f405
from edge.device.chips.system import HARD_FAULT, SYSTEM_BYTES, SYSTEM_START, SYSTICK, System
from edge.device.front_ends.chip import FrontEndChip
from edge.device.processor.emulator import ARM_MODELS
from edge.device.processor.image import Image
from edge.device.processor.timing import block_cycles, decode, taken_branch_extra

CHIPS: dict[str, Callable[[Board, Any], Chip]] = {
    "nrf51": Nrf51,
    "nrf52840": Nrf52840,
    "stm32f405": Stm32f405,
}
_RAM_START, _HANDLER_RETURN = 0x20000000, 0x1FF00000
_WFI, _MOST_STEPS = b"\x30\xbf", 100
_THREAD_PRIORITY, _FAULT_PRIORITY = 256, -1
_ENTRY_AND_EXIT_CYCLES = 24
_SLICE, _LONGEST_SLICE = 1000, 400_000
"""Instructions between looks for an interrupt. The slices of a loop that never sleeps grow."""


class RunningBoard:
    def __init__(self, board: Board, image: Image, front_end: FrontEndChip | None = None) -> None:
        if board.facts.chip not in CHIPS or not board.pins:
            raise EdgeError(
                f"{board.name} cannot be emulated. Give its board.toml a chip and pins."
            )
        self.uc = uc = unicorn.Uc(
            unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
        )
        uc.ctl_set_cpu_model(ARM_MODELS[board.cpu.name])
        self.chip = chip = CHIPS[board.facts.chip](board, uc)
        chip.front_end = front_end
        uc.mem_map(chip.flash_start, chip.flash_bytes)
        uc.mem_write(chip.flash_start, b"\xff" * chip.flash_bytes)
        for address, data in image.contents:
            uc.mem_write(address, data)
        flash_end = chip.flash_start + chip.flash_bytes
        uc.hook_add(
            unicorn.UC_HOOK_MEM_WRITE,
            self._on_flash_write,
            begin=chip.flash_start,
            end=flash_end - 1,
        )
        uc.mem_map(_RAM_START, chip.ram_bytes)
        uc.mem_write(_RAM_START, b"\xa5" * chip.ram_bytes)
        uc.mem_map(_HANDLER_RETURN, 0x1000)
        for start, size in chip.regions:
            self._map(start, size, chip.read, chip.write, start)
        self._map(
            SYSTEM_START,
            SYSTEM_BYTES,
            lambda at: self.system.read(at),
            lambda at, v: self.system.write(at, v),
            0,
        )
        self._cold = uc.context_save()
        self._block_cycles: dict[tuple[int, int], int] | None = None
        self._next_block = self.wake_ups = 0
        self.restarts: list[str] = []
        self.restart("power")

    def count_cycles(self, margin: float = 0) -> None:
        """From now on each instruction takes its estimated time, and the loads hold the processor's
        own. That is far slower. Otherwise only waits and long loops take any time."""
        self._block_cycles, self._slowed = {}, 1 + margin
        self.uc.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)
        self.uc.ctl_flush_tb()

    def _on_block(self, _uc: Any, address: int, size: int, _data: Any) -> None:
        assert self._block_cycles is not None
        cpu = self.chip.board.cpu
        if (cycles := self._block_cycles.get((address, size))) is None:
            found = decode(cpu, bytes(self.uc.mem_read(address, size)), address)
            cycles = self._block_cycles[address, size] = block_cycles(cpu, found)
        if address != self._next_block:
            cycles += taken_branch_extra(cpu)
        self._next_block = address + size
        self.chip.now_s += self._slowed * cycles / self.chip.cpu_hz

    def _map(
        self,
        start: int,
        size: int,
        read: Callable[[int], int],
        write: Callable[[int, int], None],
        base: int,
    ) -> None:
        def on_read(_uc: Any, offset: int, _size: int, _data: Any) -> int:
            return read(base + offset)

        def on_write(_uc: Any, offset: int, _size: int, value: int, _data: Any) -> None:
            write(base + offset, value)

        self.uc.mmio_map(start, size, on_read, None, on_write, None)

    def _on_flash_write(
        self, _uc: Any, _access: int, address: int, size: int, value: int, _data: Any
    ) -> None:
        self.chip.check_flash_write(address, size)
        before = int.from_bytes(self.uc.mem_read(address, size), "little")
        self.chip.require(
            not value % 2**32 & ~before, "flash is written where it has not been erased"
        )

    def _vector(self, number: int) -> int:
        return int.from_bytes(self.uc.mem_read(self.chip.flash_start + 4 * number, 4), "little")

    def restart(self, reason: str) -> None:
        self.restarts.append(reason)
        self.chip.restart(reason)
        self.system = System(self.chip)
        self.uc.context_restore(self._cold)
        self.uc.reg_write(arm_const.UC_ARM_REG_SP, self._vector(0))
        self.pc, self.priority, self.asleep, self._slice = (
            self._vector(1),
            _THREAD_PRIORITY,
            False,
            _SLICE,
        )
        self._interrupted: list[tuple[Any, int, int]] = []
        self._has_slept, self._masked_steps = False, 0
        self.chip.require(all(map(self._vector, range(2, 7))), "a fault's vector is zero")

    def _enter(self, priority: int, number: int) -> None:
        self.chip.require(self._vector(number) & 1, f"exception {number} has no handler")
        if number == SYSTICK:
            self.system.tick_pending = False
        self._interrupted.append((self.uc.context_save(), self.pc, self.priority))
        stack = self.uc.reg_read(arm_const.UC_ARM_REG_SP)
        self.uc.reg_write(arm_const.UC_ARM_REG_SP, stack - 32 & ~7)
        self.uc.reg_write(arm_const.UC_ARM_REG_LR, _HANDLER_RETURN | 1)
        self.pc, self.priority = self._vector(number), priority
        self.chip.now_s += _ENTRY_AND_EXIT_CYCLES / self.chip.cpu_hz
        self.chip.loads.add("interrupts", _ENTRY_AND_EXIT_CYCLES / self.chip.cpu_hz)

    def _execute(self, count: int) -> None:
        chip, start_s, in_handler = self.chip, self.chip.now_s, self.priority < _THREAD_PRIORITY
        self._run_slice(count)
        chip.loads.add("interrupts" if in_handler else "main loop", chip.now_s - start_s)
        if chip.has_stalled:
            chip.has_stalled, self._slice = False, _SLICE

    def _run_slice(self, count: int) -> None:
        try:
            self.uc.emu_start(self.pc | 1, _HANDLER_RETURN, count=count)
        except unicorn.UcError:
            if self.priority == _FAULT_PRIORITY:
                self.restart("lockup")
            else:
                self._enter(_FAULT_PRIORITY, HARD_FAULT)
            return
        self.pc = self.uc.reg_read(arm_const.UC_ARM_REG_PC)
        if self.pc == _HANDLER_RETURN:
            context, self.pc, self.priority = self._interrupted.pop()
            self.uc.context_restore(context)
        elif self.uc.mem_read(self.pc - 2, 2) == _WFI:
            self.asleep, self._slice = True, _SLICE
            if not self._has_slept:
                self._has_slept = True
                self.chip.require(math.isfinite(self.chip.watchdog_due_s), "no watchdog is running")
                self.chip.check_idle()
        else:
            if self._block_cycles is None:
                self.chip.now_s += count / self.chip.cpu_hz
            self._slice = min(self._slice + count // 32, _LONGEST_SLICE)

    def _next_event_s(self) -> float:
        chip = self.chip
        ready_s = chip.front_end.next_ready_s if chip.front_end else math.inf
        byte_s = chip.next_byte_s if chip.arriving else math.inf
        return min(
            ready_s, byte_s, chip.next_timer_s(), self.system.next_tick_s, chip.watchdog_due_s
        )

    def _deliver(self) -> None:
        chip = self.chip
        while chip.front_end and chip.now_s >= chip.front_end.next_ready_s:
            if chip.front_end.convert():
                chip.on_data_ready()
        if chip.arriving and chip.now_s >= chip.next_byte_s:
            chip.on_byte(chip.arriving.popleft())
            chip.next_byte_s = chip.now_s + BYTE_S
        chip.run_timers()
        if chip.now_s >= chip.watchdog_due_s:
            self.restart("watchdog")
        elif self.system.wants_reset:
            self.restart("request")

    def _take_interrupt(self, priority: int, number: int) -> None:
        """Code that masks interrupts is stepped, so as not to miss the moment that it lets them in.
        If they stay masked for long, as in start-up, a whole slice runs now and then."""
        if not self.uc.reg_read(arm_const.UC_ARM_REG_PRIMASK):
            self._masked_steps = 0
            self._enter(priority, number)
            self._execute(_SLICE)
        else:
            self._masked_steps += 1
            self._execute(1 if self._masked_steps % _MOST_STEPS else _LONGEST_SLICE)

    def run(self, seconds: float, until: Callable[[], object] = bool) -> None:
        """For so long, or until something holds while the processor sleeps."""
        chip, end_s = self.chip, self.chip.now_s + seconds
        while chip.now_s < end_s:
            self._deliver()
            pending = self.system.most_urgent()
            if pending and pending[0] < self.priority:
                self.wake_ups += self.asleep
                self.asleep = False
                self._take_interrupt(*pending)
            elif not self.asleep:
                self._execute(self._slice if not chip.arriving else _SLICE)
            elif until():
                return
            else:
                chip.end_wait()
                chip.now_s = max(chip.now_s, min(self._next_event_s(), end_s))

    def exchange(self, data: bytes) -> bytes:
        """Sends bytes to its UART, and gives what it has sent by the time that it sleeps again."""
        self.chip.arriving.extend(data)
        if data:
            self.run(10, until=lambda: not self.chip.arriving)
        sent = bytes(self.chip.sent)
        self.chip.sent.clear()
        return sent
