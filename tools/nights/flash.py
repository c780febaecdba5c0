"""Flash with ECC, as an edge_flash_t's calls meet it. docs/porting.md has the chips."""

import random
from dataclasses import dataclass
from typing import Any

FAILED, POWER_FAILED = -1, -2


@dataclass(frozen=True)
class FlashKind:
    write_bytes: int
    page_bytes: int
    pages: int
    is_mapped: bool = True
    erase_is_slow: bool = False


KINDS = {
    1: FlashKind(1, 4096, 128, is_mapped=False),  # SPI NOR
    4: FlashKind(4, 4096, 128),
    8: FlashKind(8, 2048, 256),
    16: FlashKind(16, 8192, 64),
    32: FlashKind(32, 128 << 10, 32, erase_is_slow=True),
}
"""By the bytes of a write."""


class Flash:
    """A unit takes one write between erases, even of ones. A power cut leaves it written, or
    unreadable, or seemingly erased and yet spent."""

    def __init__(self, kind: FlashKind, ffi: Any, seed: int = 0) -> None:
        self.kind, self._ffi, self._random = kind, ffi, random.Random(seed)
        self.data = bytearray(b"\xff" * kind.page_bytes * kind.pages)
        self.spent, self.unreadable, self.torn = set[int](), set[int](), set[int]()
        """Of units, by number."""
        self.violations: list[str] = []
        self.failing: set[str] = set()
        """Of "read", "write" and "erase"."""
        self.writes_left, self.pages_erased = -1, 0
        """The power fails in the write or erase that finds the first at 0."""

    def _units(self, offset: int, count: int) -> range:
        size = self.kind.write_bytes
        return range(offset // size, (offset + count + size - 1) // size)

    def _allows(self, call: str, offset: int, count: int, multiple: int) -> bool:
        if not 0 < count <= len(self.data) - offset or offset % multiple or count % multiple:
            self.violations.append(f"a {call} of {count} bytes at {offset}")
            return False
        return call not in self.failing

    def _loses_power(self) -> bool:
        self.writes_left -= 1
        return self.writes_left == -1

    def _fill(self, unit: int, data: bytes) -> None:
        self.data[unit * len(data) : (unit + 1) * len(data)] = data

    def read(self, _: Any, offset: int, to: Any, count: int) -> int:
        if not self._allows("read", offset, count, 1):
            return FAILED
        if not self.unreadable.isdisjoint(self._units(offset, count)):
            return FAILED
        self._ffi.memmove(to, self.data[offset : offset + count], count)
        return 0

    def write(self, _: Any, offset: int, data: Any, count: int) -> int:
        size, units = self.kind.write_bytes, self._units(offset, count)
        if not self._allows("write", offset, count, size):
            return FAILED
        if spent := self.spent.intersection(units):
            if spent - self.torn:
                self.violations.append(f"a second write at {offset}")
            return FAILED
        self.spent.update(units)
        self.data[offset : offset + count] = self._ffi.buffer(data, count)[:]
        if not self._loses_power():
            return 0
        fate = self._random.choice(["written", "unreadable", "unreadable", "unseen"])
        if fate == "unreadable":
            self._spoil(self._random.choice(units))
        elif fate == "unseen":
            self.torn.update(units)
            self.data[offset : offset + count] = b"\xff" * count
        return POWER_FAILED

    def _spoil(self, unit: int) -> None:
        self.spent.add(unit)
        self.unreadable.add(unit)
        self._fill(unit, self._random.randbytes(self.kind.write_bytes))

    def erase(self, _: Any, offset: int, count: int) -> int:
        """A power cut leaves each unit erased, unreadable or as it was."""
        if not self._allows("erase", offset, count, self.kind.page_bytes):
            return FAILED
        self.pages_erased += count // self.kind.page_bytes
        erased, is_torn = set(self._units(offset, count)), self._loses_power()
        if is_torn:
            spoilt, kept = self._random.choice([(0, 0.5), (0.3, 0.3), (1, 0)])
            fates = {unit: self._random.random() for unit in sorted(erased)}
            erased = {unit for unit, fate in fates.items() if fate >= spoilt + kept}
            for unit in (unit for unit, fate in fates.items() if fate < spoilt):
                self._spoil(unit)
        for unit in erased:
            self._fill(unit, b"\xff" * self.kind.write_bytes)
        for each in (self.spent, self.unreadable, self.torn):
            each -= erased
        return POWER_FAILED if is_torn else 0
