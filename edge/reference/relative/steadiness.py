"""Twin of steadiness.c."""

from edge.reference.base.fixed import log2_q8

FIRST_BIN, BINS = 2, 38


class Steadiness:
    def __init__(self, shift: int) -> None:
        self.shift = shift
        self.means_q15 = [0] * BINS
        self.likeness_q11 = self.peak = 0

    def step(self, power: list[int], first: bool) -> None:
        power = power[FIRST_BIN : FIRST_BIN + BINS]
        down = max(sum(power).bit_length() - 15, 0)
        inverse_q30 = 2**30 // (sum(power) >> down) if any(power) else 0
        shares_q15 = [(value >> down) * inverse_q30 >> 15 for value in power]
        self.means_q15 = [
            share if first else mean + (share - mean >> self.shift)
            for share, mean in zip(shares_q15, self.means_q15, strict=True)
        ]
        self.likeness_q11 = sum(map(min, shares_q15, self.means_q15)) >> 4
        self.peak = log2_q8(max(self.means_q15[1:])) - 15 * 256
