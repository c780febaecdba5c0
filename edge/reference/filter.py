"""Twin of filter.c."""

import itertools
from dataclasses import dataclass

from edge.model.format import Biquad, ModelData


@dataclass(frozen=True)
class Filtered:
    wide: list[int]
    """After the notch."""
    power: int
    slope: int
    line: int


def _biquad(coefficients: Biquad, inputs: list[int], outputs: list[int]) -> list[int]:
    """Both lists, and the result, begin with the two samples before the frame."""
    b0, b1, a1, a2 = coefficients
    y2, y1 = result = outputs[-2:]
    for x2, x1, x in zip(inputs, inputs[1:], inputs[2:], strict=False):
        y = (b0 * (x + x2) + b1 * x1 + a1 * y1 + a2 * y2 + 4096) >> 13
        y2, y1 = y1, y if -32768 <= y <= 32767 else 32767 if y > 0 else -32768
        result.append(y1)
    return result


class Filter:
    def __init__(self, model: ModelData) -> None:
        self.model = model
        self.restart()

    def restart(self) -> None:
        self.offset_q7: int | None = None
        self.narrow, self.notched, self.passed = [0, 0], [0, 0], [0, 0]

    def step(self, samples: list[int]) -> Filtered | None:
        """One frame; None for no signal."""
        model = self.model
        railed = max(map(abs, samples)) >= 2 ** (model.adc_bits - 1) - 1
        flat = max(max(samples) - samples[0], samples[0] - min(samples)) <= model.flat_counts
        if railed or flat or 4 * self._remove_offset(samples) >= len(samples):
            self.restart()
            return None
        self.notched = _biquad(model.notch, self.narrow, self.notched)
        self.passed = y = _biquad(model.lowpass, self.notched, self.passed)
        steps = [after - before for before, after in itertools.pairwise(y[1:])]
        power = sum(value * value for value in y[2:])
        return Filtered(self.notched[2:], power, sum(d * d for d in steps), sum(map(abs, steps)))

    def _remove_offset(self, samples: list[int]) -> int:
        """Returns how many samples were clipped."""
        offset_q7 = samples[0] * 128 if self.offset_q7 is None else self.offset_q7
        shift, gain, clipped = self.model.narrow_shift, self.model.offset_gain, 0
        self.narrow = self.narrow[-2:]
        for sample in samples:
            value = (sample - (offset_q7 >> 7)) >> shift
            if not -32768 <= value <= 32767:
                clipped += 1
                value = 32767 if value > 0 else -32768
            offset_q7 += value * gain >> 6
            self.narrow.append(value)
        self.offset_q7 = offset_q7
        return clipped
