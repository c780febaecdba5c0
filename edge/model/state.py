"""The fields of a saved state, in the order of csrc/src/state.c. See docs/formats/state.md."""

import re
import struct
from dataclasses import dataclass

from edge.model.format import ModelData
from edge.model.resampling import PAST_MARGIN
from edge.model.row import RELATIVE_MEASURES, relative_measures

_LONG_BLOCKS, _SUMS_BEFORE_BANDS = 7, 16


@dataclass(frozen=True)
class Field:
    stage: str
    name: str
    offset: int
    code: str
    """Of one value, for struct."""
    count: int

    def read(self, state: bytes) -> tuple[int, ...]:
        return struct.unpack_from(f"<{self.count}{self.code}", state, self.offset)


def past_samples(model: ModelData) -> int:
    """Those that the input stage keeps from before the frame."""
    more = model.extension
    return PAST_MARGIN + max(more.slow.taps, more.wide.taps) if more else 0


def _groups(model: ModelData) -> list[tuple[object, str, str]]:
    """Whether the model has them, their stage, and the fields as name=code. An x is padding."""
    wide, more, relative = model.wide_rate_hz, model.extension, model.has_relative
    blocks, window = model.block_count, 7 * (model.tw * (model.skip + 1) + 1)
    sums = _LONG_BLOCKS * (_SUMS_BEFORE_BANDS + model.band_count) * any(model.groups[2:])
    first_means = 3 * len(RELATIVE_MEASURES)
    later_means = 3 * len(relative_measures(model)) - first_means
    side = "side_means=3i side_value=h side_frames_left=B side_frames=B "
    return [
        (True, "state", "magic=I version=I bytes=I model_id=I"),
        (wide, "filter", "sums=3Q"),
        (True, "input", "offset=i first_sample=i"),
        (wide, "filter", "past=6h"),
        (True, "input", "filled=H damage=H lively=H primed=H silent_frames=B spare=x"),
        (wide, "trend", "recent=12Q baselines=3i next=H filled=H age=H"),
        (wide, "curve", "next=H filled=H"),
        (wide, "gate", "count=I block=H block_filled=H newest=H"),
        (wide, "features", "history_newest=H long_block=H long_frames=H"),
        (not wide, "state", "spare=20x"),
        (True, "alarm", "level=H span=H gap_left=H warning_left=H"),
        (wide, "curve", f"bins={model.curve_frames}B"),
        (wide, "gate", f"block_sums={blocks}H block_squares={blocks}I window={window}h"),
        (wide, "features", f"history={model.history_frames * model.frame_samples}h sums={sums}Q"),
        (more, "input", "second_half=H lost=H railed=H clipped=H lead_off=H"),
        (more, "input", "gap_run=H cause=H settle_left=H last=h"),
        (more, "alarm", "evidence=I"),
        (more, "input", f"samples={past_samples(model) + (model.rate_hz + 1) // 2}h"),
        (model.levels, "input", "stuck_lag=H"),
        (model.levels, "alarm", "warning_frames=H suspect_left=H blind_frames=H"),
        (model.levels, "alarm", "owed_frames=B put_off_steps=B sensitivity=h"),
        (model.format4, "alarm", "weak_frames=H last_score=I"),
        (model.sides, "relative", side * len(model.sides)),
        (model.levels, "baseline", "earlier_levels=8h earlier_age=H"),
        (model.levels, "rhythm", "shares=38H likeness=h steady_peak=h"),
        (relative, "relative", f"later_means={later_means}i"),
        (model.format4, "muscle", "tally=H"),
        (model.format4, "rhythm", "excess=38h height=h sharpness=h new_peak=h jump=h spread=h"),
        (model.format4, "muscle", "quiet=i age=H"),
        (model.format4, "rhythm", "usual=38h usual_age=H"),
        (relative, "baseline", "levels=8i age=H above=H below=H spare=2x"),
        (relative, "relative", f"means={first_means}i lines=4I amplitudes=4I samples=128h"),
        (relative, "rhythm", "bands=6h total=h spare=2x peak_share=h peak_bin=h"),
        (relative, "relative", "before=3h oldest=H frames=H rhythm_age=H"),
        (True, "state", "checksum=I"),
    ]


def state_fields(model: ModelData) -> list[Field]:
    fields, offset = [], 0
    for is_there, stage, listed in _groups(model):
        for name, count, code in re.findall(r"(\w+)=(\d*)(\w)", listed) if is_there else ():
            if code != "x" and count != "0":
                fields.append(Field(stage, name, offset, code, int(count or 1)))
            offset += struct.calcsize(f"<{count}{code}")
    return fields
