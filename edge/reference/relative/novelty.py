"""Twin of novelty.c."""

from edge.reference.base.fixed import log2_q8
from edge.reference.relative.baseline import LEARNT, Baseline, towards

FIRST_BIN, BINS, MEAN_SHIFT, ONE_38TH_Q14 = 2, 38, 2, 431


def rough_level(power: int) -> int:
    whole = (power | 1).bit_length() - 1
    return 128 * (whole - 1) + ((power | 1) * 128 >> whole)


class Novelty:
    def __init__(self) -> None:
        self.usual, self.excess = [0] * BINS, [0] * BINS
        self.age = self.height = self.sharpness = self.peak_bin = self.jump = self.spread = 0

    def step(self, baseline: Baseline, power: list[int], frames: int, first: bool) -> None:
        levels = [rough_level(value) for value in power[FIRST_BIN : FIRST_BIN + BINS]]
        mean = sum(levels) * ONE_38TH_Q14 >> 14
        self.age = baseline.lead(self.age)
        if frames:
            around = [levels[0], *levels, levels[-1]]
            for i, usual in enumerate(self.usual):
                shape = (around[i] + 2 * around[i + 1] + around[i + 2]) // 4 - mean
                self.usual[i] += (
                    towards(16 * (shape - usual), self.age, frames, pulls_far=True) // 16
                )
            self.age = min(self.age + frames, LEARNT)
        for i, level in enumerate(levels):
            self.excess[i] += level - mean - self.usual[i] - self.excess[i] >> (
                0 if first else MEAN_SHIFT
            )
        excess = self.excess
        self.spread = sum(map(abs, excess)) * ONE_38TH_Q14 >> 14
        self.height = max(excess[2:-2])
        peak = excess.index(self.height, 2)
        self.sharpness = self.height - (excess[peak - 2] + excess[peak + 2]) // 2
        peak_bin = log2_q8(FIRST_BIN + peak)
        self.jump, self.peak_bin = 0 if first else abs(peak_bin - self.peak_bin), peak_bin
