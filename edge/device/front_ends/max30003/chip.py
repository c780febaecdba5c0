"""The MAX30003 as its serial interface shows it. Values are those of Maxim's data sheet, 19-8558.

Of the analog side it has the high-pass, the noise and the rails. The sheet gives no time for the
clock to lock, so that is assumed. What the bus may do is as on ProtoCentral's breakout, where it
passes a TXB0108 level shifter.
"""

import math
import random
from collections import deque
from collections.abc import Iterator
from itertools import repeat

from edge.device.front_ends.chip import Violation

STATUS, EN_INT, EN_INT2, MNGR_INT, MNGR_DYN = range(1, 6)
SW_RST, SYNCH, FIFO_RST, INFO = 0x08, 0x09, 0x0A, 0x0F
CNFG_GEN, CNFG_CAL, CNFG_EMUX, CNFG_ECG, FIFO_BURST, FIFO = 0x10, 0x12, 0x14, 0x15, 0x20, 0x21
_RESET_VALUES = {
    EN_INT: 0x000003,
    EN_INT2: 0x000003,
    MNGR_INT: 0x780004,
    MNGR_DYN: 0x3F0000,
    CNFG_GEN: 0x000004,
    CNFG_CAL: 0x004800,
    CNFG_EMUX: 0x300000,
    CNFG_ECG: 0x805000,
}
_FIELDS = {
    "INTB_TYPE": (EN_INT, 0, 2),
    "EFIT": (MNGR_INT, 19, 5),
    "CLR_RRINT": (MNGR_INT, 4, 2),
    "FAST": (MNGR_DYN, 22, 2),
    "FAST_TH": (MNGR_DYN, 16, 6),
    "EN_ULP_LON": (CNFG_GEN, 22, 2),
    "FMSTR": (CNFG_GEN, 20, 2),
    "EN_ECG": (CNFG_GEN, 19, 1),
    "EN_DCLOFF": (CNFG_GEN, 12, 2),
    "IMAG": (CNFG_GEN, 8, 3),
    "EN_RBIAS": (CNFG_GEN, 4, 2),
    "RBIASV": (CNFG_GEN, 2, 2),
    "RBIAS_BOTH": (CNFG_GEN, 0, 2),
    "EN_VCAL": (CNFG_CAL, 22, 1),
    "VMODE": (CNFG_CAL, 21, 1),
    "VMAG": (CNFG_CAL, 20, 1),
    "FCAL": (CNFG_CAL, 12, 3),
    "OPEN_BOTH": (CNFG_EMUX, 20, 2),
    "CALP_SEL": (CNFG_EMUX, 18, 2),
    "CALN_SEL": (CNFG_EMUX, 16, 2),
    "RATE": (CNFG_ECG, 22, 2),
    "GAIN": (CNFG_ECG, 16, 2),
    "DHPF": (CNFG_ECG, 14, 1),
}
"""Each one's register, lowest bit and width."""
_FIRST_RESERVED = {"CLR_RRINT": 3, "FAST": 3, "EN_ULP_LON": 2, "EN_DCLOFF": 2, "IMAG": 6}
_FIRST_RESERVED |= {"EN_RBIAS": 2, "RBIASV": 3, "RATE": 3}
_EINT, _EOVF, _DCLOFFINT, _PLLINT = 1 << 23, 1 << 22, 1 << 20, 1 << 8
_VALID, _FAST, _LAST, _EMPTY, _OVERFLOW = 0, 1, 2, 6, 7
_FIFO_WORDS, _RAIL, _AUTOMATIC = 32, 2**17, 2
_LOCK_S, _FILTER_DELAY_S, _LEAD_OFF_S, _BEFORE_FAST_S, _FAST_S = 0.05, 0.115, 0.14, 0.125, 0.5

HIGH_PASS_HZ = 0.35
"""With 1 uF between CAPP and CAPN."""
_NOISE_TO_40_HZ_UV = {20: 0.53, 40: 0.40, 80: 0.35, 160: 0.34}


def noise_uv(gain: int, rate_hz: float) -> float:
    """Of each sample, for noise that is white and has no low-pass."""
    return _NOISE_TO_40_HZ_UV[gain] * math.sqrt(rate_hz / 2 / 40)


def high_pass_pole(rate_hz: float) -> float:
    return math.exp(-2 * math.pi * HIGH_PASS_HZ / rate_hz)


class Max30003:
    name = "MAX30003"
    spi_modes: tuple[int, ...] = (0, 3)
    fastest_spi_hz = 2e6
    """That of ProtoCentral's own driver. The bare chip takes 12 MHz."""
    takes_pull_ups = False
    """TI's SCES643 allows none under 50 kOhm, and a processor's own are less."""

    def __init__(self, has_clock: bool = True) -> None:
        self.has_clock = has_clock
        self.microvolts: Iterator[float] = repeat(0.0)
        self.lead_is_off = False
        self.given: deque[int] = deque(maxlen=1_000_000)
        """The counts that were read from it."""
        self._noise = random.Random(0)
        self.deselect()
        self.power_up(0)

    def power_up(self, now_s: float) -> None:
        """Only this empties the high-pass. Its capacitor is outside, and a reset leaves it."""
        self._powered_s, self._passed_uv = now_s, 0.0
        self._before_uv: float | None = None
        self._reset()

    def power_down(self) -> None:
        self.power_up(math.inf)

    def _reset(self) -> None:
        self.registers, self._commands, self._held_status = dict(_RESET_VALUES), 0, 0
        self.next_ready_s = self._locked_s = math.inf
        self._off_s = self._railed_s = self._fast_until_s = 0.0
        self._clear_fifo()

    def _clear_fifo(self) -> None:
        self._fifo: deque[tuple[int, int]] = deque()
        self._overflowed = False

    def field(self, name: str) -> int:
        register, lowest, width = _FIELDS[name]
        return self.registers[register] >> lowest & (1 << width) - 1

    def _require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise Violation(f"MAX30003: {otherwise}.")

    @property
    def _master_hz(self) -> int:
        return 32000 if self.field("FMSTR") else 32768

    @property
    def period_s(self) -> float:
        return (64 << self.field("RATE")) / self._master_hz

    @property
    def gain(self) -> int:
        return 20 << self.field("GAIN")

    @property
    def uv_per_count(self) -> float:
        return 1e6 / _RAIL / self.gain

    def _status(self) -> int:
        filled = len(self._fifo) > self.field("EFIT")
        return self._held_status | _EINT * filled | _EOVF * self._overflowed

    @property
    def ready_is_low(self) -> bool:
        """INTB is a level."""
        return bool(self.field("INTB_TYPE") and self._status() & self.registers[EN_INT] & 0xFFFF00)

    def _test_uv(self, selected: int) -> float:
        """At one input: nothing or mid-supply, VCALP, or VCALN."""
        if selected < 2:
            return 0
        half_periods = self.next_ready_s * self._master_hz / (64 << 2 * self.field("FCAL"))
        level = 1 if int(half_periods) % 2 else -self.field("VMODE")
        return 250 * (1 + self.field("VMAG")) * level * (1 if selected == 2 else -1)

    def _input_uv(self) -> float:
        at_electrodes = next(self.microvolts, 0.0)
        if not self.field("OPEN_BOTH"):
            return at_electrodes
        return self._test_uv(self.field("CALP_SEL")) - self._test_uv(self.field("CALN_SEL"))

    def _filtered_uv(self) -> float:
        """The capacitor has settled by the first sample after power-up, and in fast recovery."""
        now_uv, rate_hz = self._input_uv(), 1 / self.period_s
        step_uv = 0 if self._before_uv is None else now_uv - self._before_uv
        self._before_uv = now_uv
        self._passed_uv = high_pass_pole(rate_hz) * (self._passed_uv + step_uv)
        if self.next_ready_s < self._fast_until_s:
            self._passed_uv = 0
        return self._passed_uv + self._noise.gauss(0, noise_uv(self.gain, rate_hz))

    def _watch_input(self, counts: int) -> None:
        is_railed = abs(counts) > 2048 * self.field("FAST_TH")
        self._railed_s = self._railed_s + self.period_s if is_railed else 0
        if self.field("FAST") == _AUTOMATIC and self._railed_s > _BEFORE_FAST_S:
            self._fast_until_s = self.next_ready_s + _FAST_S
        self._off_s = self._off_s + self.period_s if self.lead_is_off else 0
        if self._off_s > _LEAD_OFF_S and self.field("EN_DCLOFF") and self.field("IMAG"):
            self._held_status |= _DCLOFFINT

    def convert(self) -> bool:
        was_low = self.ready_is_low
        counts = max(min(round(self._filtered_uv() / self.uv_per_count), _RAIL - 1), -_RAIL)
        self._watch_input(counts)
        if len(self._fifo) == _FIFO_WORDS:
            self._overflowed = True
        else:
            self._fifo.append((counts, _FAST if self.next_ready_s < self._fast_until_s else _VALID))
        self.next_ready_s += self.period_s
        return self.ready_is_low and not was_low

    def deselect(self) -> None:
        self._bytes: list[int] = []
        self._word = 0

    def exchange(self, byte: int, now_s: float) -> int:
        if now_s < self._powered_s:
            return 0xFF
        self._bytes.append(byte)
        (address, reads), place = divmod(self._bytes[0], 2), len(self._bytes) - 2
        if place < 0:
            self._commands += 1
            return 0
        self._require(place < 3 or address == FIFO_BURST, "a command goes on past 32 clocks")
        if reads and place % 3 == 0:
            self._word = self._read(address, now_s)
        elif not reads and place == 2:
            self._write(address, int.from_bytes(self._bytes[1:]), now_s)
        return self._word.to_bytes(3)[place % 3]

    def _take_word(self) -> int:
        self._require(math.isfinite(self.next_ready_s), "the FIFO is read before a SYNCH")
        if self._overflowed or not self._fifo:
            return (_OVERFLOW if self._overflowed else _EMPTY) << 3
        counts, tag = self._fifo.popleft()
        self.given.append(counts)
        return counts % 2**18 << 6 | (tag if self._fifo else tag + _LAST) << 3

    def _read(self, address: int, now_s: float) -> int:
        if address in (FIFO, FIFO_BURST):
            return self._take_word()
        if address == INFO:
            self._require(
                self._commands > 1, "INFO is not valid as the first command after a reset"
            )
            return 0x513000
        if address == STATUS:
            status = self._status()
            self._held_status = _PLLINT if self.field("EN_ECG") and now_s < self._locked_s else 0
            return status
        self._require(address in self.registers, f"it has no register {address:#x} to read")
        return self.registers[address]

    def _write(self, address: int, value: int, now_s: float) -> None:
        if address in (SW_RST, SYNCH, FIFO_RST):
            self._require(value == 0, f"the command {address:#x} acts only on data of 0")
            self._clear_fifo()
            if address == SW_RST:
                self._reset()
            elif address == SYNCH:
                self._start(now_s)
            return
        self._require(address in self.registers, f"it has no register {address:#x} to write")
        self.registers[address] = value
        for name, first in _FIRST_RESERVED.items():
            self._require(self.field(name) < first, f"that value of {name} is reserved")
        if address in (CNFG_GEN, CNFG_ECG):
            self.next_ready_s = math.inf  # its record is unsound until a SYNCH
        if address == CNFG_GEN and self.field("EN_ECG"):
            self._locked_s = now_s + _LOCK_S if self.has_clock else math.inf
            self._held_status |= _PLLINT
        elif address == CNFG_GEN:
            self.registers[CNFG_GEN] &= ~(3 << _FIELDS["EN_RBIAS"][1])

    def _start(self, now_s: float) -> None:
        self._require(self.field("EN_ECG"), "it is started with its channel off")
        self._require(now_s >= self._locked_s, "it is started before its PLL has locked")
        self._require(self.field("FMSTR") < 2, "200 Hz is not modelled")
        self._require(not self.field("DHPF"), "the digital high-pass is not modelled")
        selected = self.field("CALP_SEL"), self.field("CALN_SEL")
        if any(selected):
            self._require(self.field("OPEN_BOTH") == 3, "a test signal reaches the electrodes")
            self._require(max(selected) < 2 or self.field("EN_VCAL"), "the test wave is off")
        else:
            self._require(not self.field("OPEN_BOTH"), "the inputs are still cut off")
            has_bias = self.field("EN_RBIAS") and self.field("RBIAS_BOTH") == 3
            self._require(has_bias, "the bias is off, so nothing holds the common mode")
        self.next_ready_s = now_s + _FILTER_DELAY_S
