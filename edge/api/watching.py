"""What `edge watch` does."""

import threading
import time
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from edge.common.console import say, warn
from edge.common.errors import EdgeError
from edge.device.radio.bthome import advertisement_in
from edge.device.radio.keys import beside, read_key
from edge.device.radio.pcap import Packet, read_pcap
from edge.device.radio.reactions import Diary, UsersCommand
from edge.device.radio.receiver import Receiver
from edge.device.radio.scanner import ADDRESS, scan
from edge.device.radio.watcher import Change, Watcher

_RING_S = 3
_CALENDAR_FROM_S, _CALENDAR_UNTIL_S = 1e9, 1e10
"""A capture with other times counts from a power-up."""


class View(Protocol):
    acknowledged: threading.Event

    def show(self, change: Change, facts: dict[str, Any]) -> None: ...

    def ring(self) -> None: ...

    def finish(self) -> None:
        """Returns once all has been shown."""


_Tell = Callable[[Change, float], None]
"""Takes a change, and its time by the calendar."""


def _wrong_key(key_file: Path, receiver: Receiver) -> str:
    return (
        f"{receiver.wrong_tags} packets look like a wearable's, and none opens with {key_file}."
        " Give the key that its firmware was built with."
    )


def _refuse_unheard(pcap: Path, key_file: Path, receiver: Receiver) -> None:
    if receiver.replayed:
        raise EdgeError(
            f"All that {pcap} has from this wearable was heard before, and is dropped as a replay."
            " To look at it once more, add --again."
        )
    if receiver.wrong_tags:
        raise EdgeError(f"In {pcap}, {_wrong_key(key_file, receiver)}")
    raise EdgeError(f"{pcap} has no packet from the wearable. Check the capture, and --address.")


def _believed(packets: list[Packet], key: bytes) -> int:
    receiver = Receiver(key, None, None)
    for advertisement in filter(None, map(advertisement_in, packets)):
        receiver.hear(advertisement)
    return receiver.accepted


def _in_order_of_sending(packets: list[Packet], key: bytes) -> list[Packet]:
    """Captures may have been joined in the wrong order, or a clock may have stepped back in one.
    The wearable's counter tells which."""
    by_time = sorted(packets, key=lambda packet: packet.time_s)
    if by_time == packets or _believed(by_time, key) >= _believed(packets, key):
        return by_time
    return packets


def _watch_capture(packets: list[Packet], receiver: Receiver, tell: _Tell) -> None:
    """The watcher's time never goes back, whatever the capture's does."""
    now_s, ahead_s = packets[0].time_s if packets else 0, 0.0
    watcher, untold = Watcher(now_s), []
    for packet in packets:
        ahead_s = max(ahead_s, now_s - packet.time_s)
        now_s = packet.time_s + ahead_s
        untold += watcher.wait_until(now_s)
        if (advertisement := advertisement_in(packet)) and (heard := receiver.hear(advertisement)):
            untold += watcher.hear(now_s, heard)
        while untold and receiver.accepted:
            change = untold.pop(0)
            tell(change, change.time_s - ahead_s)


def _watch_air(key_file: Path, receiver: Receiver, tell: _Tell, view: View) -> None:
    start_s, watcher, rung_s = time.monotonic(), Watcher(0), 0.0
    for number, advertisements in enumerate(scan(receiver.address)):
        if number == 0:
            say("Listening. Enter acknowledges a warning, and Ctrl-C stops.")
        now_s, changes = time.monotonic() - start_s, []
        if view.acknowledged.is_set():
            view.acknowledged.clear()
            changes += watcher.acknowledge(now_s)
        believed = list(filter(None, map(receiver.hear, advertisements)))
        for heard in believed:
            changes += watcher.hear(now_s, heard)
        changes += watcher.wait_until(now_s)
        for change in changes:
            tell(change, time.time())
        if believed:
            receiver.remember()
        # They may be a neighbour's, so the watch goes on.
        if changes and not receiver.accepted and receiver.wrong_tags:
            warn(_wrong_key(key_file, receiver))
        if changes and not receiver.accepted and receiver.replayed:
            warn(
                f"{receiver.replayed} packets were dropped as replays. If the wearable was flashed"
                f" with an older build, or one made without {beside(key_file, 'builds').name},"
                " build again with a new key."
            )
        if watcher.keeps_ringing and now_s - rung_s >= _RING_S:
            view.ring()
            rung_s = now_s


def watch(
    key_file: Path,
    view: View,
    *,
    pcap: Path | None,
    again: bool,
    address: str | None,
    run: str | None,
    diary: Path | None,
) -> str:
    """Until the capture ends, or it is interrupted. Gives a line on what was heard."""
    if again and not pcap:
        raise EdgeError(
            "--again is for a capture that was read before. Add --pcap, or leave it out."
        )
    if address and not ADDRESS.fullmatch(address := address.upper().replace("-", ":")):
        raise EdgeError(f"--address {address} is none. Give it as `edge check` prints it.")
    key = read_key(key_file)
    receiver = Receiver(key, None if again else beside(key_file, "seen"), address)
    command = UsersCommand(run) if run else None
    book = Diary(diary, ["time", *(field.name for field in fields(Change))]) if diary else None

    def tell(change: Change, unix_s: float) -> None:
        moment = None
        if _CALENDAR_FROM_S < unix_s < _CALENDAR_UNTIL_S:
            moment = datetime.fromtimestamp(unix_s).astimezone().isoformat(timespec="seconds")
        facts = {"time": moment, **vars(change)}
        if command:
            command.start(facts, is_urgent=change.tells_of_seizure and not pcap)
        if book:
            book.add(facts)
        view.show(change, facts)
        if change.is_alarming:
            view.ring()

    try:
        if pcap is None:
            _watch_air(key_file, receiver, tell, view)
        else:
            _watch_capture(_in_order_of_sending(read_pcap(pcap), key), receiver, tell)
            if not receiver.accepted:
                _refuse_unheard(pcap, key_file, receiver)
        if command:
            command.wait()
        view.finish()
        receiver.remember()
    finally:
        if command:
            command.stop()
    return (
        f"The capture ends, after {receiver.accepted:,} messages. Dropped: {receiver.wrong_tags:,}"
        f" packets with a wrong tag, and {receiver.replayed:,} replayed."
    )
