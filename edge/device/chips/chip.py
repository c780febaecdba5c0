"""What the models of all chips share: registers by name, time, flash, and the wires to the
outside."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from edge.device.board.boards import Board
from edge.device.chips.loads import Loads
from edge.device.chips.svd import Description
from edge.device.front_ends.chip import FrontEndChip, Violation

BAUD = 115200
BYTE_S = 10 / BAUD
_POLL_S, _EARLY_POLL_S, _LONGEST_POLL_S = 0.25e-6, 8e-6, 0.001


class Chip(ABC):
    flash_start = 0
    flash_bytes = ram_bytes = 0
    regions: tuple[tuple[int, int], ...] = ()
    """Where its peripherals lie, each as a start and a size."""

    def __init__(self, board: Board, description: Description, uc: Any) -> None:
        self.board, self.pins, self.uc, self.description = board, board.pins, uc, description
        self.named = {register.name: register for register in description.registers.values()}
        self.readers: dict[str, Callable[[], int]] = {}
        self.writers: dict[str, Callable[[int], None]] = {}
        self.values: dict[str, int] = {}
        self.now_s, self.watchdog_due_s = 0.0, math.inf
        self.front_end: FrontEndChip | None = None
        """None while its cable is out."""
        self.stuck_miso: int | None = None
        """What every byte from the SPI reads as, whatever the front end sends."""
        self.loads, self.has_stalled = Loads(), False
        self.arriving: deque[int] = deque()
        self.sent, self.next_byte_s = bytearray(), 0.0
        self.levels = dict.fromkeys(("alarm", "signal", "inference", "select"), False)
        self.changes: deque[tuple[float, str, bool]] = deque(maxlen=100_000)
        """Of those pins: when, which, and to what level."""
        self._polled_s = 0.0

    @property
    @abstractmethod
    def cpu_hz(self) -> float: ...

    @abstractmethod
    def restart(self, reason: str) -> None:
        """For "power", "watchdog", "request" or "lockup"; or on an nRF, "pin"."""

    @abstractmethod
    def raised_interrupts(self) -> list[int]: ...

    @abstractmethod
    def on_data_ready(self) -> None: ...

    @abstractmethod
    def on_byte(self, byte: int) -> None: ...

    @abstractmethod
    def check_flash_write(self, address: int, size: int) -> None: ...

    @abstractmethod
    def is_pulled_up(self, use: str) -> bool: ...

    def next_timer_s(self) -> float:
        """When a timer of its own next raises an event."""
        return math.inf

    def run_timers(self) -> None:
        """Raises what is due."""
        return

    def check_access(self, name: str) -> None:
        return

    def check_idle(self) -> None:
        """What must hold by the time that the firmware first sleeps."""
        return

    def clear_registers(self, *kept: str) -> None:
        """Back to their reset values, but for those whose names begin so."""
        for name, register in self.named.items():
            if not (name.startswith(kept) and name in self.values):
                self.values[name] = register.reset_value
        for use in self.levels:
            self.drive(use, use == "select")  # as resistors on the board pull them
        self.loads.all_off(self.now_s)

    def field(self, name: str, field: str) -> int:
        lowest, width = self.named[name].fields[field]
        return self.values[name] >> lowest & (1 << width) - 1

    def holds(self, name: str, field: str, choice: str) -> bool:
        return self.field(name, field) == self.named[name].choices[field][choice]

    def bit(self, name: str, field: str) -> int:
        return 1 << self.named[name].fields[field][0]

    def require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise Violation(f"{self.board.name}, at {self.now_s:.4f} s: {otherwise}.")

    def _name_at(self, address: int) -> str:
        if (register := self.description.registers.get(address)) is None:
            raise Violation(
                f"{self.board.name}: no register that the model knows is at {address:#x}."
            )
        self.check_access(register.name)
        return register.name

    def read(self, address: int) -> int:
        name = self._name_at(address)
        return self.readers[name]() if name in self.readers else self.values[name]

    def write(self, address: int, value: int) -> None:
        name = self._name_at(address)
        if name in self.writers:
            self.writers[name](value)
        else:
            self.values[name] = value

    def poll(self) -> None:
        """Time passes in a loop that waits on a register. The steps double at first, and later are
        a sixteenth of the wait so far."""
        early_s = min(self._polled_s, _EARLY_POLL_S)
        step_s = min(max(_POLL_S, early_s, self._polled_s / 16), _LONGEST_POLL_S)
        self.now_s, self._polled_s = self.now_s + step_s, self._polled_s + step_s

    def end_wait(self) -> None:
        self._polled_s = 0

    def drive(self, use: str, high: bool) -> None:
        self.end_wait()
        if self.levels[use] != high:
            self.levels[use] = high
            if use != "select":
                self.changes.append((self.now_s, use, high))
                self.loads.switch(f"{use} pin", high, self.now_s)
            elif self.front_end:
                self.front_end.deselect()
                if not (high or self.front_end.takes_pull_ups):
                    self.require(
                        not any(map(self.is_pulled_up, ("miso", "ready"))),
                        f"a pull-up on MISO or ready is too strong for the {self.front_end.name}",
                    )

    def spi_exchange(self, byte: int, clock_hz: float, mode: int) -> int:
        self.end_wait()
        self.now_s += 8 / clock_hz
        if (chip := self.front_end) is None or self.levels["select"]:
            return 0xFF
        if mode not in chip.spi_modes or clock_hz > chip.fastest_spi_hz:
            self.require(
                False, f"the {chip.name} cannot take SPI mode {mode} at {clock_hz:,.0f} Hz"
            )
        answer = chip.exchange(byte, self.now_s)
        return answer if self.stuck_miso is None else self.stuck_miso

    @property
    def can_go_on(self) -> bool:
        """Sending and erasing take time, and wait while a sample is due, so that its interrupt is
        not late only because the model looks for interrupts now and then."""
        return self.front_end is None or self.now_s < self.front_end.next_ready_s

    def uart_send(self, byte: int, baud: float) -> None:
        self.require(abs(baud / BAUD - 1) < 0.02, f"the UART runs at {baud:.0f} baud")
        self.sent.append(byte & 0xFF)
        self.now_s += BYTE_S

    def erase(self, address: int, size: int, seconds: float) -> None:
        """The processor stalls meanwhile."""
        self.require(
            0 <= address - self.flash_start <= self.flash_bytes - size,
            "an erase lies outside the flash",
        )
        self.uc.mem_write(address, b"\xff" * size)
        self.stall(seconds)

    def stall(self, seconds: float) -> None:
        self.now_s += seconds
        self.has_stalled = True

    def feed_watchdog(self, timeout_s: float) -> None:
        if self.now_s < self.watchdog_due_s:
            self.watchdog_due_s = self.now_s + timeout_s
