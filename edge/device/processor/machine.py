"""Calling C functions by name, on memory whose bounds are checked: on the host, or emulated."""

import ctypes
from abc import ABC, abstractmethod
from bisect import bisect_left

import numpy as np

from edge.common.errors import CheckFailed
from edge.native.library import host_library

PAINT = b"\xa5"
_GUARD, _HOST_BYTES = PAINT * 32, 256 << 20


class Fault(CheckFailed):
    """The code crashed, hung, or broke the rules of its calls."""


def signed(word: int) -> int:
    return (word + 2**31) % 2**32 - 2**31


class Machine(ABC):
    pointer_bytes: int

    def __init__(self, name: str, free: int) -> None:
        self.name, self._start = name, free
        self._guards: list[int] = []

    @abstractmethod
    def has(self, function: str) -> bool: ...

    @abstractmethod
    def run(self, function: str, *arguments: int) -> int:
        """Gives the result as a pointer."""

    @abstractmethod
    def read(self, address: int, size: int) -> bytes: ...

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    def call(self, function: str, *arguments: int) -> int:
        """Gives the result as a signed 32-bit number."""
        return signed(self.run(function, *arguments))

    def read_pointer(self, address: int) -> int:
        return int.from_bytes(self.read(address, self.pointer_bytes), "little")

    def place(self, data: bytes, skew: int = 0) -> int:
        """The address of a copy, `skew` bytes past a multiple of 8, with a guard behind it."""
        end = self._guards[-1] + len(_GUARD) if self._guards else self._start
        address = (end + 7) // 8 * 8 + skew
        self.write(address, data + _GUARD)
        self._guards.append(address + len(data))
        return address

    def allocate(self, size: int) -> int:
        """It is not cleared, as the library may not count on that."""
        return self.place(PAINT * size)

    def check(self) -> None:
        """That nothing has been written past the end of any memory."""
        self._check_guards(self._guards)

    def _check_guards(self, guards: list[int]) -> None:
        if any(self.read(guard, len(_GUARD)) != _GUARD for guard in guards):
            raise Fault(f"In {self.name}, a call wrote past the end of its memory.")

    def release(self, address: int) -> None:
        """Checks and frees what lies from there on."""
        first = bisect_left(self._guards, address)
        self._check_guards(self._guards[first:])
        del self._guards[first:]


class Host(Machine):
    pointer_bytes = ctypes.sizeof(ctypes.c_void_p)

    def __init__(self) -> None:
        self._library = ctypes.CDLL(host_library())
        self._memory = np.empty(_HOST_BYTES, np.uint8)  # only what is used is ever backed by RAM
        super().__init__("the host's library", self._memory.ctypes.data)

    def has(self, function: str) -> bool:
        return hasattr(self._library, function)

    def run(self, function: str, *arguments: int) -> int:
        found = getattr(self._library, function)
        found.restype = ctypes.c_size_t
        return int(found(*map(ctypes.c_size_t, arguments)))

    def read(self, address: int, size: int) -> bytes:
        return ctypes.string_at(address, size)

    def write(self, address: int, data: bytes) -> None:
        (ctypes.c_char * len(data)).from_address(address).raw = data
