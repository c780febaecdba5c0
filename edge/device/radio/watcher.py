"""What a carer is told, from the packets that are believed and from the time between them."""

import math
from dataclasses import dataclass
from typing import Literal

from edge.device.radio.bthome import News
from edge.device.radio.receiver import Heard

LONG_WARNING_S = 300
SILENT_S, SILENT_THROUGH_LOSSES_S = 30, 115
_LOSSY_GAP_S, _LOSSY_FOR_S = 6, 600
"""After so long a gap between packets, the longer silence is allowed for so long."""
_MOST_BLIND_S, _BLIND_WINDOW_S, _REMINDER_S = 50, 120, 100

State = Literal["starting", "watching", "suspect", "warning", "no-signal", "silent"]
Reason = Literal[
    "state", "five-minutes", "missed-warning", "not-watching", "battery", "acknowledged"
]
_WORDS: dict[State, str] = {
    "starting": "starting: it is learning the baseline, and may miss a seizure",
    "watching": "watching",
    "suspect": "suspect",
    "warning": "WARNING",
    "no-signal": "FAULT, no signal: check the electrodes",
    "silent": "FAULT, silent: check the battery and the distance",
}


@dataclass(frozen=True)
class Change:
    time_s: float
    state: State
    reason: Reason
    latched: bool
    """There has been a warning that nobody has acknowledged."""
    warning_s: int
    missed_warnings: int
    warnings: int | None
    battery_percent: int | None
    battery_low: bool

    @property
    def is_alarming(self) -> bool:
        if self.reason == "state":
            return self.state in ("warning", "no-signal", "silent")
        return self.battery_low if self.reason == "battery" else self.reason != "acknowledged"

    @property
    def tells_of_seizure(self) -> bool:
        begins = (self.state, self.reason) == ("warning", "state")
        return begins or self.reason in ("five-minutes", "missed-warning")

    def __str__(self) -> str:
        parts = [_WORDS[self.state]]
        if self.reason == "five-minutes":
            parts.append("it has lasted FIVE MINUTES")
        if self.reason == "missed-warning":
            parts.append(f"MISSED WARNINGS while it was not heard: {self.missed_warnings}")
        if self.reason == "not-watching":
            parts.append("FAULT, mostly not watching: check the battery and the electrodes")
        if self.reason == "acknowledged":
            parts.append("acknowledged")
        if self.latched and self.state != "warning":
            parts.append("a warning has not been acknowledged")
        if self.battery_low:
            parts.append(f"FAULT, battery low ({self.battery_percent}%)")
        elif self.reason == "battery":
            parts.append("the battery is good again")
        return "; ".join(parts)


def _state_of(news: News) -> State:
    if news.warning or news.no_signal:
        return "warning" if news.warning else "no-signal"
    if news.suspect:
        return "suspect"
    return "watching" if news.watching else "starting"


class _Blindness:
    """Adds up time without watching that no state of its own has told, as in restart after restart
    or behind a warning."""

    def __init__(self) -> None:
        self._ends_s: dict[float, float] = {}
        """Of each recent spell, by its start."""
        self._told_s = -math.inf

    def add(self, start_s: float, end_s: float) -> bool:
        """Adds a spell, or lengthens it. True if that is the moment to tell."""
        recent = {a: b for a, b in self._ends_s.items() if b > end_s - _BLIND_WINDOW_S}
        self._ends_s = recent | {start_s: end_s}
        blind_s = sum(b - a for a, b in self._ends_s.items())
        if blind_s < _MOST_BLIND_S or end_s < self._told_s + _REMINDER_S:
            return False
        self._told_s = end_s
        return True


class Watcher:
    def __init__(self, now_s: float) -> None:
        self.state: State | None = None
        self.latched = self._fault_is_new = self._told_long = False
        self._news: News | None = None
        self._heard_s = self._warning_from_s = self._lossy_until_s = now_s
        self._blindness = _Blindness()

    @property
    def keeps_ringing(self) -> bool:
        return self.latched or self._fault_is_new

    def _change(self, now_s: float, reason: Reason, missed: int = 0) -> Change:
        news, is_warning = self._news, self.state == "warning"
        return Change(
            time_s=round(now_s, 3),
            state=self.state or "starting",
            reason=reason,
            latched=self.latched,
            warning_s=int(now_s - self._warning_from_s) if is_warning else 0,
            missed_warnings=missed,
            warnings=news.warnings if news else None,
            battery_percent=news.battery_percent if news else None,
            battery_low=bool(news and news.battery_low),
        )

    def wait_until(self, now_s: float) -> list[Change]:
        allowed_s = SILENT_THROUGH_LOSSES_S if self._heard_s < self._lossy_until_s else SILENT_S
        if now_s - self._heard_s >= allowed_s and self.state != "silent":
            self.state, self._fault_is_new = "silent", True
            return [self._change(self._heard_s + allowed_s, "state")]
        return self._blind_until(now_s) if self._news and not self._news.watching else []

    def _blind_until(self, now_s: float) -> list[Change]:
        """Time counts as blind if the packet before it or the one after it says so."""
        if self.state in ("no-signal", "silent") or not self._blindness.add(self._heard_s, now_s):
            return []
        self._fault_is_new = True
        return [self._change(now_s, "not-watching")]

    def hear(self, now_s: float, heard: Heard) -> list[Change]:
        changes, news, before = self.wait_until(now_s), heard.news, self._news
        if not (news.watching or news.no_signal):
            changes += self._blind_until(now_s)
        state_before, self.state = self.state, _state_of(news)
        if now_s - self._heard_s > _LOSSY_GAP_S and self.state != "starting":
            self._lossy_until_s = now_s + _LOSSY_FOR_S
        if news.watching or state_before == "silent":
            self._fault_is_new = False
        self._news, self._heard_s = news, now_s
        begins = news.warning and (heard.new_warnings > 0 or not (before and before.warning))
        missed = max(heard.new_warnings - news.warning, 0)
        if begins:
            self._warning_from_s, self._told_long = now_s, False
        self.latched = self.latched or begins or missed > 0

        if missed:
            changes.append(self._change(now_s, "missed-warning", missed))
        if begins or self.state != state_before:
            changes.append(self._change(now_s, "state"))
        if news.battery_low != bool(before and before.battery_low):
            changes.append(self._change(now_s, "battery"))
        if news.warning and now_s - self._warning_from_s >= LONG_WARNING_S and not self._told_long:
            self._told_long = self.latched = True
            changes.append(self._change(now_s, "five-minutes"))
        return changes

    def acknowledge(self, now_s: float) -> list[Change]:
        if not self.keeps_ringing:
            return []
        self.latched = self._fault_is_new = False
        return [self._change(now_s, "acknowledged")]
