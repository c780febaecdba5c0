"""A simulated wearer whose walking looks like their seizures, with and without a step counter."""

import numpy as np

import edge
from edge.common.console import reporting
from edge.common.words import table
from edge.recordings.recording import Seizure
from edge.simulation.eeg import RATE_HZ, make_patient, synthesize

SECONDS, EVENT_S, ONSETS_S = 1500, 40, (200, 500, 800, 1100, 1400)
SIDE_INPUTS = ("not personalized", "none", "noise", "steps", "steps, sensor dead")


def day(seed: int, side_input: str) -> edge.Recording:
    """The second and the fourth event are seizures. In the others the wearer walks."""
    events = [Seizure(onset_s, onset_s + EVENT_S) for onset_s in ONSETS_S]
    random, steps = np.random.default_rng(seed), np.zeros(SECONDS)
    for onset_s in ONSETS_S[::2]:
        steps[onset_s : onset_s + EVENT_S] = random.normal(110, 8, EVENT_S)
    values = {"noise": random.normal(0, 50, SECONDS), "steps": steps}
    side = {"steps": values.get(side_input, np.full(SECONDS, np.nan))}
    wearer = make_patient(seed=(seed,), start_s=0, end_s=SECONDS, seizures=events, strength=0)
    microvolts = synthesize(wearer, seed=(seed,), start_s=0, seconds=SECONDS)
    return edge.Recording(microvolts, RATE_HZ, events[1::2], side=side)


def outcome(side_input: str) -> tuple[int, int]:
    """The seizures found, of 8, and the bouts of walking that warn, of 12."""
    learnt_with = side_input.partition(",")[0]
    days = {"anna": [day(seed, learnt_with) for seed in range(4)]}
    with reporting(progress=False, notify=lambda _: None):
        model, side = edge.load_model("builtin:scalp-v3"), () if side_input == "none" else "steps"
        if side_input != "not personalized":
            model = edge.personalize(model, days, side=side).model
        warned = np.zeros(len(ONSETS_S), int)
        for seed in range(10, 14):
            warning = edge.run(model, day(seed, side_input)).frames.warning
            warned += [warning[2 * at : 2 * (at + EVENT_S + 10)].any() for at in ONSETS_S]
    return int(warned[1::2].sum()), int(warned[::2].sum())


if __name__ == "__main__":
    rows = [(name, *outcome(name)) for name in SIDE_INPUTS]
    print(table([("side input", "seizures, of 8", "walks that warn, of 12"), *rows]))
