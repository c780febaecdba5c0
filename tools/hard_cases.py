"""A detector on the hard cases of its model card: violent seizures, fixed temporal pairs, louder
EEG, simulated movement and muscle, seizures that go on, and a lifted electrode.

    python tools/hard_cases.py DATA [--model MODEL | --held-out]

The built-in detectors have learnt from the recordings that these cases are made of. With
--held-out, each person is scored by a model of the other folds instead.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scalp_sets import (
    BACKGROUND,
    RATE_HZ,
    WHOLE_SEIZURES,
    WITH_SEIZURES,
    People,
    judged_people,
    parse_options,
)
from temporal_pairs import on_temporal_pairs

import edge
from edge.common.arrays import Floats
from edge.model.frames import LEAD_OFF
from edge.simulation.movement import KINDS, log_uniform, with_bout
from edge.simulation.muscle import chewing, contraction

LONG_S, LIFTED_S, SOON_S, BEFORE_BOUT_S, BOUT_S = 1200, 10, 5, 60, 100
_SEED_UNUSED_IN_TRAINING = (20, 26)


def _seizures(people: People) -> Iterator[tuple[edge.Recording, int, int]]:
    """Each recording that has one, with the samples of its onset and end."""
    for recording in (each for own in people.values() for each in own):
        for seizure in recording.seizures[:1]:
            end = min(round(seizure.end_s * RATE_HZ), len(recording.microvolts))
            yield recording, round(seizure.onset_s * RATE_HZ), end


def _warns(frames: edge.Frames, onset: int) -> bool:
    return bool(frames.warning[frames.time_s > onset / RATE_HZ].any())


def movement(model: edge.Model, people: People, bouts: int) -> Counter[str]:
    """So many fresh bouts of each kind, on these people's background."""
    random, length = np.random.default_rng(_SEED_UNUSED_IN_TRAINING), BEFORE_BOUT_S + BOUT_S
    long = [[r for r in own if r.duration_s > length] for own in people.values()]
    long = [own for own in long if own]
    counts: Counter[str] = Counter()
    for kind in KINDS * bouts:
        own = long[random.integers(len(long))]
        calm = own[random.integers(len(own))].microvolts
        start = random.integers(len(calm) - length * RATE_HZ)
        calm = calm[start : start + length * RATE_HZ]
        moved = with_bout(random, kind, calm, BEFORE_BOUT_S * RATE_HZ, RATE_HZ)
        frames = model.run(model.to_counts(moved, RATE_HZ))[2 * BEFORE_BOUT_S :]
        counts[f"{kind}: bouts"] += 1
        counts[f"{kind}: warn"] += int(frames.warning.any())
        counts[f"{kind}: suspect"] += int(frames.suspect.any())
    return counts


def long_seizures(model: edge.Model, people: People) -> Counter[str]:
    """Each seizure that is warned of, played to and fro from its onset to its end."""
    counts: Counter[str] = Counter()
    for recording, onset, end in _seizures(people):
        signal = model.to_counts(recording.microvolts[:end], RATE_HZ)
        if not _warns(model.run(signal), onset):
            continue
        seizure = np.pad(signal[onset:], (0, LONG_S * RATE_HZ - (end - onset)), "reflect")
        frames = model.run(np.concatenate([signal[:onset], seizure]))
        counts["long: seizures"] += 1
        counts["long: warn at 20 minutes"] += int(frames.warning[-1])
        counts["long: are one event"] += int(frames.warning[-1] and len(frames.events()) == 1)
    return counts


def lifted_electrode(model: edge.Model, people: People) -> Counter[str]:
    """Each seizure that is warned of, with lead-off for ten seconds from its onset."""
    counts: Counter[str] = Counter()
    for recording, onset, _ in _seizures(people):
        signal = model.to_counts(recording.microvolts, RATE_HZ)
        if not _warns(model.run(signal), onset):
            continue
        signal[onset : onset + LIFTED_S * RATE_HZ] = LEAD_OFF
        is_lost = not _warns(model.run(signal), onset)
        ends_soon = len(signal) <= onset + (LIFTED_S + SOON_S) * RATE_HZ
        counts["lifted: seizures"] += 1
        counts["lifted: lost"] += is_lost
        counts[f"lifted: lost, and the file ends within {SOON_S} s"] += is_lost and ends_soon
    return counts


def _to_and_fro(calm: Floats, seconds: int) -> Floats:
    return np.pad(calm, (0, seconds * RATE_HZ), "reflect")[len(calm) :]


def louder_calm(model: edge.Model, people: People) -> Counter[str]:
    """The calm before each seizure, and then a minute of it at 2.5 times the size."""
    counts: Counter[str] = Counter()
    for recording, onset, _ in _seizures(people):
        if len(calm := recording.microvolts[: onset - 5 * RATE_HZ]) > 30 * RATE_HZ:
            louder = calm[-1] + 2.5 * (_to_and_fro(calm, 60) - calm[-1])
            frames = model.run(model.to_counts(np.concatenate([calm, louder]), RATE_HZ))
            counts["louder: stretches"] += 1
            counts["louder: warn"] += _warns(frames, len(calm))
    return counts


def louder_afterwards(model: edge.Model, people: People) -> Counter[str]:
    """Each seizure that is warned of, and then the calm from before it at 1.7 times the size."""
    counts: Counter[str] = Counter()
    for recording, onset, end in _seizures(people):
        after = 1.7 * _to_and_fro(recording.microvolts[: onset - 5 * RATE_HZ], 200)
        frames = model.run(
            model.to_counts(np.concatenate([recording.microvolts[:end], after]), RATE_HZ)
        )
        if _warns(frames[: 2 * end // RATE_HZ], onset):
            counts["afterwards: warnings"] += 1
            counts["afterwards: end within 3 minutes"] += not frames.warning[2 * end // RATE_HZ :][
                :360
            ].all()
    return counts


def jaw(model: edge.Model, people: People, bouts: int) -> Counter[str]:
    """Simulated chewing and clenching of 50 to 500 uV, on these people's background."""
    random, length = np.random.default_rng(_SEED_UNUSED_IN_TRAINING), BEFORE_BOUT_S + BOUT_S
    long = [r for own in people.values() for r in own if r.duration_s > length]
    kinds = {
        "chewing, 100 s": (chewing, 100),
        "clenching, 10 s": (contraction, 10),
        "clenching, 30 s": (contraction, 30),
    }
    counts: Counter[str] = Counter()
    for kind, (make, seconds) in list(kinds.items()) * bouts:
        signal = long[random.integers(len(long))].microvolts[: length * RATE_HZ].copy()
        added = log_uniform(random, 50, 500) * make(random, seconds * RATE_HZ, RATE_HZ)
        signal[BEFORE_BOUT_S * RATE_HZ :][: len(added)] += added
        frames = model.run(model.to_counts(signal, RATE_HZ))[2 * BEFORE_BOUT_S :]
        counts[f"{kind}: bouts"] += 1
        counts[f"{kind}: warn"] += int(frames.warning.any())
        counts[f"{kind}: warn by muscle"] += int(frames.muscle.any())
    return counts


def main() -> None:
    options, total = parse_options(__doc__), Counter[str]()
    judges = judged_people(options, WITH_SEIZURES, BACKGROUND, [WHOLE_SEIZURES])
    for model, (seizing, calm, whole) in judges:
        total.update(movement(model, calm, bouts=100 // len(judges)))
        total.update(long_seizures(model, seizing))
        total.update(lifted_electrode(model, seizing))
        total.update(louder_calm(model, seizing))
        total.update(louder_afterwards(model, seizing))
        total.update(jaw(model, calm, bouts=100 // len(judges)))
        total.update(on_temporal_pairs(model, options.folder, {*seizing, *whole}))
    for name, count in sorted(total.items()):
        print(f"{name}: {count}")


if __name__ == "__main__":
    main()
