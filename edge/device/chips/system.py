"""The part of a Cortex-M that Unicorn lacks: the interrupt controller, SysTick, and a reset
request."""

import math

from edge.device.chips.chip import Chip

SYSTEM_START, SYSTEM_BYTES = 0xE000E000, 0x1000
HARD_FAULT, SYSTICK, FIRST_INTERRUPT = 3, 15, 16
_SYST_CSR, _SYST_RVR, _SYST_CVR, _AIRCR, _SHPR3 = 0x010, 0x014, 0x018, 0xD0C, 0xD20
_ISER, _IPR = range(0x100, 0x120, 4), range(0x400, 0x4F0, 4)
_ENABLE, _TICKINT, _CLKSOURCE, _RESET_REQUEST = 1, 2, 4, 0x05FA0004


class System:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.values = dict.fromkeys(
            (_SYST_CSR, _SYST_RVR, _SYST_CVR, _AIRCR, _SHPR3, *_ISER, *_IPR), 0
        )
        self.next_tick_s, self.tick_pending, self.wants_reset = math.inf, False, False

    def read(self, offset: int) -> int:
        self.chip.require(offset in self.values, f"the model has no system register at {offset:#x}")
        return self.values[offset]

    def write(self, offset: int, value: int) -> None:
        before = self.read(offset)
        self.values[offset] = before | value if offset in _ISER else value
        if offset == _AIRCR:
            self.wants_reset = value == _RESET_REQUEST
        if offset == _SYST_CSR:
            ticks = value & _ENABLE and value & _TICKINT
            self.next_tick_s = self.chip.now_s + self._tick_s() if ticks else math.inf

    def _tick_s(self) -> float:
        divider = 1 if self.values[_SYST_CSR] & _CLKSOURCE else 8
        return (self.values[_SYST_RVR] % 2**24 + 1) * divider / self.chip.cpu_hz

    def most_urgent(self) -> tuple[int, int] | None:
        """The priority and number of the exception that should run next."""
        while self.chip.now_s >= self.next_tick_s:
            self.next_tick_s, self.tick_pending = self.next_tick_s + self._tick_s(), True
        pending = [
            (self.values[_IPR[number // 4]] >> 8 * (number % 4) & 0xFF, FIRST_INTERRUPT + number)
            for number in self.chip.raised_interrupts()
            if self.values[_ISER[number // 32]] >> number % 32 & 1
        ]
        if self.tick_pending:
            pending.append((self.values[_SHPR3] >> 24, SYSTICK))
        return min(pending, default=None)
