"""What a seed deals out: when the seizures come, and what goes wrong."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

SEIZURE_S, _SECONDS_A_SEIZURE = 45, 450
QUIET_END_S = 130
"""Nothing begins so near the end, so that each promise has the time that it is allowed."""


class Kind(StrEnum):
    LEAD_OFF = "an electrode is off"
    LOST_SAMPLES = "samples are lost"
    DEAD_FRONT_END = "the front end is dead"
    RESET = "a reset"
    POWER_CUT = "a power cut"
    TORN_WRITE = "the button is pressed, and the power fails in a write"
    PRESS = "the button is pressed"
    SINKING_BATTERY = "the battery sinks"
    LOST_PACKETS = "packets are lost"
    REPEATED_PACKETS = "old packets come again"
    PART_TIME_SCANNER = "the scanner listens part of the time"
    SCANNER_STOPS = "the scanner stops"
    WATCHER_KILLED = "the watcher is killed"
    CLOCK_JUMP = "the watcher's clock jumps"


@dataclass(frozen=True)
class Fault:
    kind: Kind
    start_s: float
    length_s: float
    times: int = 1
    period_s: float = 0
    amount: float = 0
    """The share of packets that is lost, or the seconds that a clock jumps or a watcher is down."""

    @property
    def end_s(self) -> float:
        return self.start_s + (self.times - 1) * self.period_s + self.length_s

    def spans(self) -> list[tuple[float, float]]:
        starts_s = (self.start_s + number * self.period_s for number in range(self.times))
        return [(start_s, start_s + self.length_s) for start_s in starts_s]

    def holds_at(self, time_s: float) -> bool:
        if not self.start_s <= time_s < self.end_s:
            return False
        return self.times == 1 or (time_s - self.start_s) % self.period_s < self.length_s

    def __str__(self) -> str:
        again = f", {self.times} times, every {self.period_s:g} s" if self.times > 1 else ""
        amount = f" ({self.amount:g})" if self.amount else ""
        return f"{self.kind}{amount}, for {self.length_s:g} s{again}"


@dataclass(frozen=True)
class Plan:
    seed: int
    seconds: int
    onsets_s: tuple[int, ...]
    faults: tuple[Fault, ...]

    def of_kind(self, *kinds: Kind) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind in kinds]


def _fault(kind: Kind, start_s: float, random: np.random.Generator) -> Fault:
    def one_of(*choices: float) -> float:
        return float(random.choice(choices))

    def repeated(length_s: float, period_s: float, amount: float = 0) -> Fault:
        times = max(int(random.uniform(60, 600) / period_s), 2)
        return Fault(kind, start_s, length_s, times, period_s, amount)

    comes_once, long_s = random.random() < 0.4, round(random.uniform(5, 240))
    match kind:
        case Kind.LEAD_OFF | Kind.LOST_SAMPLES if not comes_once:
            return repeated(one_of(0.2, 0.2, 1, 2.5), one_of(3, 5, 10, 30))
        case Kind.RESET:
            return repeated(0, one_of(2, 8, 15, 40)) if long_s > 160 else Fault(kind, start_s, 0)
        case Kind.POWER_CUT if not comes_once:
            return repeated(*[(0.5, 8), (20, 35), (70, 100)][random.integers(3)])
        case Kind.TORN_WRITE:
            return Fault(kind, start_s, 3, int(random.integers(2, 7)), one_of(4, 20))
        case Kind.PRESS:
            return Fault(kind, start_s, 0.2, int(random.integers(1, 6)), 5)
        case Kind.LOST_PACKETS:
            return Fault(kind, start_s, 2 * long_s, amount=one_of(0.5, 0.9))
        case Kind.PART_TIME_SCANNER:  # those of Windows and of ESPHome
            window_s, period_s = [(0.018125, 0.118125), (0.03, 0.32)][random.integers(2)]
            return repeated(window_s, period_s)
        case Kind.SCANNER_STOPS:
            return Fault(kind, start_s, 0)
        case Kind.WATCHER_KILLED:
            return Fault(kind, start_s, 30, amount=one_of(1, 20, 90))
        case Kind.CLOCK_JUMP:
            return Fault(kind, start_s, 0, amount=one_of(-3600, -60, 60, 3600))
    return Fault(kind, start_s, long_s)


def _clustered(
    onsets_s: tuple[int, ...], last_s: int, random: np.random.Generator
) -> tuple[int, ...]:
    """Seizures follow the first one, 20 to 120 s after each other's end, for the whole night."""
    found, longest_s = list(onsets_s[:1]), int(random.choice([30, 120]))
    while found and (next_s := found[-1] + SEIZURE_S + random.integers(20, longest_s)) < last_s:
        found.append(int(next_s))
    return tuple(found)


def deal(seed: int, seconds: int) -> Plan:
    """A night has only some kinds of fault, so that none always hides another. Most faults begin
    near a seizure, where they matter most. One night in three has a cluster, and after one seizure
    in three the button is pressed."""
    random = np.random.default_rng(seed)
    last_s = seconds - QUIET_END_S
    starts_s = range(90, last_s - 60, _SECONDS_A_SEIZURE)
    onsets_s = tuple(start_s + int(random.integers(60)) for start_s in starts_s)
    kinds = [list(Kind)[each] for each in random.permutation(len(Kind))[: random.integers(2, 7)]]
    faults = []
    for onset_s in onsets_s:
        for kind in (kind for kind in kinds if random.random() < 0.7):
            earliest_s, latest_s = [(-30, 0), (0, 20), (20, 60), (60, 400)][random.integers(4)]
            start_s = round(onset_s + random.uniform(earliest_s, latest_s), 2)
            faults.append(_fault(kind, min(start_s, last_s), random))
    if random.random() < 1 / 3:
        onsets_s = _clustered(onsets_s, last_s, random)
    for onset_s in (onset_s for onset_s in onsets_s if random.random() < 1 / 3):
        faults.append(Fault(Kind.PRESS, round(onset_s + random.uniform(0, 150), 2), 0.2))
    return Plan(seed, seconds, onsets_s, tuple(sorted(faults, key=lambda fault: fault.start_s)))
