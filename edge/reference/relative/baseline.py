"""Twin of baseline.c."""

from edge.reference.base.fixed import log2_q8

OCTAVE, STEP_Q4, FAR_STEP_Q4 = 256, 16, 2
LONGEST_RISE, SHORTEST_FALL = 720, 20
STILL_FITS = OCTAVE // 3
USABLE, LEARNT, OLD = 15, 48, 960
FAINT_LINE = 10 * OCTAVE


def towards(distance_q4: int, age: int, frames: int = 1, pulls_far: bool = False) -> int:
    """How far a median of that age moves. Unless `pulls_far`, a level far above hardly pulls it."""
    if age == 0:
        return distance_q4
    if age >= LEARNT and distance_q4 > 16 * OCTAVE and not pulls_far:
        return FAR_STEP_Q4
    step_q4 = frames * (STEP_Q4 if age >= LEARNT else 32 * OCTAVE >> age.bit_length())
    return max(-step_q4, min(step_q4, distance_q4))


class Baseline:
    """The first of the levels is the line length."""

    def __init__(self, count: int) -> None:
        self.levels_q4 = [0] * count
        self.age = self.above = self.below = 0
        self.earlier: tuple[list[int], int] | None = None
        """The levels and the age from before a break."""

    def rise(self, index: int, level: int) -> int:
        return level - (self.levels_q4[index] >> 4) if self.age else 0

    def loosen(self) -> None:
        self.age = min(self.age, USABLE // 2)

    def doubt(self) -> None:
        if self.age >= LEARNT:
            self.earlier = [level_q4 >> 4 for level_q4 in self.levels_q4], self.age
        self.start_again()

    def finds_blocked(self, line: int) -> bool:
        return line < 2 ** (FAINT_LINE // OCTAVE) and self.rise(0, log2_q8(line)) < -2 * OCTAVE

    def was_blocked(self, line_level: int) -> bool:
        is_faint = self.levels_q4[0] < 16 * FAINT_LINE
        return is_faint and self.age < OLD and self.rise(0, line_level) > 2 * OCTAVE

    def lead(self, age: int) -> int:
        """The age of another median, which starts again when this does."""
        return age if self.earlier else min(age, self.age)

    def start_again(self) -> None:
        self.age = self.above = self.below = 0

    def pass_over(self, line_level: int) -> None:
        rise = self.rise(0, line_level)
        self.above = self.above + 1 if rise > OCTAVE else max(self.above - 4, 0)
        self.below = self.below + 1 if rise < -OCTAVE else max(self.below - 4, 0)
        if self.above > LONGEST_RISE or self.below > max(SHORTEST_FALL, self.age // 4):
            self.start_again()

    def step(self, levels: list[int]) -> None:
        self.pass_over(levels[0])
        self.levels_q4 = [
            old + towards(16 * level - old, self.age)
            for level, old in zip(levels, self.levels_q4, strict=True)
        ]
        self.age = min(self.age + 1, OLD)
        if self.earlier and self.age >= USABLE:
            earlier, age = self.earlier
            if all(abs(self.rise(index, earlier[index])) <= STILL_FITS for index in (0, 1)):
                self.levels_q4, self.age = [16 * level for level in earlier], age
            self.earlier = None
