"""Bluetooth packets in capture files. We write pcap, and read that, pcapng and btsnoop."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_head
from edge.device.radio.hci import packets_in

_LINK_LAYER = 251
_RADIO_HEADER_BYTES = {_LINK_LAYER: 0, 256: 10, 272: 17}
"""For each link type of a sniffer. The last is Nordic's."""
_H4, _MONITOR = 187, 254
_EVENT_MARKS = {_H4: (0, b"\4"), 201: (4, b"\4"), _MONITOR: (2, b"\0\3")}
"""For each link type of an adapter: where an event has the mark that it follows, and that mark."""
_BTSNOOP_1970_US = 0x00DCDDB30F2F8000
_MICROSECONDS, _NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D
_SECTION, _INTERFACE, _PACKET, _BYTE_ORDER, _RESOLUTION = 0x0A0D0D0A, 1, 6, 0x1A2B3C4D, 9

_Captured = Iterator[tuple[int, float, bytes]]
"""Each packet's link type, time and bytes."""


@dataclass(frozen=True)
class Packet:
    time_s: float
    data: bytes
    """The access address, the PDU and the CRC, with no whitening."""


def write_pcap(path: Path, packets: Iterable[Packet]) -> None:
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", _MICROSECONDS, 2, 4, 0, 0, 65535, _LINK_LAYER))
        for packet in packets:
            time, size = divmod(round(packet.time_s * 1e6), 10**6), len(packet.data)
            file.write(struct.pack("<4I", *time, size, size) + packet.data)


def _classic(data: bytes, order: str) -> _Captured:
    magic, link_type = struct.unpack_from(f"{order}I16xI", data)
    at, unit_s = 24, 1e-9 if magic == _NANOSECONDS else 1e-6
    while at < len(data):
        seconds, fraction, size = struct.unpack_from(f"{order}3I4x", data, at)
        [body] = struct.unpack_from(f"{size}s", data, at + 16)
        yield link_type, seconds + fraction * unit_s, body
        at += 16 + size


def _unit_s(options: bytes, order: str) -> float:
    while len(options) >= 8:
        code, size = struct.unpack_from(f"{order}HH", options)
        if code == _RESOLUTION:
            return float(2 if options[4] & 0x80 else 10) ** -(options[4] & 0x7F)
        options = options[4 + (size + 3) // 4 * 4 :]
    return 1e-6


def _next_generation(data: bytes, order: str) -> _Captured:
    at, interfaces = 0, list[tuple[int, float]]()
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        [body] = struct.unpack_from(f"{size - 12}s4x", data, at + 8)
        if kind == _SECTION:
            interfaces = []
        elif kind == _INTERFACE:
            interfaces.append((struct.unpack_from(f"{order}H", body)[0], _unit_s(body[8:], order)))
        elif kind == _PACKET:
            interface, high, low, length = struct.unpack_from(f"{order}4I", body)
            link_type, unit_s = interfaces[interface]
            yield link_type, (high << 32 | low) * unit_s, body[20 : 20 + length]
        at += size


def _btsnoop(data: bytes) -> _Captured:
    """Android's has H4's packets. btmon's has the monitor's opcode in its flags."""
    at, [kind] = 16, struct.unpack_from(">I", data, 12)
    while at < len(data):
        size, flags, time_us = struct.unpack_from(">4xII4xq", data, at)
        [body] = struct.unpack_from(f"{size}s", data, at + 24)
        link_type, head = {
            1001: (_H4, b"\4" if flags & 3 == 3 else b"\0"),
            1002: (_H4, b""),
            2001: (_MONITOR, flags.to_bytes(4)),
        }.get(kind, (kind, b""))
        yield link_type, (time_us - _BTSNOOP_1970_US) / 1e6, head + body
        at += 24 + size


def _captured(path: Path) -> _Captured:
    head = read_head(path).ljust(12)
    if head.startswith(b"btsnoop\0"):
        return _btsnoop(path.read_bytes())
    for order in "<>":
        first, _, third = struct.unpack_from(f"{order}3I", head)
        if first in (_MICROSECONDS, _NANOSECONDS):
            return _classic(path.read_bytes(), order)
        if (first, third) == (_SECTION, _BYTE_ORDER):
            return _next_generation(path.read_bytes(), order)
    raise EdgeError(
        f"{path} is not a pcap, pcapng or btsnoop file. Save it as pcapng, in Wireshark."
    )


def read_pcap(path: Path) -> list[Packet]:
    packets, others = [], set()
    try:
        for link_type, time_s, data in _captured(path):
            if link_type in _RADIO_HEADER_BYTES:
                packets.append(Packet(time_s, data[_RADIO_HEADER_BYTES[link_type] :]))
            elif link_type not in _EVENT_MARKS:
                others.add(link_type)
            else:
                at, mark = _EVENT_MARKS[link_type]
                event = data[at + len(mark) :] if data.startswith(mark, at) else b""
                packets += (Packet(time_s, each) for each in packets_in(event))
    except (struct.error, IndexError):
        warn(f"{path} is cut short or damaged after {len(packets)} packets; the rest is left out.")
    if others and not packets:
        raise EdgeError(
            f"{path} has packets of link type {min(others)}. Give a capture from a Bluetooth LE"
            " sniffer (251, 256 or 272) or adapter (187, 201 or 254)."
        )
    return packets
