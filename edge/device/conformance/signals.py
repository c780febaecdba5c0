"""Made-up input for the suite. Each kind of trouble is a list of stretches, in a model's counts."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from edge.common.arrays import Array
from edge.device.conformance.trial import as_counts
from edge.model.format import Family, ModelData
from edge.model.frames import GATE_OPEN, LEAD_OFF, MISSING, has
from edge.model.state import past_samples
from edge.native.runtime import model_from
from edge.recordings.recording import Seizure
from edge.reference.input.input import Input
from edge.simulation.eeg import RATE_HZ, sample_eeg

LEARNING_FRAMES = 24
_CALM_S, _SEIZURE_S = 100, 40


@cache
def _simulated_uv() -> Array:
    return sample_eeg(_CALM_S + _SEIZURE_S, [Seizure(_CALM_S, _CALM_S + _SEIZURE_S)])


class Signals:
    """Lengths are in frames, and sizes in microvolts."""

    def __init__(self, model: ModelData, seed: int = 0) -> None:
        self.model, self.random = model, np.random.default_rng(seed)
        self.frame = model.rate_hz // 2
        self.rail = 2 ** (model.adc_bits - 1) - 1
        self.reach = 32767 << model.narrow_shift
        """From the offset, beyond which a sample clips."""

    def _times_s(self, frames: float) -> Array:
        return np.arange(int(frames * self.model.rate_hz / 2)) / self.model.rate_hz

    def _simulated(self, times_s: Array) -> Array:
        microvolts = _simulated_uv()
        found = np.interp(times_s * RATE_HZ, np.arange(len(microvolts)), microvolts)
        return np.asarray(found / self.model.uv_per_count)

    def calm(self, frames: float, gain: float = 1) -> Array:
        start_s = self.random.uniform(0, _CALM_S)
        return gain * self._simulated((start_s + self._times_s(frames)) % _CALM_S)

    def seizure(self, frames: float) -> Array:
        return self._simulated(_CALM_S + self._times_s(frames) % _SEIZURE_S)

    def tone(self, frames: float, hertz: float, size: float) -> Array:
        wave = np.sin(2 * np.pi * hertz * self._times_s(frames))
        return np.asarray(wave * size / self.model.uv_per_count)

    def noise(self, frames: float, size: float) -> Array:
        count = len(self._times_s(frames))
        return self.random.normal(0, size / self.model.uv_per_count, count)

    def steady(self, frames: float, size: float, hertz: float = 9.3) -> Array:
        return np.asarray(self.tone(frames, hertz, size) + self.noise(frames, size / 9))

    def muscle(self, frames: float, size: float = 150) -> Array:
        added = self.tone(frames, 38.3, size) + self.noise(frames, size / 5)
        return np.asarray(self.calm(frames) + added)

    def fading(self, frames: float, first: float, last: float) -> Array:
        """A gain for each sample."""
        return np.geomspace(first, last, len(self._times_s(frames)))

    def held(self, frames: float, count: float) -> Array:
        return np.full(len(self._times_s(frames)), float(count))

    def broken(self, signal: Array, every: int, run: int = 1, count: float = MISSING) -> Array:
        """With `count` in the last `run` of `every` samples."""
        return np.where(np.arange(len(signal)) % every >= every - run, count, signal)


def waking(s: Signals) -> list[Array]:
    """Stretches that open the gate. A wide-band gate opens when the line length, having long kept
    to one level, takes two. How long that needs depends on its settings, so the host tries."""
    if s.model.family == Family.RELATIVE or s.model.always_open:
        return [s.calm(LEARNING_FRAMES + 6), s.seizure(20), s.seizure(40)]
    frames = s.model.tw * (s.model.skip + 1) + 16
    two_levels = s.calm(frames) * np.where(s.tone(frames, 0.5, 1) < 0, 12, 1)
    for steady_frames in (30 << doubled for doubled in range(9)):
        stretches = [s.steady(steady_frames, 30), s.held(21, MISSING), two_levels]
        records = model_from(s.model).run(as_counts(np.concatenate(stretches))).records
        if has(records, GATE_OPEN).sum() >= 4:
            return stretches
    return [two_levels]


def lost_samples(s: Signals) -> Iterator[Array]:
    """Gaps are bridged by a line, or by the hum. An eighth of a second is the longest, and two
    fifths of a frame the most."""
    longest = s.model.rate_hz // 8
    yield np.concatenate([s.held(1, MISSING), s.broken(s.calm(1), every=s.frame - 9)])
    for under in (s.calm(6), s.calm(6) + s.tone(6, 50, 900), s.calm(6) + s.tone(6, 60, 900)):
        yield s.broken(under, every=s.frame // 3 + 1)
        yield s.broken(under, every=s.frame + 7, run=9)
    yield s.broken(s.calm(6), every=s.frame + 1)
    yield s.broken(s.tone(4, 60, 300) + s.noise(4, 300) * s.fading(4, 0.01, 0.3), every=9)
    for run in (longest, longest + 1):
        yield s.broken(s.calm(4), every=s.frame + 5, run=run)
    yield s.broken(s.broken(s.calm(2), every=s.frame, run=longest), every=s.frame // 2, run=2)
    for every in (3, 2):
        yield s.broken(s.calm(3), every)
    full_scale = np.clip(s.tone(4, 50, 1e6), -s.reach, s.reach)
    yield s.broken(full_scale, every=17, run=4)
    yield s.broken(s.tone(4, 60, s.reach * s.model.uv_per_count), every=31, run=6)
    for frames in (1, 4, 5):
        yield s.held(frames, MISSING)
        yield s.seizure(6)


def lead_off(s: Signals) -> Iterator[Array]:
    """In calm EEG, and then in a warning, for longer than that is held."""
    yield s.broken(s.calm(2), every=s.frame + 9, count=LEAD_OFF)
    yield s.calm(8)
    yield s.seizure(30)
    yield s.held(12, LEAD_OFF)
    yield s.seizure(8)
    yield s.held(min(s.model.levels.blind_frames, 240) + 66 if s.model.levels else 4, LEAD_OFF)
    yield s.seizure(LEARNING_FRAMES)


def hum(s: Signals) -> Iterator[Array]:
    """From a floating lead, which has no EEG under it, to a poor contact."""
    for hertz, size in ((50, 3000), (60, 400), (50, 45)):
        yield s.tone(12, hertz, size) + s.calm(12) * s.fading(12, 0.002, 0.4)
        yield s.tone(8, hertz, size) + s.noise(8, 1) * s.fading(8, 0.2, 12)
    yield s.calm(4) + s.tone(4, 60, 4000)


def clipping(s: Signals) -> Iterator[Array]:
    """A frame that clips for more than a sixteenth teaches no baseline."""
    for count in (s.rail, -s.rail, s.rail - 1, 1 - s.rail, s.reach + 999, -s.reach - 999):
        yield s.broken(s.calm(2), every=s.frame // 2 + 3, run=2, count=count)
    for run in (s.frame // 16, s.frame // 16 + 1, s.frame // 2 - 5):
        yield s.broken(s.calm(3), every=s.frame, run=run, count=s.rail)
        yield s.broken(s.calm(3), every=s.frame, run=run, count=2 * s.reach)
    yield s.broken(s.broken(s.calm(2), every=4), every=3, count=s.rail)
    yield s.broken(s.calm(6), every=s.frame + 1, count=1.1 * s.reach)
    yield s.held(2, s.rail)
    for side in (1, -1):
        yield s.calm(6) + side * (s.rail - 0.2 * s.reach)
        near_rail = s.calm(3) + side * (s.rail - 0.2 * s.reach)
        yield s.broken(near_rail, every=s.frame // 2 + 1, count=side * s.rail)
    yield s.calm(7)
    for hertz in (3, 12, 31):
        yield np.sign(s.tone(4, hertz, 1)) * 0.9 * min(s.reach, s.rail)
    yield s.calm(6)


def flat_and_stuck(s: Signals) -> Iterator[Array]:
    for step in (0, s.model.flat_counts, s.model.flat_counts + 1):
        yield s.broken(s.held(3, 0), every=2, count=step)
    yield s.calm(10) * s.fading(10, 0.001, 0.3)
    for block in (s.frame, s.frame // 2 + 1, s.frame - 9, 7):
        yield np.resize(s.calm(1)[:block], s.model.samples_in(7))
        yield s.calm(5)
    yield np.resize(s.calm(1, gain=0.02)[:11], s.model.samples_in(6))
    yield np.resize(s.calm(1), s.model.samples_in(8)) + s.noise(8, 0.06)
    # Each frame ends on a spike of a new height, which came once before, too recently to count.
    echoes = (-1.0) ** np.arange(s.model.samples_in(24)) * 10
    for number in range(1, 25):
        last = s.model.samples_in(number) - 1
        echoes[[last, last - s.frame // 6 * 2]] = 4 * (number % 3 - 1)
    yield echoes * 2**s.model.narrow_shift
    # Flat but for a few units, so that at many lags it only just repeats, or only just fails to.
    for share in np.tile([0.03, 0.08, 0.15, 0.25], 16):
        units = s.random.choice([-1, 0, 1], s.frame, p=[share / 2, 1 - share, share / 2])
        units[-min(past_samples(s.model), s.frame)] = s.random.choice([-3, 3, 4])
        yield units * 2**s.model.narrow_shift


def muscle(s: Signals) -> Iterator[Array]:
    """Chewing has gaps. Hum that clips must be told from muscle that does."""
    loud_frames = s.model.format4.loud_frames[2] if s.model.format4 else 0
    clipping_uv = 1.6 * s.reach * s.model.uv_per_count
    yield s.muscle(8) * (s.tone(8, 1.3, 1) > 0)
    yield s.muscle(loud_frames + 4)
    yield s.broken(s.muscle(3), every=5, run=3, count=s.rail)
    yield s.muscle(5, clipping_uv)
    for hertz in (50.2, 59.8):
        yield s.calm(8) + s.tone(8, hertz, clipping_uv)
        yield s.muscle(8, clipping_uv) * s.fading(8, 0.2, 2) + s.tone(8, hertz, clipping_uv)
    for hertz in (50, 60):  # further and further from the mains
        yield np.concatenate([s.tone(1, hertz + off / 6, clipping_uv) for off in range(3, 13)])
    yield s.calm(4) + s.tone(4, 2, clipping_uv)
    yield s.muscle(16) * s.fading(16, 1, 0.02)
    yield s.calm(4)


def rhythms(s: Signals) -> Iterator[Array]:
    """A peak in each part of the spectrum, of every size."""
    for hertz in np.geomspace(1, 0.45 * s.model.rate_hz, 14):
        size = 2 ** s.random.uniform(3, 12)
        yield s.tone(5, hertz, size) + s.calm(5, gain=s.random.choice([0.1, 1]))


def long_breaks(s: Signals) -> Iterator[Array]:
    """Each restarts the short histories. The old baseline fits again, and then it fits only
    in line length, and only in amplitude."""
    frames = 121 if s.model.levels else 21
    yield s.steady(60, 30)
    for count, after in (
        (0, s.steady(27, 26)),
        (MISSING, s.steady(9, 30)),
        (s.rail, s.steady(58, 45, hertz=6.2)),
        (0, s.steady(26, 45, hertz=4.1)),
    ):
        yield s.held(frames, count)
        yield after


def levels(s: Signals) -> Iterator[Array]:
    """A baseline gives way to a fall that lasts, and to a blocked amplifier that recovers."""
    yield s.calm(90)
    for frames, gain in ((18, 0.25), (2, 1), (30, 0.25)):
        yield s.calm(frames, gain)
    yield s.calm(60, gain=0.04)
    yield s.calm(60)
    yield s.steady(30, 2.5)
    yield s.steady(60, 2.5) * s.fading(60, 0.45, 0.22)
    yield s.calm(20)


def count_for(follower: Input, narrow: int) -> int:
    """The count that the input stage turns into just that 16-bit sample. `follower` takes it."""
    count = ((follower.offset_q7 or 0) >> 7) + (narrow << follower.model.narrow_shift)
    follower.take([count])
    return count


def costly(s: Signals) -> Iterator[Array]:
    """What takes the longest, all in one frame. It is as broken as one with signal may be, with hum
    to carry over its gaps. That grows, so that the gate opens. Both its ends are flat but for a few
    units, so that at every lag it just fails to repeat."""
    past, at = min(past_samples(s.model) or 8, s.frame // 3), np.arange(s.frame)
    is_loud = (at > s.frame // 2) & (at < s.frame - past - 2)
    places = np.flatnonzero(np.where(is_loud, at % 2, at % 4 > 1)[: -past - 1])  # alone, or two
    gaps = places[np.argsort(~is_loud[places], kind="stable")[: 2 * s.frame // 5]]
    hum = np.sin(2 * np.pi * 50 * at / s.model.rate_hz) * is_loud
    for _ in range(2):
        yield s.held(2, 2 * s.reach)  # after which the offset is that of the next sample
        follower = Input(s.model)
        for number in range(2 * LEARNING_FRAMES):
            length = s.model.samples_of_frame(number)
            wanted = np.resize(np.rint(hum * 300 * 1.2 ** (number % LEARNING_FRAMES)), length)
            if number % 2:
                units = (-1) ** at[: past // 4 - 2]
                wanted[-past], wanted[-1 - len(units) : -1] = 3, units
            counts, sound = np.full(length, MISSING), np.setdiff1d(np.arange(length), gaps)
            counts[sound] = [count_for(follower, int(narrow)) for narrow in wanted[sound]]
            counts[gaps[::4]] = s.rail
            yield counts


Trouble = Callable[[Signals], Iterator[Array]]
TROUBLES: dict[str, Trouble] = {
    "lead-off": lead_off,
    "muscle": muscle,
    "lost-samples": lost_samples,
    "clipping": clipping,
    "flat-and-stuck": flat_and_stuck,
    "hum": hum,
    "rhythms": rhythms,
    "levels": levels,
    "long-breaks": long_breaks,
    "costly": costly,
}


def mixture(s: Signals, count: int) -> list[Array]:
    """So many short pieces of any trouble, each with EEG after it."""
    pieces = [piece for trouble in TROUBLES.values() for piece in trouble(s)]
    stretches = []
    for index in s.random.permutation(len(pieces))[:count]:
        stretches.append(pieces[index][: s.random.integers(s.frame, 5 * s.frame)])
        stretches.append(s.calm(s.random.uniform(4, 12), gain=s.random.choice([1, 2, 4])))
    return stretches
