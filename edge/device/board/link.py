"""The host's end of the serial link: framing, checksums, sequence numbers and retries."""

import contextlib
import struct
import time
import zlib
from enum import IntEnum
from typing import Protocol

import serial

from edge.common.errors import EdgeError

VERSION = 1
BAUD = 115200
_REPLY, _DAMAGED = 0x80, 0xFF
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.15, 1.5

Command = IntEnum(
    "Command",
    "HELLO STATUS START_REPLAY SAMPLES READ_ROW READ_STATE WRITE_STATE RESTORE_STATE BEGIN_UPLOAD "
    "UPLOAD FINISH_UPLOAD START_LIVE READ_LIVE SAVE_STATE FACTS TEST_FRONT_END SET_SENSITIVITY "
    "HEALTH READ_DIARY SET_CLOCK LIST_CLIPS READ_CLIP CLIP_WAS_READ SIDES FAULTS",
)
Refusal = IntEnum(
    "Refusal", "NO_SESSION UNKNOWN_COMMAND MALFORMED LIVE NO_ROOM OTHER_VERSION FLASH_FAILED"
)
"""A reply's statuses above 0."""


class Port(Protocol):
    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> int | None: ...

    def close(self) -> None: ...


class LinkLost(EdgeError):
    """The device stopped answering, or its port went away."""


class DeviceReset(EdgeError):
    """The device has forgotten this session."""

    def __init__(self, name: str, has_timed_out: bool) -> None:
        what, advice = "restarted", "Check its power, and try again."
        if has_timed_out:
            what, advice = (
                "heard nothing for 10 s by its own clock, and went back to its watch",
                ("Check the rate of that clock, and try again."),
            )
        self.cause = f"device on {name} {what}"
        super().__init__(f"The {self.cause}. {advice}")


def frame(packet: bytes) -> bytes:
    """Adds the CRC, and replaces each zero by the distance to the next (COBS)."""
    parts = (packet + struct.pack("<I", zlib.crc32(packet))).split(b"\0")
    return b"\0" + b"".join(bytes([len(part) + 1]) + part for part in parts) + b"\0"


def unframe(encoded: bytes) -> bytes | None:
    """What lay between two zeros, as a packet without its CRC. None if it is damaged."""
    parts, at = [], 0
    while at < len(encoded) and encoded[at]:
        parts.append(encoded[at + 1 : at + encoded[at]])
        at += encoded[at]
    packet = b"\0".join(parts)
    sound = at == len(encoded) and len(packet) >= 8
    return (
        packet[:-4] if sound and packet[-4:] == struct.pack("<I", zlib.crc32(packet[:-4])) else None
    )


def open_port(url: str, baud: int = BAUD, wait_s: float = 0.02) -> Port:
    try:
        port: Port = serial.serial_for_url(
            url, baud, timeout=wait_s, write_timeout=5, exclusive=True
        )
    except (serial.SerialException, ValueError, OSError) as error:
        if "exclusively lock" in str(error):
            raise EdgeError(f"{url} is in use by another program. Stop that first.") from None
        raise EdgeError(
            f"{url} cannot be opened as a serial port ({error}). Check the name and the cable, that"
            " no other program holds it, and that you may use it (on Linux, the dialout group)."
        ) from None
    return port


class Link:
    """One request at a time. A request is sent again until its own reply comes."""

    def __init__(self, port: Port, name: str, timeout_s: float = 10) -> None:
        self.port, self.name, self.timeout_s = port, name, timeout_s
        self.retries = self.wire_bytes = self._sequence = 0

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.port.close()

    def _receive(self, until: float) -> bytes | None:
        """The next stretch between zeros, or None if none ends in time."""
        encoded = bytearray()
        while time.monotonic() < until:
            byte = self.port.read(1)
            if byte == b"\0" and encoded:
                return bytes(encoded)
            if byte != b"\0" and len(encoded) < 512:
                encoded += byte
        return bytes(encoded) or None

    def request(self, command: int, payload: bytes = b"") -> tuple[int, bytes]:
        """The reply's status and payload."""
        self._sequence = (self._sequence + 1) % 256
        try:
            status, reply = self._exchange(
                command, frame(bytes([VERSION, command, self._sequence, 0]) + payload)
            )
        except OSError as error:
            raise LinkLost(
                f"{self.name} went away ({error}). Check the cable, and try again."
            ) from None
        self.wire_bytes += len(payload) + len(reply) + 2 * len(frame(bytes(4)))
        if status == Refusal.NO_SESSION:
            raise DeviceReset(self.name, has_timed_out=bool(reply))
        return status, reply

    def _exchange(self, command: int, request: bytes) -> tuple[int, bytes]:
        deadline, wait_s, heard = time.monotonic() + self.timeout_s, _FIRST_WAIT_S, False
        while time.monotonic() < deadline:
            self.port.write(request)
            until = time.monotonic() + wait_s
            while (encoded := self._receive(until)) is not None:
                heard, packet = True, unframe(encoded)
                if packet and packet[0] != VERSION:
                    raise EdgeError(
                        f"The device on {self.name} speaks version {packet[0]} of the link, and"
                        f" this release version {VERSION}. Upgrade seizure-edge, or flash its"
                        " firmware."
                    )
                if packet and packet[1:3] == bytes([command | _REPLY, self._sequence]):
                    return int.from_bytes(packet[3:4], signed=True), packet[4:]
                if packet[1] == _DAMAGED if packet else len(encoded) > 4:
                    break  # the request or the reply was damaged, so there is no need to wait
            else:
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
            self.retries += 1
        causes = (
            f"It sends bytes, but no sound reply: other firmware, a rate other than {BAUD} baud, TX"
            " wired to RX, or a bad wire."
            if heard
            else (
                "Likely causes: the wrong port, a board without power or without this firmware, or"
                " TX and RX swapped."
            )
        )
        if heard or len(request) > 64:
            causes += (
                " A J-Link's serial port, as on a Nordic DK, can damage transfers of over 64 bytes"
                " until its drive is turned off: give MSDDisable in J-Link Commander."
            )
        raise LinkLost(f"No answer from {self.name} in {self.timeout_s:g} s. {causes}")
