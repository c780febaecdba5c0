"""Twin of side.c."""

from edge.model.side import SIDE_HOLDS_FRAMES, SIDE_NONE

MEAN_SHIFTS = (1, 3, 6)


class Side:
    def __init__(self) -> None:
        self.means_q8 = [0] * len(MEAN_SHIFTS)
        self.value = self.frames_left = self.frames = 0

    def set(self, value: int) -> None:
        if value != SIDE_NONE:
            self.value, self.frames_left = value, SIDE_HOLDS_FRAMES

    def step(self) -> None:
        if not self.frames_left:
            self.frames = 0
            return
        self.frames_left, self.frames = self.frames_left - 1, self.frames + 1
        young = self.frames.bit_length() - 1
        for index, shift in enumerate(MEAN_SHIFTS):
            self.means_q8[index] += 256 * self.value - self.means_q8[index] >> min(shift, young)

    def features(self) -> list[int]:
        return [mean_q8 >> 8 if self.frames else SIDE_NONE for mean_q8 in self.means_q8]
