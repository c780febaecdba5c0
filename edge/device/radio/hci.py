"""Advertisements as an adapter reports them to its host. The Bluetooth Core Specification has the
bytes, in volume 4, part E, sections 7.7.65.2 and 7.7.65.13."""

from collections.abc import Iterator

ADVERTISING = (0x8E89BED6).to_bytes(4, "little")
_LE_META, _ADV_NONCONN_IND = b"\x3e", 0x02
_REPORTS = {b"\x02": (2, 8, 1), b"\x0d": (3, 23, 0)}
"""For the legacy and the extended kind: where a report has the address and the length of its data,
and the bytes that follow the data."""


def packets_in(event: bytes) -> Iterator[bytes]:
    """Each as the link layer would have it, but for its CRC."""
    if event[:1] != _LE_META or event[2:3] not in _REPORTS:
        return
    (address_at, length_at, after), rest = _REPORTS[event[2:3]], event[4:]
    while len(rest) > length_at:
        end = length_at + 1 + rest[length_at]
        payload = (rest[address_at : address_at + 6] + rest[length_at + 1 : end])[:255]
        yield ADVERTISING + bytes([_ADV_NONCONN_IND, len(payload)]) + payload + bytes(3)
        rest = rest[end + after :]
