"""The nRF51822, and what the nRF52840 shares: GPIO, GPIOTE, UART, SPI, TIMER, WDT and NVMC."""

import math
from collections import deque
from functools import partial
from typing import Any

from edge.device.board.boards import Board
from edge.device.chips.chip import Chip
from edge.device.chips.svd import Description, describe

SHARED = ("CLOCK", "POWER", "UART0", "SPI0", "GPIOTE", "TIMER0", "WDT", "NVMC")
_REASONS = {"watchdog": "DOG", "request": "SREQ", "lockup": "LOCKUP", "pin": "RESETPIN"}
_TIMER_HZ, _RX_FIFO_BYTES = 16e6, 6
_SPI_HZ = {"K125": 125e3, "K250": 250e3, "K500": 500e3, "M1": 1e6, "M2": 2e6, "M4": 4e6, "M8": 8e6}


class Nrf51(Chip):
    flash_bytes, ram_bytes = 256 << 10, 16 << 10
    regions: tuple[tuple[int, int], ...] = ((0x40000000, 0x40000), (0x50000000, 0x1000))
    page_bytes, erase_s, write_s = 1024, 22.3e-3, 46e-6
    gpio = "GPIO"
    sources: tuple[tuple[str, str, str], ...] = (
        ("UART0", "RXDRDY", "UART0"),
        ("GPIOTE", "IN0", "GPIOTE"),
        ("TIMER0", "COMPARE1", "TIMER0"),
    )
    """Of interrupts: each one's peripheral, event and name."""

    def __init__(self, board: Board, uc: Any, description: Description | None = None) -> None:
        super().__init__(board, description or describe("nrf51.svd", (*SHARED, "GPIO")), uc)
        self.received: deque[int] = deque()
        self.is_sending = False
        self._spi_settings: tuple[float, int] | None = None
        self.timer_zero_s, self.compare_s = 0.0, math.inf
        self.readers = {
            "UART0.RXD": self._take_byte,
            "UART0.EVENTS_TXDRDY": lambda: self.values["UART0.EVENTS_TXDRDY"] & self.can_go_on,
            "NVMC.READY": lambda: self.can_go_on,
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
            "UART0.TASKS_STARTTX": partial(self._switch_sender, True),
            "UART0.TASKS_STOPTX": partial(self._switch_sender, False),
            "UART0.TASKS_STARTRX": partial(self._switch_receiver, True),
            "UART0.TASKS_STOPRX": partial(self._switch_receiver, False),
            "CLOCK.TASKS_HFCLKSTART": lambda _: self.switch("crystal", True),
            "GPIOTE.CONFIG0": self._configure_channel,
            "TIMER0.TASKS_START": self._start_timer,
            "TIMER0.TASKS_CAPTURE0": self._capture,
            "TIMER0.CC1": self._set_compare,
            "WDT.TASKS_START": lambda _: self._feed(),
            "WDT.RR0": self._reload,
            "NVMC.ERASEPAGE": self._erase_page,
        }
        for name in (f"{peripheral}.INTENSET" for peripheral, _, _ in self.sources):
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
        self.is_sending, self.compare_s = False, math.inf

    def switch(self, load: str, on: bool) -> None:
        self.loads.switch(load, on, self.now_s)

    @property
    def crystal_runs(self) -> bool:
        return self.loads.is_on("crystal")

    def _set_bits(self, name: str, bits: int) -> None:
        self.values[name] |= bits

    def _clear_bits(self, name: str, bits: int) -> None:
        self.values[name] &= ~bits

    def _check_uart_start(self, on: bool) -> None:
        is_enabled = self.holds("UART0.ENABLE", "ENABLE", "Enabled")
        self.require(is_enabled or not on, "the UART is started while disabled")

    def _switch_sender(self, on: bool, _: int) -> None:
        self._check_uart_start(on)
        self.is_sending = on

    def _switch_receiver(self, on: bool, _: int) -> None:
        self._check_uart_start(on)
        self.switch("uart", on)

    def _config(self, use: str) -> str:
        port, place = divmod(self.pins[use], 32)
        return f"{'P1' if port else self.gpio}.PIN_CNF{place}"

    def _is_output(self, use: str) -> bool:
        return self.holds(self._config(use), "DIR", "Output")

    def is_pulled_up(self, use: str) -> bool:
        return self.holds(self._config(use), "PULL", "Pullup")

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
        self.require(self.is_sending, "the UART sends before STARTTX")
        self.require(self.crystal_runs, "the UART needs the crystal")
        self._require_pin("UART0.PSELTXD", "tx", is_output=True)
        self.uart_send(byte, self.values["UART0.BAUDRATE"] * 16e6 / 2**32)
        self.values["UART0.EVENTS_TXDRDY"] = 1

    def on_byte(self, byte: int) -> None:
        if self.loads.is_on("uart") and self.crystal_runs and len(self.received) < _RX_FIFO_BYTES:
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

    def _spi_clock_and_mode(self) -> tuple[float, int]:
        self._check_spi()
        speeds = [
            hz for name, hz in _SPI_HZ.items() if self.holds("SPI0.FREQUENCY", "FREQUENCY", name)
        ]
        self.require(speeds, "the SPI's frequency is not one that it has")
        return speeds[0], 2 * self.field("SPI0.CONFIG", "CPOL") + self.field("SPI0.CONFIG", "CPHA")

    def drive(self, use: str, high: bool) -> None:
        super().drive(use, high)
        self._spi_settings = None

    def _exchange(self, byte: int) -> None:
        """The settings are checked once for each command, which makes a run far quicker."""
        self._spi_settings = self._spi_settings or self._spi_clock_and_mode()
        self.values["SPI0.RXD"] = self.spi_exchange(byte, *self._spi_settings)
        self.values["SPI0.EVENTS_READY"] = 1

    def _configure_channel(self, value: int) -> None:
        self.values["GPIOTE.CONFIG0"] = value
        self.switch("pin_channel", self.holds("GPIOTE.CONFIG0", "MODE", "Event"))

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
        self.switch("timer", True)
        self.timer_zero_s = self.now_s
        self._set_compare(self.values["TIMER0.CC1"])

    def _capture(self, _: int) -> None:
        self.poll()
        self.values["TIMER0.CC0"] = self._ticks() if self.loads.is_on("timer") else 0

    def _set_compare(self, ticks: int) -> None:
        self.values["TIMER0.CC1"] = ticks
        if self.loads.is_on("timer"):
            self.compare_s = self.now_s + (ticks - self._ticks()) % 2**32 / _TIMER_HZ

    def next_timer_s(self) -> float:
        return self.compare_s

    def run_timers(self) -> None:
        if self.now_s >= self.compare_s:
            self.values["TIMER0.EVENTS_COMPARE1"] = 1
            self.compare_s += 2**32 / _TIMER_HZ

    def raised_interrupts(self) -> list[int]:
        return [
            self.description.interrupts[interrupt]
            for name, event, interrupt in self.sources
            if self.values[f"{name}.EVENTS_{event}"] and self.field(f"{name}.INTENSET", event)
        ]

    def _feed(self) -> None:
        self.feed_watchdog((self.values["WDT.CRV"] + 1) / 32768)

    def _reload(self, key: int) -> None:
        self.values["WDT.RR0"] = key
        if self.holds("WDT.RR0", "RR", "Reload") and math.isfinite(self.watchdog_due_s):
            self._feed()

    def _check_erase(self, address: int) -> None:
        self.require(
            self.holds("NVMC.CONFIG", "WEN", "Een"), "a page is erased while erasing is disabled"
        )
        self.require(address % self.page_bytes == 0, "an erase does not start at a page")

    def _erase_page(self, address: int) -> None:
        self._check_erase(address)
        self.erase(address, self.page_bytes, self.erase_s)

    def check_flash_write(self, address: int, size: int) -> None:
        self.require(
            self.holds("NVMC.CONFIG", "WEN", "Wen"), "flash is written while writing is disabled"
        )
        self.require(size == 4 and address % 4 == 0, "flash takes only whole, aligned words")
        self.stall(self.write_s)
