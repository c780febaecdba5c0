"""How the built-in detector holds up under what real front ends do to the signal.

    python tools/robustness.py DATA [--held-out]

builtin:scalp-v3 has learnt from these recordings, so only the change from the first row means
anything. With --held-out, each person is scored by a model of the other folds instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scalp_sets import BACKGROUND, RATE_HZ, WITH_SEIZURES, People, judged_people, parse_options
from scipy.signal import lfilter

import edge
from edge.common.arrays import Floats
from edge.device.front_ends import max30003
from edge.device.front_ends.max30003.chip import high_pass_pole, noise_uv
from edge.recordings.recording import Seizure

LEAD_IN_S = 600
Change = Callable[[edge.Recording, np.random.Generator], edge.Recording]


def hum(length: int, hertz: float, microvolts: float) -> Floats:
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(length) / RATE_HZ)


def with_hum(hertz: float) -> Change:
    return lambda r, _: replace(r, microvolts=r.microvolts + hum(len(r.microvolts), hertz, 1000))


def with_gain(gain: float) -> Change:
    return lambda r, _: replace(r, microvolts=gain * r.microvolts)


def with_loss(packet: int) -> Change:
    def change(recording: edge.Recording, random: np.random.Generator) -> edge.Recording:
        length = len(recording.microvolts)
        lost = (random.random(length // packet + 1) < 0.02).repeat(packet)[:length]
        return replace(recording, microvolts=np.where(lost, np.nan, recording.microvolts))

    return change


def through_max30003(recording: edge.Recording, random: np.random.Generator) -> edge.Recording:
    """Its analog high-pass, and its noise."""
    pole, microvolts = high_pass_pole(RATE_HZ), recording.microvolts
    passed = lfilter([pole, -pole], [1, -pole], microvolts - microvolts[0])
    noise = random.normal(0, noise_uv(max30003.GAIN, RATE_HZ), len(passed))
    return replace(recording, microvolts=passed + noise)


def with_lead_in(recording: edge.Recording, _: np.random.Generator) -> edge.Recording:
    """Its own EEG up to 5 s before the onset, played backwards and forwards so that there is no
    step."""
    if not recording.seizures:
        return recording
    length = LEAD_IN_S * RATE_HZ
    calm = recording.microvolts[: round((recording.seizures[0].onset_s - 5) * RATE_HZ)]
    lead_in = np.pad(calm, (length, 0), "reflect")[:length]
    return replace(
        recording,
        microvolts=np.concatenate([lead_in, recording.microvolts]),
        seizures=[Seizure(s.onset_s + LEAD_IN_S, s.end_s + LEAD_IN_S) for s in recording.seizures],
    )


@dataclass(frozen=True)
class Condition:
    name: str
    change: Change = lambda recording, _: recording
    rate_hz: int | None = None
    uv_per_count: float | None = None
    adc_bits: int | None = None


AS_RECORDED = Condition("As recorded")
DOUBLE_GAIN = Condition("Double the gain", with_gain(2))
FRONT_ENDS = (
    Condition("2% of samples lost at random", with_loss(1)),
    Condition("2% lost in packets of 12", with_loss(12)),
    Condition("1 mV of hum at 50.1 Hz", with_hum(50.1)),
    Condition("1 mV of hum at 59.9 Hz", with_hum(59.9)),
    Condition("Half the gain", with_gain(0.5)),
    DOUBLE_GAIN,
    Condition("Adapted to 125 Hz", rate_hz=125),
    Condition("To 200 Hz, 0.00187 uV a count", rate_hz=200, uv_per_count=0.00187),
    Condition("To 256 Hz, 12 bits of 0.488 uV", rate_hz=256, uv_per_count=0.488, adc_bits=12),
    Condition("To 1,000 Hz, 16 bits of 0.195 uV", rate_hz=1000, uv_per_count=0.195, adc_bits=16),
    Condition(
        "A MAX30003, with its noise and high-pass",
        through_max30003,
        uv_per_count=max30003.SAMPLING.picovolts_per_count / 1e6,
        adc_bits=max30003.SAMPLING.adc_bits,
    ),
)
LEAD_IN = Condition("Ten minutes of lead-in", with_lead_in)


def score(model: edge.Model, people: People, condition: Condition) -> tuple[int, int]:
    """The labelled seizures that are found, and the false alarms."""
    random = np.random.default_rng(0)
    changed = {name: [condition.change(r, random) for r in own] for name, own in people.items()}
    fitting = edge.adapt(
        model,
        model_rate=condition.rate_hz,
        uv_per_count=condition.uv_per_count,
        adc_bits=condition.adc_bits,
    )
    scores = edge.evaluate(fitting, changed, progress=False)
    return scores.labelled_seizures_found or 0, scores.false_alarms


def hum_alone(hertz: float) -> float:
    """The share of frames with no signal, for 2 mV of hum on an amplifier's noise of 1 uV."""
    model, length = edge.load_model("builtin:scalp-v3"), 300 * RATE_HZ
    microvolts = hum(length, hertz, 2000) + np.random.default_rng(0).normal(0, 1, length)
    return float(model.run(model.to_counts(microvolts, RATE_HZ)).no_signal.mean())


def main() -> None:
    judges = judged_people(parse_options(__doc__), WITH_SEIZURES, BACKGROUND)

    def total(group: int, condition: Condition) -> list[int]:
        each = [score(model, groups[group], condition) for model, groups in judges if groups[group]]
        return [sum(column) for column in zip(*each, strict=True)]

    print("| | Seizures found | False alarms in their lead-ins | In the background |")
    print("|---|--:|--:|--:|")
    for condition in (AS_RECORDED, *FRONT_ENDS, LEAD_IN):
        found, false_alarms = total(0, condition)
        print(f"| {condition.name} | {found} | {false_alarms} | {total(1, condition)[1]} |")
    for hertz in (50.1, 59.9):
        print(f"Hum alone at {hertz} Hz is no signal in {hum_alone(hertz):.1%} of its frames.")


if __name__ == "__main__":
    main()
