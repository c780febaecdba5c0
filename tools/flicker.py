"""A detector with an electrode or a link that fails for a moment every few seconds.

    python tools/flicker.py DATA [--model MODEL | --held-out]

For each fault and period it counts the seizures that still warn, when the fault begins at the
onset and when it is there all along, and the false warnings in the background.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from scalp_sets import BACKGROUND, RATE_HZ, WITH_SEIZURES, People, judged_people, parse_options

import edge
from edge.common.arrays import Counts
from edge.common.words import table
from edge.model.frames import LEAD_OFF, MISSING

RAIL = 2**23 - 1
FAULTS = {"lead-off": (LEAD_OFF, 1), "rail": (RAIL, RATE_HZ // 5), "lost": (MISSING, RATE_HZ // 5)}
"""Each one's count, and its length in samples. A gap of up to 125 ms would be bridged."""
PERIODS_S = [half_seconds / 2 for half_seconds in range(4, 21)]
MEASURES = ("from the onset", "all along", "false warnings")
_Tally = Counter[tuple[str, str, float]]
"""By measure, fault and period."""


def _flickers(signal: Counts, first: int) -> Iterator[tuple[str, float, Counts]]:
    """The signal as it is, and then with each fault at each period, from that sample on."""
    yield "none", 0, signal
    for (fault, (count, length)), period_s in product(FAULTS.items(), PERIODS_S):
        faulty = signal.copy()
        for at in range(first, first + length):
            faulty[at :: round(period_s * RATE_HZ)] = count
        yield fault, period_s, faulty


def seizures_found(model: edge.Model, people: People) -> _Tally:
    found: _Tally = Counter()
    for recording in (each for own in people.values() for each in own if each.seizures):
        signal = model.to_counts(recording.microvolts, RATE_HZ)
        onset_s = recording.seizures[0].onset_s
        for measure, first in (("from the onset", round(onset_s * RATE_HZ)), ("all along", 0)):
            for fault, period_s, faulty in _flickers(signal, first):
                frames = model.run(faulty)
                warns = frames.warning[frames.time_s > onset_s].any()
                found[measure, fault, period_s] += bool(warns)
    return found


def false_warnings(model: edge.Model, people: People) -> _Tally:
    found: _Tally = Counter()
    for recording in (each for own in people.values() for each in own):
        for fault, period_s, faulty in _flickers(model.to_counts(recording.microvolts, RATE_HZ), 0):
            found["false warnings", fault, period_s] += len(model.run(faulty).events())
    return found


def main() -> None:
    total: _Tally = Counter()
    for model, (seizing, calm) in judged_people(parse_options(__doc__), WITH_SEIZURES, BACKGROUND):
        total.update(seizures_found(model, seizing))
        total.update(false_warnings(model, calm))
    for measure in MEASURES:
        rows = [["every, s", *(f"{period_s:g}" for period_s in PERIODS_S)]]
        for fault in FAULTS:
            rows.append([fault, *(str(total[measure, fault, period_s]) for period_s in PERIODS_S)])
        print(f"{measure} (with no fault: {total[measure, 'none', 0]})\n{table(rows)}\n")


if __name__ == "__main__":
    main()
