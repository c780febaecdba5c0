"""Advertisements from this computer's Bluetooth adapter, through bleak."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra
from edge.device.radio.bthome import SERVICE_UUID, Advertisement

ADDRESS = re.compile("[0-9A-F]{2}(:[0-9A-F]{2}){5}")
_STEP_S, _PATIENCE_S = 0.25, 5
_DEAF_S = 12
"""A scanner that stops says nothing of it. So one that hears nothing for so long is replaced."""


def _refusal(error: Exception) -> EdgeError:
    if isinstance(error, PermissionError) or re.search("denied|authori[sz]ed", repr(error), re.I):
        return EdgeError(
            f"Bluetooth may not be used ({error}). On Linux join the bluetooth group; on macOS"
            " allow the terminal under Privacy & Security."
        )
    return EdgeError(
        f"No Bluetooth adapter is ready ({error}). Plug one in and turn it on; on Linux, start"
        " bluetooth.service too. Or read a capture, with --pcap."
    )


class _Scanner:
    def __init__(self, address: str | None) -> None:
        self._bleak = import_extra("bleak", "watch", "Listening with this computer's Bluetooth")
        self._address, self._quiet_s = address, 0.0
        self._running: Any = None
        self._found: list[Advertisement] = []

    def _on_advertisement(self, device: Any, data: Any) -> None:
        self._quiet_s = 0
        if SERVICE_UUID not in data.service_data:
            return
        given = device.address.upper()
        if sender := given if ADDRESS.fullmatch(given) else self._address:
            self._found.append(Advertisement(sender, bytes(data.service_data[SERVICE_UUID])))
        else:
            warn(
                "this system hides Bluetooth addresses. Give the one from `edge check` as"
                " --address."
            )

    async def start(self) -> None:
        self._running = self._bleak.BleakScanner(self._on_advertisement)
        await self._running.start()

    async def stop(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self._running.stop(), _PATIENCE_S)

    async def _start_again(self) -> None:
        await self.stop()
        try:
            await asyncio.wait_for(self.start(), _PATIENCE_S)
        except Exception as error:
            warn(f"Bluetooth has stopped ({error}). Check the adapter; the watch keeps trying.")

    async def listen(self) -> list[Advertisement]:
        if self._quiet_s >= _DEAF_S:
            self._quiet_s = 0
            await self._start_again()
        self._quiet_s += _STEP_S
        await asyncio.sleep(_STEP_S)
        found, self._found = self._found, []
        return found


def scan(address: str | None) -> Iterator[list[Advertisement]]:
    """What has come, four times a second, without end. macOS hides addresses, and then `address`
    stands in for them."""
    scanner = _Scanner(address)
    with asyncio.Runner() as runner:
        try:
            runner.run(scanner.start())
        except Exception as error:  # each system's back end has errors of its own
            raise _refusal(error) from None
        try:
            while True:
                yield runner.run(scanner.listen())
        finally:
            runner.run(scanner.stop())
