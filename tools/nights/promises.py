"""The five promises of docs/trust.md, held against what happened in a night."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.common.arrays import Bools, Floats, runs
from edge.device.radio.bthome import News, advertisement_in, opened
from edge.device.radio.pcap import Packet
from edge.device.radio.watcher import Change
from nights.carer import Told
from nights.host import Seen, on_the_host
from nights.kept import Keeping
from nights.plan import QUIET_END_S, SEIZURE_S, Kind, Plan
from nights.wearable import KEY, wearables_model
from nights.wearing import Worn

RING_S, RING_THROUGH_LOSSES_S, BLIND_S = 10, 40, 120
HOLD_S = 120 + 15 + 47
"""Two minutes, and then the longest lull that a warning bridges."""
MOST_LOST_TO_RESETS = 1 / 5
_SETTLING_S = 10
"""After a restart the evidence is gone, and takes this long to come back."""
_LOSSY = (Kind.LOST_PACKETS, Kind.PART_TIME_SCANNER, Kind.SCANNER_STOPS)

RANG, RANG_THROUGH_LOSSES = "rang after (s)", "rang through lost packets after (s)"
RANG_AFTER_RESET = "rang despite a reset after (s)"
LOST_TO_RESET, LOST_TO_EARLIER_BREAK = "lost to a reset during it", "lost to an earlier break"
WARNINGS = "warnings in a night:"
TOLD_BLIND, HELD = "told of blindness after (s)", "warning held with no evidence (s)"


@dataclass
class Verdict:
    broken: list[tuple[int, float, str]] = field(default_factory=list)
    """Which promise, when, and how."""
    measured: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))


def _news(packets: list[Packet]) -> list[tuple[float, News]]:
    found = ((each.time_s, advertisement_in(each)) for each in packets)
    return [(time_s, news) for time_s, ad in found if ad and (news := opened(ad, KEY.secret))]


def _rings_for_seizure(change: Change) -> bool:
    begins = (change.state, change.reason) == ("warning", "state")
    return begins or change.reason == "missed-warning"


def _shows_blindness(change: Change) -> bool:
    return change.state in ("no-signal", "silent") or change.reason == "not-watching"


class _Judge:
    def __init__(self, plan: Plan, worn: Worn, told: Told) -> None:
        self.plan, self.worn, self.told, self.verdict = plan, worn, told, Verdict()
        self.seen: Seen = on_the_host(worn)
        self.sent = _news(worn.packets)

    def breaks(self, promise: int, time_s: float, how: str) -> None:
        self.verdict.broken.append((promise, time_s, how))

    def is_lossy(self, start_s: float, end_s: float) -> bool:
        """A scanner that has stopped is deaf until it is started again."""
        return any(f.start_s < end_s and start_s < f.end_s + 20 for f in self.plan.of_kind(*_LOSSY))

    def first_told(self, start_s: float, end_s: float) -> float | None:
        rings_s = (each.time_s for each in self.told.changes if _rings_for_seizure(each))
        return next((time_s for time_s in rings_s if start_s <= time_s <= end_s), None)

    def must_ring(self, onset_s: float, found_s: float) -> None:
        """In a cluster, the warning that rang for the seizure before may still be on."""
        for first, end in self.seen.warnings:
            if self.seen.time_s[first] <= found_s <= self.seen.time_s[end - 1]:
                onset_s = min(onset_s, self.seen.time_s[first])
        lossy = self.is_lossy(found_s, found_s + RING_S)
        latest_s = found_s + (RING_THROUGH_LOSSES_S if lossy else RING_S)
        away = [
            back_s
            for gone_s, back_s in self.told.away
            if gone_s < latest_s and found_s < back_s + 1
        ]
        if away:
            latest_s = max(away) + BLIND_S
        if (rang_s := self.first_told(onset_s - 5, latest_s)) is None:
            self.breaks(1, found_s, f"a seizure is found, and nothing rings by {latest_s:.0f} s")
        elif not away:
            name = RANG_THROUGH_LOSSES if lossy else RANG
            self.verdict.measured[name].append(max(rang_s - found_s, 0))

    def seizure_rings(self, onset_s: float, found_s: float) -> None:
        """Seizures that met a restart are counted, since one in five of those may be lost."""
        measured, seen, end_s = self.verdict.measured, self.seen, onset_s + SEIZURE_S + 10
        own_s = seen.time_s[seen.warning & (onset_s <= seen.time_s) & (seen.time_s < end_s)]
        start_s, rung_s = onset_s - _SETTLING_S, max(found_s, *own_s[:1], 0) + 1
        restarts = sum(start_s < time_s < rung_s for time_s, _ in self.worn.restarts)
        rang_s = self.first_told(onset_s - 5, end_s + 2 * BLIND_S)
        cuts = self.worn.power_cuts
        if restarts > 1 or any(start_s < on_s and off_s < rung_s + 30 for off_s, on_s in cuts):
            measured["lost to several resets or a power cut"].append(rang_s is None)
        elif restarts:
            measured[LOST_TO_RESET].append(rang_s is None)
            measured[RANG_AFTER_RESET] += [] if rang_s is None else [rang_s - found_s]
        elif found_s < seen.same_until_s:
            self.must_ring(onset_s, found_s)
        else:
            measured[LOST_TO_EARLIER_BREAK].append(not len(own_s))
            if len(own_s):
                self.must_ring(onset_s, own_s[0])

    def runs_the_night(self, microvolts: Floats) -> None:
        """Seizures are found in its own samples, so those must be the wearer's. No fault has begun
        by then."""
        frames = [words for time_s, words in self.worn.frames if 10 < time_s < 15]
        counts = np.concatenate([np.zeros(2, "<u4"), *frames]).astype(np.int32) << 8 >> 8
        ran, true = np.diff(counts[2:]) * wearables_model().uv_per_count, np.diff(microvolts[:5000])
        likeness = np.correlate(true, ran).max() / (ran @ ran) if ran.any() else 0
        if not 0.8 < likeness < 1.25:
            self.breaks(1, 10, "what it runs is not the wearer's EEG")

    def seizures_ring(self) -> None:
        for onset_s in self.plan.onsets_s:
            own_s = [
                s for s in self.seen.hosts_warnings_s if onset_s <= s < onset_s + SEIZURE_S + 10
            ]
            if own_s:
                self.seizure_rings(onset_s, own_s[0])
        heard = {news.warnings for _, news in _news(self.told.heard) if news.warning}
        shown = {each.warnings for each in self.told.from_capture if each.state == "warning"}
        shown |= {each.warnings for each in self.told.from_capture if each.missed_warnings}
        newest = max(heard, default=0)
        if heard and max(count or 0 for count in shown | {0}) < newest:
            self.breaks(1, self.plan.seconds, f"a capture does not tell of warning {newest}")

    def blind_seconds(self) -> Bools:
        """While packets are being lost, a stop of under two minutes can pass for more of that."""
        seen, seconds = self.seen, self.plan.seconds
        watched = np.zeros(seconds + 4)
        np.add.at(watched, seen.time_s[~seen.no_signal & ~seen.learning].astype(int), 0.5)
        blind = watched[:seconds] < 0.5
        for time_s, _ in self.worn.restarts:
            blind[int(time_s) : int(time_s) + _SETTLING_S] = True
        for off_s, on_s in self.worn.power_cuts:
            if on_s - off_s < BLIND_S and self.is_lossy(off_s, on_s + BLIND_S):
                blind[int(off_s) : int(on_s)] = False
        for start_s, end_s in self.told.away:
            blind[max(int(start_s) - BLIND_S, 0) : int(end_s)] = False
        return blind

    def blindness_is_told(self) -> None:
        blind, changes = self.blind_seconds(), self.told.changes
        ahead = np.convolve(blind, np.ones(BLIND_S))[BLIND_S - 1 :]
        mostly = (ahead > BLIND_S / 2)[: self.plan.seconds - QUIET_END_S]
        for first, end in runs(mostly).tolist():
            if not blind[first:end].any():
                continue
            start_s = first + int(blind[first:end].argmax())
            lossy = self.is_lossy(start_s, start_s + BLIND_S)
            latest_s = start_s + BLIND_S + lossy * RING_THROUGH_LOSSES_S
            earlier = [each for each in changes if each.time_s < start_s]
            shown = earlier[-1:] + changes[len(earlier) :]
            told_s = next((each.time_s for each in shown if _shows_blindness(each)), np.inf)
            if told_s > latest_s:
                self.breaks(2, start_s, f"it is mostly blind, and nobody is told by {latest_s} s")
            else:
                name = f"{TOLD_BLIND}, through lost packets" if lossy else TOLD_BLIND
                self.verdict.measured[name].append(max(told_s - start_s, 0))

    def warnings_end(self) -> None:
        evidence_s = self.seen.time_s[self.seen.has_evidence]
        held: dict[float, float] = {}
        for time_s in (time_s for time_s, news in self.sent if news.warning):
            if len(earlier_s := evidence_s[evidence_s < time_s + 1]):
                held[earlier_s[-1]] = time_s - earlier_s[-1]
        self.verdict.measured[HELD] += [max(held.values())] if held else []
        for start_s, length_s in held.items():
            if length_s > HOLD_S:
                self.breaks(3, start_s, f"a warning outlasts its evidence by {length_s:.0f} s")

    def log_is_kept(self) -> None:
        self.verdict.measured["entries logged"].append(len(self.worn.logged))
        if lost := self.worn.logged - self.worn.read_at_last:
            self.breaks(4, self.plan.seconds, f"{len(lost)} entries of the log are gone")
        if not self.worn.logged:
            self.breaks(4, self.plan.seconds, "not even the power-up is logged")
        for fault in self.worn.flash_faults[:3]:
            self.breaks(4, self.plan.seconds, f"the flash: {fault}")

    def events_are_kept(self, folder: Path) -> None:
        keeping, measured = Keeping(self.worn, self.seen), self.verdict.measured
        counted, at_home = keeping.at_home(folder)
        for time_s, how in (*keeping.of_the_log(), *keeping.of_the_clips(), *at_home):
            self.breaks(4, time_s, how)
        for name, count in vars(counted).items():
            measured[f"{WARNINGS} {name}"].append(count)
        for clip in self.worn.clips:
            measured["bits a sample in a clip"].append(8 * clip.stored_bytes / len(clip.counts))

    def counters_rise(self) -> None:
        for (_, before), (time_s, after) in pairwise(self.sent):
            if after.counter <= before.counter:
                self.breaks(5, time_s, f"counter {after.counter} follows {before.counter}")
        if not self.sent:
            self.breaks(1, self.plan.seconds, "the radio sent nothing")
            return
        spent = self.sent[-1][1].counter - self.sent[0][1].counter
        self.verdict.measured["counters spent a second"].append(spent / self.plan.seconds)


def judge(plan: Plan, microvolts: Floats, worn: Worn, told: Told, folder: Path) -> Verdict:
    """`folder` holds what was fetched in the morning."""
    night = _Judge(plan, worn, told)
    night.runs_the_night(microvolts)
    night.seizures_ring()
    night.blindness_is_told()
    night.warnings_end()
    night.log_is_kept()
    night.events_are_kept(folder)
    night.counters_rise()
    return night.verdict
