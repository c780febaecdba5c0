"""The ADS1299 as its serial interface shows it. Values and times are those of TI's SBAS499."""

import math
import random
from collections.abc import Iterator
from itertools import repeat

from edge.device.front_ends.chip import Violation

RESET, START, STOP, RDATAC, SDATAC, RREG, WREG = 0x06, 0x08, 0x0A, 0x10, 0x11, 0x20, 0x40
CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = range(1, 6)
BIAS_SENSP, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, CONFIG4 = 0x0D, 0x0E, 0x0F, 0x10, 0x17
_RESET_VALUES = (0x96, 0xC0, 0x60, 0, *[0x61] * 8, 0, 0, 0, 0, 0, 0, 0, 0x0F, 0, 0, 0)
_RESERVED_BITS = {
    CONFIG1: (0x98, 0x90),
    CONFIG2: (0xE8, 0xC0),
    CONFIG3: (0x60, 0x60),
    LOFF: (0x10, 0),
    CONFIG4: (0xF5, 0),
}
"""A mask, and what must be written under it."""
_PD_REFBUF, _BIASREF_INT, _PD_BIAS = 0x80, 0x08, 0x04
_INT_CAL, _PD_LOFF_COMP, _PD = 0x10, 0x02, 0x80
_MUX_NORMAL, _MUX_TEST = 0, 5
_REFERENCE_UV, _REFERENCE_S, _NOISE_UV = 4.5e6, 0.15, 0.14


class Ads1299:
    name = "ADS1299"
    spi_modes: tuple[int, ...] = (1,)
    fastest_spi_hz = 20e6
    takes_pull_ups = True

    def __init__(
        self, channels: int = 8, clock_hz: float = 2_048_000, vcap1_s: float = 0.5
    ) -> None:
        self.channels, self.clock_s, self.vcap1_s = channels, 1 / clock_hz, vcap1_s
        self.microvolts: Iterator[float] = repeat(0.0)
        self.off = (False, False)
        """Whether the electrodes on IN1P and IN1N have come off."""
        self._noise, self._frame, self._busy_until_s = random.Random(0), bytes(27), 0.0
        self._bytes: list[int] = []
        self.power_up(0)

    def power_up(self, now_s: float) -> None:
        self._powered_s = now_s
        self._reset(now_s)

    def power_down(self) -> None:
        self.power_up(math.inf)

    def _reset(self, now_s: float) -> None:
        self.registers = [0x3C + (self.channels - 4) // 2, *_RESET_VALUES]
        self._streaming, self._reference_s = True, math.inf
        self._sound = now_s >= self._powered_s + self.vcap1_s > 0 and math.isfinite(now_s)
        self.next_ready_s, self.ready_is_low = math.inf, False

    @property
    def period_s(self) -> float:
        return self.clock_s * (128 << (self.registers[CONFIG1] & 7))

    @property
    def gain(self) -> int:
        return (1, 2, 4, 6, 8, 12, 24, 24)[self.registers[CH1SET] >> 4 & 7]

    @property
    def uv_per_count(self) -> float:
        return _REFERENCE_UV / self.gain / 2**23

    def _input_uv(self) -> float:
        at_electrodes, mux = next(self.microvolts, 0.0), self.registers[CH1SET] & 7
        if self.registers[CH1SET] & _PD:
            return 0
        if mux == _MUX_NORMAL:
            return at_electrodes
        level_uv = 0.0
        if mux == _MUX_TEST and self.registers[CONFIG2] & _INT_CAL:
            high = int(self.next_ready_s / self.clock_s) >> 20 & 1
            level_uv = _REFERENCE_UV / 2400 * (1 if high else -1)
        return level_uv + self._noise.gauss(0, _NOISE_UV)

    def convert(self) -> bool:
        """Latches a sample, as DRDY falls."""
        counts = max(min(round(self._input_uv() / self.uv_per_count), 2**23 - 1), -(2**23))
        status = 0xC00000
        for is_off, sense, bit in zip(self.off, (LOFF_SENSP, LOFF_SENSN), (12, 4), strict=True):
            if is_off and self.registers[sense] & 1 and self.registers[CONFIG4] & _PD_LOFF_COMP:
                status |= 1 << bit
        self._frame = status.to_bytes(3) + counts.to_bytes(3, signed=True) + bytes(21)
        self.next_ready_s += self.period_s
        self.ready_is_low = True
        return True

    def deselect(self) -> None:
        self._bytes = []

    def exchange(self, byte: int, now_s: float) -> int:
        self.ready_is_low = False
        if now_s < self._powered_s + 2**18 * self.clock_s:
            return 0xFF  # still in its power-on reset
        self._bytes.append(byte)
        opcode, place = self._bytes[0], len(self._bytes) - 1
        if opcode == 0:
            return self._frame[place] if self._streaming and place < len(self._frame) else 0
        if now_s < self._busy_until_s:
            raise Violation(f"ADS1299: a byte of the command {opcode:#x} came before it was ready.")
        self._busy_until_s = now_s + (18 if opcode == RESET else 4) * self.clock_s
        if opcode >= RREG:
            return self._register_byte(opcode, place, byte, now_s)
        if opcode == RESET:
            self._reset(now_s)
        elif opcode == START:
            self._start(now_s)
        elif opcode == STOP:
            self.next_ready_s = math.inf
        elif opcode in (RDATAC, SDATAC):
            self._streaming = opcode == RDATAC
        return 0

    def _start(self, now_s: float) -> None:
        bias = _BIASREF_INT | _PD_BIAS
        if not self._sound:
            raise Violation("ADS1299: it was not reset after VCAP1 had passed 1.1 V.")
        if now_s < self._reference_s + _REFERENCE_S:
            raise Violation("ADS1299: it was started before its reference had settled.")
        if self.registers[CH1SET] & 7 == _MUX_NORMAL and self.registers[CONFIG3] & bias != bias:
            raise Violation("ADS1299: the bias amplifier is off, so nothing holds the common mode.")
        self.next_ready_s = now_s + 4 * self.period_s  # its filter settles

    def _register_byte(self, opcode: int, place: int, byte: int, now_s: float) -> int:
        address = (opcode & 0x1F) + place - 2
        if self._streaming or place < 2 or address >= len(self.registers):
            return 0  # while it streams, it ignores these commands
        if opcode < WREG:
            return self.registers[address]
        mask, required = _RESERVED_BITS.get(address, (0, 0))
        if byte & mask != required or CH1SET + self.channels <= address < BIAS_SENSP:
            raise Violation(f"ADS1299: {byte:#x} is not allowed in register {address:#x}.")
        if address == CONFIG3 and byte & ~self.registers[CONFIG3] & _PD_REFBUF:
            self._reference_s = now_s
        self.registers[address] = byte
        return 0
