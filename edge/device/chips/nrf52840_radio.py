"""The nRF52840's RADIO, as far as it advertises, and its ECB.

The access address and the CRC are made from the registers, as Nordic's text describes, so a wrong
setting shows in whatever reads the packets.
"""

import math
from collections.abc import Callable

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from edge.device.chips.nrf import Nrf51
from edge.device.radio.pcap import Packet

_CHANNELS = {2: 37, 26: 38, 80: 39}
"""By their megahertz above 2,400."""
_SLOW_PINS = {2, 3, 9, 10, *range(28, 32), *range(33, 40), *range(42, 48)}
_DEVICE_ADDRESS = (0x5EED0ED6, 0xFFFF1E57)
_RAMP_S, _FAST_RAMP_S, _BYTE_S, _ECB_S = 140e-6, 40e-6, 8e-6, 7.2e-6
_LEAST_INTERVAL_S = 0.1


def _crc(pdu: bytes, polynomial: int, start: int) -> bytes:
    """Bytes go in lowest bit first, and the CRC goes out highest bit first."""
    crc = start
    for bit in (byte >> place & 1 for byte in pdu for place in range(8)):
        crc = (crc << 1 & 0xFFFFFF) ^ (polynomial | 1 if bit != crc >> 23 else 0)
    return int(f"{crc:024b}"[::-1], 2).to_bytes(3, "little")


class Radio:
    def __init__(
        self,
        chip: Nrf51,
        raise_after: Callable[[str, float], None],
        reach_by_dma: Callable[[str, int], int],
    ) -> None:
        self.chip, self._raise_after, self._reach_by_dma = chip, raise_after, reach_by_dma
        self.sent: list[Packet] = []
        self._busy_until_s = 0.0
        self._last_on: dict[int, float] = {}
        chip.readers["FICR.DEVICEADDR0"] = lambda: _DEVICE_ADDRESS[0]
        chip.readers["FICR.DEVICEADDR1"] = lambda: _DEVICE_ADDRESS[1]
        chip.writers["RADIO.TASKS_TXEN"] = self._send
        chip.writers["ECB.TASKS_STARTECB"] = self._encrypt

    def check_crystal_may_stop(self) -> None:
        self.chip.require(self.chip.now_s >= self._busy_until_s, "the crystal stops in a packet")

    def _encrypt(self, _: int) -> None:
        chip = self.chip
        address = self._reach_by_dma("ECB.ECBDATAPTR", 48)
        given = bytes(chip.uc.mem_read(address, 32))
        cipher = Cipher(algorithms.AES(given[:16]), modes.ECB()).encryptor().update(given[16:])
        chip.uc.mem_write(address + 32, cipher)
        self._raise_after("ECB.EVENTS_ENDECB", _ECB_S)

    def _check_settings(self) -> int:
        """Gives the channel."""
        chip, field = self.chip, self.chip.field
        chip.require(chip.crystal_runs, "the radio is started before the crystal runs")
        chip.require(chip.now_s >= self._busy_until_s, "the radio is started while it sends")
        chip.require(chip.holds("RADIO.MODE", "MODE", "Ble_1Mbit"), "the radio's mode is not BLE's")
        has_shorts = field("RADIO.SHORTS", "READY_START") and field("RADIO.SHORTS", "END_DISABLE")
        chip.require(has_shorts, "the radio is modelled only with its two shortcuts")
        header = [field("RADIO.PCNF0", name) for name in ("S0LEN", "LFLEN", "S1LEN", "PLEN")]
        body = [field("RADIO.PCNF1", name) for name in ("BALEN", "STATLEN", "ENDIAN")]
        chip.require((header, body) == ([1, 8, 0, 0], [3, 0, 0]), "the packet's shape is not BLE's")
        has_crc = field("RADIO.CRCCNF", "LEN") == 3 and chip.holds(
            "RADIO.CRCCNF", "SKIPADDR", "Skip"
        )
        chip.require(has_crc, "the CRC is not of three bytes, over the PDU alone")
        channel = _CHANNELS.get(chip.values["RADIO.FREQUENCY"], 0)
        chip.require(channel, "the frequency is not that of an advertising channel")
        whitening = field("RADIO.PCNF1", "WHITEEN"), chip.values["RADIO.DATAWHITEIV"] & 0x3F
        chip.require(whitening == (1, channel), "the whitening is not that of the channel")
        spi_pins = {chip.pins[use] for use in ("sck", "miso", "mosi")}
        chip.require(not spi_pins & _SLOW_PINS, "the SPI is on pins that would disturb the radio")
        since_s = chip.now_s - self._last_on.get(channel, -math.inf)
        chip.require(since_s >= _LEAST_INTERVAL_S, "it advertises again within 100 ms")
        return channel

    def _send(self, _: int) -> None:
        chip, values = self.chip, self.chip.values
        self._last_on[self._check_settings()] = chip.now_s
        address = self._reach_by_dma("RADIO.PACKETPTR", 2)
        length = min(chip.uc.mem_read(address + 1, 1)[0], chip.field("RADIO.PCNF1", "MAXLEN"))
        pdu = bytes(chip.uc.mem_read(address, 2 + length))
        access = chip.field("RADIO.PREFIX0", "AP0") << 24 | values["RADIO.BASE0"] >> 8
        crc = _crc(pdu, values["RADIO.CRCPOLY"], values["RADIO.CRCINIT"])
        ramp_s = _FAST_RAMP_S if chip.field("RADIO.MODECNF0", "RU") else _RAMP_S
        packet = Packet(chip.now_s + ramp_s, access.to_bytes(4, "little") + pdu + crc)
        seconds = ramp_s + _BYTE_S * (1 + len(packet.data))
        self.sent.append(packet)
        self._busy_until_s = chip.now_s + seconds
        chip.loads.add("radio", seconds)
        self._raise_after("RADIO.EVENTS_DISABLED", seconds)
