"""The STM32F405: RCC, FLASH, GPIO, EXTI, USART, SPI, TIM2 and IWDG, by ST's RM0090 and ES0182."""

import math
from functools import partial
from typing import Any

from edge.device.board.boards import Board
from edge.device.chips.chip import Chip
from edge.device.chips.svd import describe

_PORTS = ("GPIOA", "GPIOB", "GPIOC", "GPIOD")
_BUSES = {
    **dict.fromkeys(_PORTS, "AHB1"),
    **dict.fromkeys(("TIM2", "SPI2", "USART2", "USART3"), "APB1"),
    **dict.fromkeys(("SPI1", "USART1", "SYSCFG"), "APB2"),
}
_FUNCTIONS = {
    "USART1": (7, {"tx": "PA9 PB6", "rx": "PA10 PB7"}),
    "USART2": (7, {"tx": "PA2 PD5", "rx": "PA3 PD6"}),
    "USART3": (7, {"tx": "PB10 PC10 PD8", "rx": "PB11 PC11 PD9"}),
    "SPI1": (5, {"sck": "PA5 PB3", "miso": "PA6 PB4", "mosi": "PA7 PB5"}),
    "SPI2": (5, {"sck": "PB10 PB13", "miso": "PB14 PC2", "mosi": "PB15 PC3"}),
}
"""The alternate function of each, and the pins that have it."""
_FASTEST_BUS_HZ = (25e6, 75e6, 84e6, 84e6)
"""For each output speed of SCK, before its delayed feedback corrupts the last bit."""
_KEYS = [0x45670123, 0xCDEF89AB]
_REASONS = {"watchdog": "WDGRSTF", "request": "SFTRSTF", "lockup": "WDGRSTF"}
_INPUT, _OUTPUT, _ALTERNATE = range(3)
_HSI_HZ, _FASTEST_LSI_HZ, _SLOWEST_ERASE_S, _WRITE_S = 16e6, 47e3, 2.0, 16e-6


class Stm32f405(Chip):
    flash_start, flash_bytes, ram_bytes = 0x08000000, 1 << 20, 128 << 10
    regions = ((0x40000000, 0x80000),)

    def __init__(self, board: Board, uc: Any) -> None:
        super().__init__(
            board, describe("STM32F41x.svd", ("RCC", "FLASH", "EXTI", "IWDG", *_BUSES)), uc
        )
        self.uart, self.spi = f"USART{board.facts.uart}", f"SPI{board.facts.spi}"
        self.clocks_hz = dict.fromkeys(("CPU", "APB1", "APB2"), _HSI_HZ)
        self.keys: list[int] = []
        self.timer_zero_s = 0.0
        self.readers = {
            f"{self.uart}.SR": lambda: (
                self.values[f"{self.uart}.SR"] | self.bit(f"{self.uart}.SR", "TXE") * self.can_go_on
            ),
            f"{self.uart}.DR": partial(self._take, self.uart),
            f"{self.spi}.DR": partial(self._take, self.spi),
            "TIM2.CNT": self._count,
        }
        self.writers = {
            "RCC.CR": self._start_pll,
            "RCC.CFGR": self._set_clocks,
            "RCC.CSR": self._clear_reasons,
            "FLASH.KEYR": self._unlock,
            "FLASH.CR": self._control_flash,
            "FLASH.SR": lambda _: None,
            f"{self.uart}.DR": self._send,
            f"{self.spi}.DR": self._exchange,
            "EXTI.PR": lambda bits: self._clear_bits("EXTI.PR", bits),
            "TIM2.CR1": self._start_timer,
            "IWDG.KR": self._watchdog_key,
            "IWDG.PR": self._set_prescaler,
        }
        for port in _PORTS:
            self.writers[f"{port}.BSRR"] = partial(self._set_and_reset, port)
            self.writers[f"{port}.MODER"] = partial(self._set_modes, port)

    @property
    def cpu_hz(self) -> float:
        return self.clocks_hz["CPU"]

    def restart(self, reason: str) -> None:
        self.clear_registers(*(["RCC.CSR"] if reason in _REASONS else []))
        if reason in _REASONS:
            self.values["RCC.CSR"] |= self.bit("RCC.CSR", _REASONS[reason]) | self.bit(
                "RCC.CSR", "PADRSTF"
            )
        self.clocks_hz = dict.fromkeys(self.clocks_hz, _HSI_HZ)
        self.watchdog_due_s, self.keys = math.inf, []

    def check_access(self, name: str) -> None:
        peripheral = name.partition(".")[0]
        if peripheral in _BUSES and not self.field(
            f"RCC.{_BUSES[peripheral]}ENR", f"{peripheral}EN"
        ):
            self.require(False, f"{peripheral} is used before its clock is on")

    def _clear_bits(self, name: str, bits: int) -> None:
        self.values[name] &= ~bits

    def _number(self, name: str, field: str) -> int:
        """This SVD file lists some fields bit by bit."""
        bits = [f for f in self.named[name].fields if f.rstrip("0123456789") == field]
        return sum(self.field(name, f) << int(f.removeprefix(field)) for f in bits)

    def _pll_hz(self) -> float:
        m, n, p = (self._number("RCC.PLLCFGR", field) for field in ("PLLM", "PLLN", "PLLP"))
        self.require(not self.field("RCC.PLLCFGR", "PLLSRC"), "the model has no crystal")
        self.require(m and 1e6 <= _HSI_HZ / m <= 2e6, "the PLL's input is outside 1 to 2 MHz")
        self.require(
            100e6 <= _HSI_HZ / m * n <= 432e6, "the PLL's oscillator is outside 100 to 432 MHz"
        )
        return _HSI_HZ / m * n / (2 * p + 2)

    def _start_pll(self, value: int) -> None:
        self.values["RCC.CR"] = value
        if self.field("RCC.CR", "PLLON") and self._pll_hz():
            self.values["RCC.CR"] |= self.bit("RCC.CR", "PLLRDY")

    def _set_clocks(self, value: int) -> None:
        self.values["RCC.CFGR"] = value
        cpu_hz = _HSI_HZ
        if self._number("RCC.CFGR", "SW") == 2:
            self.require(self.field("RCC.CR", "PLLRDY"), "the PLL is chosen before it runs")
            cpu_hz = self._pll_hz()
        self.clocks_hz["CPU"] = cpu_hz
        for bus, field, most_hz in (("APB1", "PPRE1", 42e6), ("APB2", "PPRE2", 84e6)):
            self.clocks_hz[bus] = cpu_hz / (1 << max(self.field("RCC.CFGR", field) - 3, 0))
            self.require(self.clocks_hz[bus] <= most_hz, f"{bus} runs above {most_hz / 1e6:g} MHz")
        enough = cpu_hz <= min(30e6 * (self.field("FLASH.ACR", "LATENCY") + 1), 168e6)
        self.require(enough, "the flash has too few wait states for this clock")

    def _clear_reasons(self, value: int) -> None:
        if value & self.bit("RCC.CSR", "RMVF"):
            self.values["RCC.CSR"] = 0

    def _pin_field(self, use: str, register: str, bits: int = 2) -> int:
        port, place = divmod(self.pins[use], 16)
        if register == "AFR":
            register, place = ("AFRL", place) if place < 8 else ("AFRH", place - 8)
        return self.values[f"{_PORTS[port]}.{register}"] >> bits * place & (1 << bits) - 1

    def is_pulled_up(self, use: str) -> bool:
        return self._pin_field(use, "PUPDR") == 1

    def _drive_pins(self) -> None:
        for use in self.levels:
            if self._pin_field(use, "MODER") == _OUTPUT:
                self.drive(use, bool(self._pin_field(use, "ODR", 1)))

    def _set_and_reset(self, port: str, bits: int) -> None:
        self.values[f"{port}.ODR"] = self.values[f"{port}.ODR"] & ~(bits >> 16) | bits & 0xFFFF
        self._drive_pins()

    def _set_modes(self, port: str, value: int) -> None:
        self.require(
            port != "GPIOA" or value >> 26 & 15 == 0b1010, "the debugger's pins are taken from it"
        )
        self.values[f"{port}.MODER"] = value
        self._drive_pins()

    def _require_pins(self, peripheral: str) -> None:
        function, pins = _FUNCTIONS[peripheral]
        for use, possible in pins.items():
            name = getattr(self.board.facts.pins, use)
            given = (
                self._pin_field(use, "MODER") == _ALTERNATE
                and self._pin_field(use, "AFR", 4) == function
            )
            if name not in possible.split() or not given:
                self.require(False, f"{name} is not set up as the {use} pin of {peripheral}")

    def _take(self, peripheral: str) -> int:
        self._clear_bits(f"{peripheral}.SR", self.bit(f"{peripheral}.SR", "RXNE"))
        return self.values[f"{peripheral}.DR"]

    def _receive(self, peripheral: str, byte: int) -> None:
        self.values[f"{peripheral}.DR"] = byte
        self.values[f"{peripheral}.SR"] |= self.bit(f"{peripheral}.SR", "RXNE")

    def _send(self, byte: int) -> None:
        control = f"{self.uart}.CR1"
        self.require(
            self.field(control, "UE") and self.field(control, "TE"), "the UART sends while disabled"
        )
        self._require_pins(self.uart)
        self.uart_send(
            byte, self.clocks_hz[_BUSES[self.uart]] / max(self.values[f"{self.uart}.BRR"], 1)
        )

    def on_byte(self, byte: int) -> None:
        """A byte that finds the last one unread is lost."""
        control = f"{self.uart}.CR1"
        if (
            self.field(control, "UE")
            and self.field(control, "RE")
            and not self.field(f"{self.uart}.SR", "RXNE")
        ):
            self._receive(self.uart, byte)

    def _exchange(self, byte: int) -> None:
        control, bus_hz = f"{self.spi}.CR1", self.clocks_hz[_BUSES[self.spi]]
        running = all(self.field(control, bit) for bit in ("SPE", "MSTR", "SSM", "SSI"))
        self.require(running, "the SPI is used while it is not an enabled master")
        self._require_pins(self.spi)
        in_time = bus_hz <= _FASTEST_BUS_HZ[self._pin_field("sck", "OSPEEDR")]
        self.require(
            in_time, "SCK's output speed is too low for its bus, so the last bit can be corrupt"
        )
        mode = 2 * self.field(control, "CPOL") + self.field(control, "CPHA")
        self._receive(
            self.spi, self.spi_exchange(byte, bus_hz / (2 << self.field(control, "BR")), mode)
        )

    def on_data_ready(self) -> None:
        port, line = divmod(self.pins["ready"], 16)
        routed = self.field(f"SYSCFG.EXTICR{line // 4 + 1}", f"EXTI{line}") == port
        if routed and self._pin_field("ready", "MODER") == _INPUT:
            self.values["EXTI.PR"] |= self.values["EXTI.FTSR"] & self.values["EXTI.IMR"] & 1 << line

    def raised_interrupts(self) -> list[int]:
        names, line = [], self.pins["ready"] % 16
        if self.field(f"{self.uart}.SR", "RXNE") and self.field(f"{self.uart}.CR1", "RXNEIE"):
            names.append(self.uart)
        if self.values["EXTI.PR"]:
            names.append(f"EXTI{line}" if line < 5 else "EXTI9_5" if line < 10 else "EXTI15_10")
        return [self.description.interrupts[f"{name}_IRQ"] for name in names]

    def _start_timer(self, value: int) -> None:
        self.values["TIM2.CR1"], self.timer_zero_s = value, self.now_s

    def _count(self) -> int:
        """A timer runs at twice its bus's clock, if that is divided."""
        self.require(self.field("TIM2.CR1", "CEN"), "TIM2 is read before it is started")
        self.poll()
        hertz = min(2 * self.clocks_hz["APB1"], self.cpu_hz) / (self.values["TIM2.PSC"] + 1)
        return int((self.now_s - self.timer_zero_s) * hertz) % (self.values["TIM2.ARR"] + 1)

    def _watchdog_key(self, key: int) -> None:
        self.values["IWDG.KR"] = key
        if key == 0xCCCC or (key == 0xAAAA and math.isfinite(self.watchdog_due_s)):
            counts = (4 << self.values["IWDG.PR"]) * (self.values["IWDG.RLR"] + 1)
            self.feed_watchdog(counts / _FASTEST_LSI_HZ)

    def _set_prescaler(self, value: int) -> None:
        self.require(self.values["IWDG.KR"] == 0x5555, "the watchdog is set while it is locked")
        self.values["IWDG.PR"] = value

    def _unlock(self, key: int) -> None:
        self.keys.append(key)
        in_order = self.field("FLASH.CR", "LOCK") and self.keys == _KEYS[: len(self.keys)]
        self.require(in_order, "the flash is given a wrong key, which locks it until a reset")
        if self.keys == _KEYS:
            self.keys = []
            self._clear_bits("FLASH.CR", self.bit("FLASH.CR", "LOCK"))

    def _control_flash(self, value: int) -> None:
        self.require(
            not self.field("FLASH.CR", "LOCK"), "the flash is controlled while it is locked"
        )
        self.values["FLASH.CR"] = value
        if self.field("FLASH.CR", "STRT"):
            sector = self.field("FLASH.CR", "SNB")
            self.require(
                self.field("FLASH.CR", "SER") and sector >= 5, "only the large sectors are modelled"
            )
            self.erase(self.flash_start + (sector - 4 << 17), 1 << 17, _SLOWEST_ERASE_S)
            self._clear_bits("FLASH.CR", self.bit("FLASH.CR", "STRT"))

    def check_flash_write(self, address: int, size: int) -> None:
        self.require(self.field("FLASH.CR", "PG"), "flash is written while programming is off")
        fits = size == 1 << self.field("FLASH.CR", "PSIZE") and address % size == 0
        self.require(fits, "a write to flash is not of the size that PSIZE gives")
        self.now_s += _WRITE_S
