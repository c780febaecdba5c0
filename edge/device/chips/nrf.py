"""The nRF51822 and the nRF52840: GPIO, GPIOTE, UART, SPI, TIMER, WDT and NVMC."""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

from edge.device.board.boards import Board
from edge.device.chips.chip import Chip
from edge.device.chips.svd import Description, Register, describe

_SHARED = ("CLOCK", "POWER", "UART0", "SPI0", "GPIOTE", "TIMER0", "WDT", "NVMC")
_REASONS = {"watchdog": "DOG", "request": "SREQ", "lockup": "LOCKUP"}
_TIMER_HZ, _RX_FIFO_BYTES = 16e6, 6
_SPI_HZ = {"K125": 125e3, "K250": 250e3, "K500": 500e3, "M1": 1e6, "M2": 2e6, "M4": 4e6, "M8": 8e6}


class Nrf51(Chip):
    flash_bytes, ram_bytes = 256 << 10, 16 << 10
    regions: tuple[tuple[int, int], ...] = ((0x40000000, 0x40000), (0x50000000, 0x1000))
    page_bytes, erase_s, write_s = 1024, 22.3e-3, 46e-6
    gpio, uart_interrupt = "GPIO", "UART0"

    def __init__(self, board: Board, uc: Any, description: Description | None = None) -> None:
        super().__init__(board, description or describe("nrf51.svd", (*_SHARED, "GPIO")), uc)
        self.received: deque[int] = deque()
        self.started: set[str] = set()
        self.timer_zero_s, self.compare_s = 0.0, math.inf
        self.readers = {
            "UART0.RXD": self._take_byte,
            "UART0.EVENTS_TXDRDY": lambda: self.values["UART0.EVENTS_TXDRDY"] & self.can_send,
            "NVMC.READY": lambda: 1,
        }
        self.writers = {
            f"{self.gpio}.OUTSET": lambda bits: self._output(
                self.values[f"{self.gpio}.OUT"] | bits
            ),
            f"{self.gpio}.OUTCLR": lambda bits: self._output(
                self.values[f"{self.gpio}.OUT"] & ~bits
            ),
            f"{self.gpio}.DIRSET": self._make_outputs,
            "POWER.RESETREAS": partial(self._clear_bits, "POWER.RESETREAS"),
            "UART0.TXD": self._send,
            "SPI0.TXD": self._exchange,
            "TIMER0.TASKS_START": self._start_timer,
            "TIMER0.TASKS_CAPTURE0": self._capture,
            "TIMER0.CC1": self._set_compare,
            "WDT.TASKS_START": lambda _: self._feed(),
            "WDT.RR0": self._reload,
            "NVMC.ERASEPAGE": self._erase_page,
        }
        for task in ("UART0.TASKS_STARTTX", "UART0.TASKS_STARTRX", "CLOCK.TASKS_HFCLKSTART"):
            self.writers[task] = partial(self._start, task)
        for name in ("UART0.INTENSET", "GPIOTE.INTENSET", "TIMER0.INTENSET"):
            self.writers[name] = partial(self._set_bits, name)
        for number in range(32):
            self.writers[f"{self.gpio}.PIN_CNF{number}"] = partial(self._configure_pin, number)

    @property
    def cpu_hz(self) -> float:
        return 16e6

    def restart(self, reason: str) -> None:
        """A restart that the firmware asks for leaves the watchdog running."""
        self.clear_registers(
            "POWER.RESETREAS", "UICR", "FICR", *(["WDT"] if reason == "request" else [])
        )
        if reason != "request":
            self.watchdog_due_s = math.inf
        if reason in _REASONS:
            self._set_bits("POWER.RESETREAS", self.bit("POWER.RESETREAS", _REASONS[reason]))
        else:
            self.values["POWER.RESETREAS"] = 0
        self.received.clear()
        self.started.clear()
        self.compare_s = math.inf

    def _set_bits(self, name: str, bits: int) -> None:
        self.values[name] |= bits

    def _clear_bits(self, name: str, bits: int) -> None:
        self.values[name] &= ~bits

    def _start(self, task: str, _: int) -> None:
        if task.startswith("UART0"):
            self.require(
                self.holds("UART0.ENABLE", "ENABLE", "Enabled"),
                "the UART is started while disabled",
            )
        self.started.add(task)

    def _config(self, use: str) -> str:
        return f"{self.gpio}.PIN_CNF{self.pins[use]}"

    def _is_output(self, use: str) -> bool:
        return self.holds(self._config(use), "DIR", "Output")

    def _is_sensed(self, use: str) -> bool:
        return self.holds(self._config(use), "INPUT", "Connect")

    def _output(self, bits: int) -> None:
        self.values[f"{self.gpio}.OUT"] = bits
        for use in self.levels:
            if self._is_output(use):
                self.drive(use, bool(bits >> self.pins[use] & 1))

    def _configure_pin(self, number: int, value: int) -> None:
        self.values[f"{self.gpio}.PIN_CNF{number}"] = value
        self._output(self.values[f"{self.gpio}.OUT"])

    def _make_outputs(self, bits: int) -> None:
        for number in (number for number in range(32) if bits >> number & 1):
            name = f"{self.gpio}.PIN_CNF{number}"
            self._configure_pin(number, self.values[name] | self.bit(name, "DIR"))

    def _require_pin(self, select: str, use: str, is_output: bool) -> None:
        self.require(
            self.values[select] == self.pins[use], f"{select} is not the board's {use} pin"
        )
        ready = (
            self._is_output(use) if is_output else self._is_sensed(use) and not self._is_output(use)
        )
        self.require(ready, f"the {use} pin is not set up in GPIO")

    def _send(self, byte: int) -> None:
        self.require("UART0.TASKS_STARTTX" in self.started, "the UART sends before STARTTX")
        self.require("CLOCK.TASKS_HFCLKSTART" in self.started, "the UART needs the crystal")
        self._require_pin("UART0.PSELTXD", "tx", is_output=True)
        self.uart_send(byte, self.values["UART0.BAUDRATE"] * 16e6 / 2**32)
        self.values["UART0.EVENTS_TXDRDY"] = 1

    def on_byte(self, byte: int) -> None:
        if "UART0.TASKS_STARTRX" in self.started and len(self.received) < _RX_FIFO_BYTES:
            self._require_pin("UART0.PSELRXD", "rx", is_output=False)
            if not self.received:
                self.values["UART0.EVENTS_RXDRDY"] = 1
            self.received.append(byte)

    def _take_byte(self) -> int:
        self.require(self.received, "RXD is read with no byte in it")
        byte = self.received.popleft()
        if self.received:
            self.values["UART0.EVENTS_RXDRDY"] = 1
        return byte

    def _check_spi(self) -> None:
        self.require(
            self.holds("SPI0.ENABLE", "ENABLE", "Enabled"), "the SPI is used while disabled"
        )
        self._require_pin("SPI0.PSELSCK", "sck", is_output=True)
        self._require_pin("SPI0.PSELMOSI", "mosi", is_output=True)
        self._require_pin("SPI0.PSELMISO", "miso", is_output=False)
        self.require(
            self._is_sensed("sck"), "SCK's input buffer is disconnected, and the SPI needs it"
        )
        self.require(
            self.holds("SPI0.CONFIG", "ORDER", "MsbFirst"), "the SPI sends the low bit first"
        )

    def _exchange(self, byte: int) -> None:
        self._check_spi()
        speeds = [
            hz for name, hz in _SPI_HZ.items() if self.holds("SPI0.FREQUENCY", "FREQUENCY", name)
        ]
        self.require(speeds, "the SPI's frequency is not one that it has")
        mode = 2 * self.field("SPI0.CONFIG", "CPOL") + self.field("SPI0.CONFIG", "CPHA")
        self.values["SPI0.RXD"] = self.spi_exchange(byte, speeds[0], mode)
        self.values["SPI0.EVENTS_READY"] = 1

    def on_data_ready(self) -> None:
        config = "GPIOTE.CONFIG0"
        watched = (
            self.holds(config, "MODE", "Event") and self.field(config, "PSEL") == self.pins["ready"]
        )
        if watched and self.holds(config, "POLARITY", "HiToLo"):
            self.values["GPIOTE.EVENTS_IN0"] = 1

    def _ticks(self) -> int:
        return int((self.now_s - self.timer_zero_s) * _TIMER_HZ) % 2**32

    def _start_timer(self, _: int) -> None:
        as_modelled = (
            self.holds("TIMER0.BITMODE", "BITMODE", "32Bit") and not self.values["TIMER0.PRESCALER"]
        )
        self.require(as_modelled, "TIMER0 is modelled only with 32 bits at 16 MHz")
        self.started.add("TIMER0")
        self.timer_zero_s = self.now_s
        self._set_compare(self.values["TIMER0.CC1"])

    def _capture(self, _: int) -> None:
        self.require("TIMER0" in self.started, "TIMER0 is read before it is started")
        self.poll_timer()
        self.values["TIMER0.CC0"] = self._ticks()

    def _set_compare(self, ticks: int) -> None:
        self.values["TIMER0.CC1"] = ticks
        if "TIMER0" in self.started:
            self.compare_s = self.now_s + (ticks - self._ticks()) % 2**32 / _TIMER_HZ

    def next_timer_s(self) -> float:
        return self.compare_s

    def run_timers(self) -> None:
        if self.now_s >= self.compare_s:
            self.values["TIMER0.EVENTS_COMPARE1"] = 1
            self.compare_s += 2**32 / _TIMER_HZ

    def raised_interrupts(self) -> list[int]:
        sources = (
            ("UART0", "RXDRDY", self.uart_interrupt),
            ("GPIOTE", "IN0", "GPIOTE"),
            ("TIMER0", "COMPARE1", "TIMER0"),
        )
        return [
            self.description.interrupts[interrupt]
            for name, event, interrupt in sources
            if self.values[f"{name}.EVENTS_{event}"] and self.field(f"{name}.INTENSET", event)
        ]

    def _feed(self) -> None:
        self.feed_watchdog((self.values["WDT.CRV"] + 1) / 32768)

    def _reload(self, key: int) -> None:
        self.values["WDT.RR0"] = key
        if self.holds("WDT.RR0", "RR", "Reload") and math.isfinite(self.watchdog_due_s):
            self._feed()

    def _erase_page(self, address: int) -> None:
        self.require(
            self.holds("NVMC.CONFIG", "WEN", "Een"), "a page is erased while erasing is disabled"
        )
        self.require(address % self.page_bytes == 0, "an erase does not start at a page")
        self.erase(address, self.page_bytes, self.erase_s)

    def check_flash_write(self, address: int, size: int) -> None:
        self.require(
            self.holds("NVMC.CONFIG", "WEN", "Wen"), "flash is written while writing is disabled"
        )
        self.require(size == 4 and address % 4 == 0, "flash takes only whole, aligned words")
        self.now_s += self.write_s


class Nrf52840(Nrf51):
    flash_bytes, ram_bytes = 1 << 20, 256 << 10
    regions = (*Nrf51.regions, (0x10000000, 0x2000))
    page_bytes, erase_s, write_s = 4096, 85e-3, 41e-6
    gpio, uart_interrupt = "P0", "UARTE0_UART0"
    variant = "AAF0"

    def __init__(self, board: Board, uc: Any) -> None:
        # pyOCD's SVD file is older than APPROTECT.DISABLE, whose address is that of Nordic's nrfx.
        listed = describe("nrf52840.svd", (*_SHARED, "P0", "FICR", "UICR"))
        later = {0x40000558: Register("APPROTECT.DISABLE", 0, {}, {})}
        super().__init__(board, uc, replace(listed, registers=listed.registers | later))
        self.readers["FICR.INFOVARIANT"] = lambda: int.from_bytes(self.variant.encode())
        for name in (name for name in self.named if name.startswith("UICR")):
            self.writers[name] = partial(self._write_uicr, name)
        self.at_reset: dict[str, int] = {}

    @property
    def cpu_hz(self) -> float:
        return 64e6

    def restart(self, reason: str) -> None:
        super().restart(reason)
        self.at_reset = dict(self.values)

    def _write_uicr(self, name: str, value: int) -> None:
        self.check_flash_write(0, 4)
        self.values[name] &= value

    def _debug_port_is_open(self) -> bool:
        setting = self.at_reset["UICR.APPROTECT"] & 0xFF
        if self.variant[2] < "F":
            return setting == 0xFF
        return setting == self.values["APPROTECT.DISABLE"] & 0xFF == 0x5A

    def check_idle(self) -> None:
        """No manual forbids these, but each would spoil a first use."""
        self.require(self._debug_port_is_open(), "APPROTECT has locked the debug port")
        pins = [self.at_reset[f"UICR.PSELRESET{n}"] for n in (0, 1)]
        self.require(pins == [18, 18], "the reset pin is not set in UICR")
        self.require(
            self.holds("NVMC.ICACHECNF", "CACHEEN", "Enabled"), "the instruction cache is off"
        )
