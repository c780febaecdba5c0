"""Twin of alarm.c. It keeps the times of events, where the C keeps counters that stop."""

from edge.model import frames as f
from edge.model.format import MOST_STEP, Levels, ModelData

MADE_UP_A_FRAME, MOST_OWED_FRAMES, MOST_ADDED_GAP_FRAMES = 3, 24, 94
_LONG_AGO = -(10**9)


class Alarm:
    """Just after no signal, an outlier that format 4 did not classify waits for a score. With
    `as_release_1_3` it counts as the least score, which is wrong and is kept to recognise 1.3."""

    def __init__(self, model: ModelData, as_release_1_3: bool = False) -> None:
        self.model, self.as_release_1_3 = model, as_release_1_3
        self.level = self.now = self.event_start = self.evidence = self.sensitivity = 0
        self.last_fired = self.last_alarm = self.last_suspect = _LONG_AGO
        self.last_strong = 0
        self.standing_score: int | None = None
        self.after_no_signal, self.put_off_steps = False, 0
        self.last_calm = self.warning_ends = self.owed_frames = self.unseen_frames = 0

    @property
    def warning_frames(self) -> int:
        """For which the warning has been on."""
        return min(self.now - self.last_calm, 65535)

    @property
    def holds_baseline(self) -> bool:
        levels = self.model.levels
        return levels is not None and 0 < self.warning_frames < levels.hold_frames

    @property
    def hurries(self) -> bool:
        return self.model.levels is not None and self.owed_frames >= MADE_UP_A_FRAME

    def step(self, flags: int, score: int) -> int:
        """Takes a frame's flags so far, and gives those that the alarm adds."""
        model, levels = self.model, self.model.levels
        standing, self.standing_score = self.standing_score, score if flags & f.GATE_OPEN else None
        waits = model.format4 and flags & (f.OUTLIER | f.GATE_OPEN) == f.OUTLIER
        if waits and standing is not None:
            flags, score = flags | f.GATE_OPEN, standing
        is_open, no_signal = bool(flags & f.GATE_OPEN), bool(flags & f.NO_SIGNAL)
        muscle = bool(model.format4 and flags & f.MUSCLE)
        lacks_score = waits and not is_open and self.after_no_signal and not self.as_release_1_3
        steps = self._make_up_time(no_signal) + (self.put_off_steps if is_open else 0)
        self.put_off_steps, steps = (steps, 0) if lacks_score else (0, steps)
        self.after_no_signal = no_signal
        lasted, evidence = self.warning_frames, self.smoothed(is_open, score, steps)
        offset = levels.warning_offsets[MOST_STEP + self.sensitivity] if levels else 0
        hit = is_open and evidence > model.threshold + offset
        self.now += 1
        self._accumulate(hit, no_signal)
        if levels:
            if hit or muscle or not lasted:
                self.unseen_frames = 0
            self._two_levels(levels, lasted, flags, evidence, muscle)
        alarm = self.last_alarm == self.now and (muscle or not no_signal)
        warning = self.now < self.warning_ends
        suspect = bool(levels) and (warning or self.now - self.last_suspect < model.warning_frames)
        if not warning:
            self.last_calm = self.now
        return f.HIT * hit | f.ALARM * alarm | f.WARNING * warning | f.SUSPECT * suspect

    def _make_up_time(self, no_signal: bool) -> int:
        """The frames that this one counts for."""
        if no_signal:
            self.owed_frames = min(self.owed_frames + 1, MOST_OWED_FRAMES)
            return 1
        made_up = MADE_UP_A_FRAME if self.hurries else 0
        self.owed_frames = self.owed_frames - made_up if made_up else 0
        return 1 + made_up

    def smoothed(self, is_open: bool, score: int, steps: int) -> int:
        more = self.model.extension
        if not (more and more.smoothing_q8):
            return score
        held = max(more.least_score, min(more.most_score, score))
        new = held - more.least_score if is_open else 0
        for _ in range(steps):
            self.evidence += (new - self.evidence) * more.smoothing_q8 >> 8
        return self.evidence + more.least_score

    def _accumulate(self, hit: bool, no_signal: bool) -> None:
        model = self.model
        change = 1 if hit else -model.leak
        self.level = 0 if no_signal else max(0, min(model.alarm_frames, self.level + change))
        if hit and self.level == model.alarm_frames:
            if self.now - self.last_fired - 1 > model.gap_frames:
                self.event_start = self.now
            self.last_fired = self.now
            if self.now - self.event_start + 1 > model.min_frames:
                self.last_alarm, self.warning_ends = self.now, self.now + model.warning_frames

    def _two_levels(
        self, levels: Levels, lasted: int, flags: int, evidence: int, muscle: bool
    ) -> None:
        is_open, no_signal = bool(flags & f.GATE_OPEN), bool(flags & f.NO_SIGNAL)
        suspect = levels.suspect_thresholds[MOST_STEP + self.sensitivity]
        warning = self.model.threshold + levels.warning_offsets[MOST_STEP + self.sensitivity]
        added = min(lasted // 8, MOST_ADDED_GAP_FRAMES)
        if is_open and evidence > suspect:
            self.last_suspect = self.now
        if muscle or (is_open and 2 * evidence > suspect + warning):
            self.last_strong = self.now
        is_seen = is_open and evidence > levels.release
        if newest := self.model.format4:
            is_seen &= self.now - self.last_strong <= newest.weak_frames + added
        if lasted and not (is_seen or muscle) and (no_signal or self.unseen_frames):
            self.unseen_frames += 1
        is_held = no_signal and self.unseen_frames <= levels.blind_frames
        if muscle or (lasted and (is_seen or is_held)):
            lull = self.model.warning_frames + added
            self.last_alarm, self.warning_ends = self.now, self.now + min(lull, 65535)
