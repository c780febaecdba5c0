"""Which advertisements to believe: those of one wearable, with a sound tag and a new counter."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from edge.common.console import warn
from edge.common.output import new_file
from edge.device.radio.bthome import Advertisement, News, opened

_LEAP_OF_A_NEW_BUILD = 2**20
"""One build takes three weeks to use so many values of the counter."""


@dataclass(frozen=True)
class Heard:
    news: News
    new_warnings: int
    """By the count, since the packet before."""


def _new_warnings(news: News, counter: int, warnings: int) -> int:
    """Since a packet with that counter and that count. Each build counts from 0."""
    risen = (news.warnings - warnings) % 256
    is_new_build = counter < 0 or news.counter - counter >= _LEAP_OF_A_NEW_BUILD or risen > 128
    return news.warnings if is_new_build else risen


def _whole_below(value: object, limit: int) -> int:
    if not (isinstance(value, int) and 0 <= value < limit):
        raise ValueError(value)
    return value


class Receiver:
    def __init__(self, key: bytes, memory: Path | None, address: str | None) -> None:
        """`memory` is the file that keeps the last counter and count across restarts."""
        self._key, self._memory, self.address = key, memory, address
        self._last: dict[str, tuple[int, int]] = self._recall()
        self.accepted = self.replayed = self.wrong_tags = 0

    def _recall(self) -> dict[str, tuple[int, int]]:
        if self._memory is None or not self._memory.exists():
            return {}
        try:
            stored = json.loads(self._memory.read_bytes())
            return {
                name: (_whole_below(counter, 2**32), _whole_below(count, 256))
                for name, (counter, count) in stored.items()
            }
        except (OSError, ValueError, TypeError, AttributeError, RecursionError):
            warn(f"{self._memory} cannot be read, so packets from before now could be replayed.")
            return {}

    def remember(self) -> None:
        """Only once all that was heard has been told, since the next run will drop it."""
        try:
            if self._memory:
                with new_file(self._memory) as temporary:
                    temporary.write_text(json.dumps(self._last))
        except OSError as error:
            warn(
                f"{self._memory} cannot be written ({error.strerror}), so packets could be replayed"
                " after a restart."
            )

    def _name(self, address: str) -> str:
        """Another key in the same file starts afresh."""
        return f"{address} {hashlib.sha256(self._key).hexdigest()[:8]}"

    def hear(self, advertisement: Advertisement) -> Heard | None:
        if (news := opened(advertisement, self._key)) is None:
            self.wrong_tags += advertisement.looks_like_ours
            return None
        name = self._name(advertisement.address)
        counter, warnings = self._last.get(name, (-1, 0))
        if news.counter <= counter:
            # Each packet goes out on three channels.
            self.replayed += news.counter < counter or not self.accepted
            return None
        self.address = self.address or advertisement.address
        if advertisement.address != self.address:  # or one that lives would hide one that has died
            warn(
                f"{advertisement.address} has this key too, and only {self.address} is watched."
                " Give each wearable its own key, or choose with --address."
            )
            return None
        self._last[name] = news.counter, news.warnings
        self.accepted += 1
        return Heard(news, _new_warnings(news, counter, warnings))
