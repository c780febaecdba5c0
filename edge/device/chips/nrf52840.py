"""What the nRF52840 adds: its clocks, the RTC, the PORT event, the SAADC, UICR and partial erases.

Times and errata are from Nordic's Product Specification and its list of errata.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from edge.device.board.boards import Board
from edge.device.chips.nrf import SHARED, Nrf51
from edge.device.chips.nrf52840_radio import Radio
from edge.device.chips.svd import Register, describe

_PERIPHERALS = (*SHARED, "P0", "P1", "FICR", "UICR", "RTC1", "SAADC", "RADIO", "ECB")
# pyOCD's SVD file lacks these. Their addresses are those of Nordic's nrfx and samples.
_UNLISTED = {
    0x40000558: Register("APPROTECT.DISABLE", 0, {}, {}),
    0x4007AC84: Register("ERRATUM.246", 0, {}, {}),
}
_RAM_START, _RTC_HZ, _RTC_COUNTS = 0x20000000, 32768, 2**24
_CRYSTAL_START_S, _CRYSTAL_SURGE_S, _SLOW_START_S = 0.4e-3, 1e-3, {"Xtal": 0.25, "RC": 0.001}
_BIT_S = 1 / 115200
_ADC_GAINS = {
    "Gain1_6": 1 / 6,
    "Gain1_5": 1 / 5,
    "Gain1_4": 1 / 4,
    "Gain1_3": 1 / 3,
    "Gain1_2": 0.5,
}


class Nrf52840(Nrf51):
    flash_bytes, ram_bytes = 1 << 20, 256 << 10
    regions = ((0x40000000, 0x80000), (0x50000000, 0x1000), (0x10000000, 0x2000))
    page_bytes, erase_s, write_s = 4096, 85e-3, 41e-6
    gpio = "P0"
    sources = (
        ("UART0", "RXDRDY", "UARTE0_UART0"),
        ("GPIOTE", "IN0", "GPIOTE"),
        ("GPIOTE", "PORT", "GPIOTE"),
        ("TIMER0", "COMPARE1", "TIMER0"),
        ("RTC1", "COMPARE0", "RTC1"),
    )
    variant = "AAF0"

    def __init__(self, board: Board, uc: Any) -> None:
        listed = describe("nrf52840.svd", _PERIPHERALS)
        super().__init__(board, uc, replace(listed, registers=listed.registers | _UNLISTED))
        self.battery_mv = board.facts.battery.full_mv
        self.button, self.button_is_down = board.button, False
        self.at_reset: dict[str, int] = {}
        self._events_due_s: dict[str, float] = {}
        self._erased_ms: Counter[int] = Counter()
        self._forget()
        self.readers |= {
            "FICR.INFOVARIANT": lambda: int.from_bytes(self.variant.encode()),
            "CLOCK.HFCLKSTAT": self._clock_status,
            "RTC1.COUNTER": self._read_counter,
            "P0.IN": self._pin_levels,
        }
        self.writers |= {
            "CLOCK.TASKS_HFCLKSTART": self._start_crystal,
            "CLOCK.TASKS_HFCLKSTOP": self._stop_crystal,
            "CLOCK.TASKS_LFCLKSTART": self._start_slow_clock,
            "POWER.DCDCEN": self._switch_converter,
            "TIMER0.TASKS_STOP": lambda _: None,  # erratum 78: it goes on drawing current
            "TIMER0.TASKS_SHUTDOWN": lambda _: self.switch("timer", False),
            "RTC1.TASKS_STOP": self._wake_rtc,
            "RTC1.TASKS_START": self._start_rtc,
            "RTC1.CC0": self._set_rtc_compare,
            "SAADC.ENABLE": self._enable_adc,
            "SAADC.TASKS_START": lambda _: self.raise_after("SAADC.EVENTS_STARTED", 1e-6),
            "SAADC.TASKS_SAMPLE": self._sample,
            "SAADC.TASKS_STOP": lambda _: self.raise_after("SAADC.EVENTS_STOPPED", 1e-6),
            "NVMC.ERASEPAGEPARTIAL": self._erase_in_part,
        }
        for name in self.named:
            if name.startswith("UICR"):
                self.writers[name] = partial(self._write_uicr, name)
            elif name.startswith(("CLOCK.EVENTS", "SAADC.EVENTS", "RADIO.EVENTS", "ECB.EVENTS")):
                self.readers[name] = partial(self._read_event, name)
        self.radio = Radio(self, self.raise_after, self.reach_by_dma)

    def _forget(self) -> None:
        self._events_due_s.clear()
        self._crystal_s = self._slow_clock_s = self._rtc_zero_s = self._rtc_compare_s = math.inf
        self._rx_low_until_s, self._rtc_is_awake, self._detect = 0.0, False, False

    @property
    def cpu_hz(self) -> float:
        return 64e6

    def restart(self, reason: str) -> None:
        super().restart(reason)
        if reason == "pin":  # erratum 136
            self._set_bits("POWER.RESETREAS", self.bit("POWER.RESETREAS", "DOG"))
        self.at_reset = dict(self.values)
        self._forget()

    def raise_after(self, event: str, seconds: float) -> None:
        self._events_due_s[event] = self.now_s + seconds
        self.end_wait()

    def _read_event(self, name: str) -> int:
        """These events are only ever waited for, so they need not be raised in between."""
        if not self.values[name] and self.can_go_on:
            start_s = self.now_s
            self.poll()
            self.loads.add("waiting", self.now_s - start_s)
        if self.now_s >= self._events_due_s.get(name, math.inf):
            del self._events_due_s[name]
            self.values[name] = 1
        return self.values[name]

    def reach_by_dma(self, pointer: str, size: int) -> int:
        """The address in that register."""
        address = self.values[pointer]
        in_ram = 0 <= address - _RAM_START <= self.ram_bytes - size
        self.require(in_ram, f"{pointer} does not point into RAM, where alone DMA reaches")
        self.switch("erratum_246", self.values["ERRATUM.246"] != 2)
        return address

    # Clocks

    @property
    def crystal_runs(self) -> bool:
        return self.loads.is_on("crystal") and self.now_s >= self._crystal_s

    def _start_crystal(self, _: int) -> None:
        if not self.loads.is_on("crystal"):
            self._crystal_s = self.now_s + _CRYSTAL_START_S
            self.switch("crystal", True)
            self.loads.add("crystal_start", _CRYSTAL_SURGE_S)
        if not self.crystal_runs:
            self.raise_after("CLOCK.EVENTS_HFCLKSTARTED", self._crystal_s - self.now_s)

    def _stop_crystal(self, _: int) -> None:
        self.radio.check_crystal_may_stop()
        self.switch("crystal", False)

    def _clock_status(self) -> int:
        source = self.bit("CLOCK.HFCLKSTAT", "SRC") if self.crystal_runs else 0
        return self.bit("CLOCK.HFCLKSTAT", "STATE") | source

    def _start_slow_clock(self, _: int) -> None:
        source = "Xtal" if self.holds("CLOCK.LFCLKSRC", "SRC", "Xtal") else "RC"
        is_there = source == "RC" or self.board.facts.slow_crystal
        self.require(is_there, "the slow clock waits for a crystal that the board lacks")
        self._slow_clock_s = self.now_s + _SLOW_START_S[source]
        self.raise_after("CLOCK.EVENTS_LFCLKSTARTED", _SLOW_START_S[source])

    def _switch_converter(self, on: int) -> None:
        self.require(self.board.facts.dc_dc or not on, "the DC/DC converter has no inductor")
        self.values["POWER.DCDCEN"] = on

    def _wake_rtc(self, _: int) -> None:
        self._rtc_is_awake = self.now_s >= self._slow_clock_s

    def _start_rtc(self, _: int) -> None:
        self.require(self._rtc_is_awake, "the RTC is used before the steps of erratum 20")
        self.require(not self.values["RTC1.PRESCALER"], "the RTC is modelled only at 32,768 Hz")
        self._rtc_zero_s = self.now_s

    def _counts(self) -> int:
        self.require(math.isfinite(self._rtc_zero_s), "the RTC is used before it is started")
        return int((self.now_s - self._rtc_zero_s) * _RTC_HZ)

    def _read_counter(self) -> int:
        self.poll()
        return self._counts() % _RTC_COUNTS

    def _set_rtc_compare(self, value: int) -> None:
        ahead = (value - self._counts()) % _RTC_COUNTS
        self.require(ahead >= 2, "the RTC may miss a compare that is under two counts ahead")
        self._rtc_compare_s = self._rtc_zero_s + (self._counts() + ahead + 0.01) / _RTC_HZ

    def next_timer_s(self) -> float:
        return min(super().next_timer_s(), self._rtc_compare_s)

    def run_timers(self) -> None:
        super().run_timers()
        if self.now_s >= self._rtc_compare_s:
            self.values["RTC1.EVENTS_COMPARE0"] = 1
            self._rtc_compare_s += _RTC_COUNTS / _RTC_HZ
        self._sense()

    # The PORT event

    def _low_pins(self) -> dict[int, bool]:
        """Of the inputs. One that nothing drives reads as high."""
        low = {
            self.pins["ready"]: self.front_end is not None and self.front_end.ready_is_low,
            self.pins["rx"]: self.now_s < self._rx_low_until_s,
        }
        if self.button is not None:
            low[self.button] = self.button_is_down
        return low

    def _pin_levels(self) -> int:
        """A pin whose input is disconnected reads as low."""
        self._sense()
        return sum(
            1 << pin
            for pin, is_low in self._low_pins().items()
            if not is_low and self.holds(f"P0.PIN_CNF{pin}", "INPUT", "Connect")
        )

    def _sense(self) -> None:
        """All pins share DETECT, and only its rising edge is an event."""
        detect = any(
            self.holds(f"P0.PIN_CNF{pin}", "SENSE", "Low" if is_low else "High")
            for pin, is_low in self._low_pins().items()
        )
        if detect and not self._detect:
            self.values["GPIOTE.EVENTS_PORT"] = 1
        self._detect = detect

    def _configure_pin(self, number: int, value: int) -> None:
        super()._configure_pin(number, value)
        self._sense()

    def on_byte(self, byte: int) -> None:
        self._rx_low_until_s = self.now_s + _BIT_S * (9 if byte == 0 else 1)
        super().on_byte(byte)

    # The SAADC

    def _enable_adc(self, on: int) -> None:
        self.values["SAADC.ENABLE"] = on
        self.switch("adc", bool(on))

    def _sample(self, _: int) -> None:
        config = "SAADC.CH0CONFIG"
        self.require(self.values["SAADC.EVENTS_STARTED"], "the SAADC samples before it is started")
        self.require(self.values["SAADC.ENABLE"], "the SAADC samples while disabled")
        self.require(
            not self.field(config, "BURST"), "a burst meets the SAADC's errata 212 and 241"
        )
        on_vddh = self.holds("SAADC.CH0PSELP", "PSELP", "VDDHDIV5")
        self.require(
            on_vddh or self.holds("SAADC.CH0PSELP", "PSELP", "VDD"), "the SAADC is on no supply"
        )
        self.require(
            not on_vddh or self.field(config, "TACQ") >= 2, "VDDHDIV5 takes 10 us to acquire"
        )
        # With the cell on VDDH, VDD is regulated. Otherwise the two are tied.
        is_regulated = self.board.facts.battery.input == "vddh" and not on_vddh
        volts = 1.8 if is_regulated else self.battery_mv / (5000 if on_vddh else 1000)
        gain = next((g for name, g in _ADC_GAINS.items() if self.holds(config, "GAIN", name)), 1)
        full_scale = 256 << 2 * self.values["SAADC.RESOLUTION"]
        result = min(round(volts * gain / 0.6 * full_scale), full_scale - 1)
        self.uc.mem_write(self.reach_by_dma("SAADC.RESULTPTR", 2), result.to_bytes(2, "little"))
        self.raise_after("SAADC.EVENTS_END", 22e-6)

    # Flash and UICR

    def _erase_in_part(self, address: int) -> None:
        """Until the parts add up to a whole erase, the page holds nothing that can be relied on."""
        self._check_erase(address)
        part_ms = self.values["NVMC.ERASEPAGEPARTIALCFG"]
        self.require(part_ms >= 2, "a partial erase must last 2 ms")
        self._erased_ms[address] += part_ms
        if self._erased_ms[address] >= 1000 * self.erase_s:
            del self._erased_ms[address]
            self.erase(address, self.page_bytes, 0)
        self.stall(1.05e-3 * part_ms)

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
