"""What a chip's model needs of the front end on its SPI."""

from collections.abc import Iterator
from typing import Protocol

from edge.common.errors import EdgeError


class Violation(EdgeError):
    """The firmware did what a manual forbids."""


class FrontEndChip(Protocol):
    name: str
    spi_modes: tuple[int, ...]
    fastest_spi_hz: float
    takes_pull_ups: bool
    microvolts: Iterator[float]
    """Between the electrodes, for each conversion."""
    next_ready_s: float
    """When it next converts."""

    @property
    def ready_is_low(self) -> bool: ...

    def convert(self) -> bool:
        """True if that made its ready pin fall."""

    def exchange(self, byte: int, now_s: float) -> int:
        """`now_s` is when the byte's last bit is clocked."""

    def deselect(self) -> None: ...
