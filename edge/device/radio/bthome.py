"""Finding and opening our BTHome advertisements. docs/formats/radio.md has the bytes."""

from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from edge.device.radio.hci import ADVERTISING
from edge.device.radio.pcap import Packet

SERVICE_UUID = "0000fcd2-0000-1000-8000-00805f9b34fb"
_UUID, _ENCRYPTED, _SERVICE_DATA = b"\xd2\xfc", b"\x41", b"\x16"
_IDS = bytes([0x01, 0x09, 0x0F, 0x0F, 0x15, 0x26, 0x27])


@dataclass(frozen=True)
class Advertisement:
    address: str
    """Such as DE:57:5E:ED:0E:D6."""
    service_data: bytes
    """BTHome's, after its UUID."""

    @property
    def looks_like_ours(self) -> bool:
        return self.service_data[:1] == _ENCRYPTED and len(self.service_data) == 2 * len(_IDS) + 9


@dataclass(frozen=True)
class News:
    counter: int
    battery_percent: int
    warnings: int
    """So far, modulo 256."""
    warning: bool
    suspect: bool
    battery_low: bool
    no_signal: bool
    watching: bool


def advertisement_in(packet: Packet) -> Advertisement | None:
    """None unless it has BTHome's service data."""
    if len(packet.data) < 12 or packet.data[:4] != ADVERTISING:
        return None
    payload = packet.data[6 : 6 + packet.data[5]]
    address, rest = payload[:6][::-1].hex(":").upper(), payload[6:]
    while rest:
        structure, rest = rest[1 : 1 + rest[0]], rest[1 + rest[0] :]
        if structure.startswith(_SERVICE_DATA + _UUID):
            return Advertisement(address, structure[3:])
    return None


def opened(advertisement: Advertisement, key: bytes) -> News | None:
    """None unless a wearable with this key sent it, just as it is."""
    if not advertisement.looks_like_ours:
        return None
    data = advertisement.service_data
    cipher, counter, tag = data[1:-8], data[-8:-4], data[-4:]
    nonce = bytes.fromhex(advertisement.address.replace(":", "")) + _UUID + _ENCRYPTED + counter
    try:
        content = AESCCM(key, len(tag)).decrypt(nonce, cipher + tag, None)
    except InvalidTag:
        return None
    if content[::2] != _IDS:
        return None
    percent, warnings, *flags = content[1::2]
    return News(int.from_bytes(counter, "little"), percent, warnings, *map(bool, flags))
