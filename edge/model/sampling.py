"""How a model's front end samples, and changing the model for another.

The message of an error goes on from the model's name.
"""

import math
from dataclasses import dataclass, replace

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.model.format import SLOW_UNITS_PER_UV, Extension, Kind, ModelData, Resampler
from edge.model.resampling import (
    LEAST_MUSCLE_RATE_HZ,
    MAINS_HZ,
    PAST_MARGIN,
    muscle_resampler,
    slow_resampler,
    slow_taps,
    wide_resampler,
    wide_taps,
)

LEAST_RATE_HZ, MOST_RATE_HZ = 100, 2000
HEADROOM = 1.15
"""With the input stage, the working range also holds the EEG that rides on the largest hum."""

_USUAL_RANGE_UV = 5000
_COARSEST_UV, _LEAST_ADC_RANGE_UV = 10, 200


@dataclass(frozen=True)
class Sampling:
    rate_hz: int
    picovolts_per_count: int
    adc_bits: int

    @property
    def uv_per_count(self) -> float:
        return self.picovolts_per_count / 1e6

    def __str__(self) -> str:
        return f"{self.rate_hz} Hz, {self.uv_per_count:g} uV a count and {self.adc_bits} bits"


def sampling_of(model: ModelData) -> Sampling:
    return Sampling(model.rate_hz, model.picovolts_per_count, model.adc_bits)


def highpass_step(highpass_hz: float, rate_hz: int) -> float:
    """The share of each output that joins the offset, for a first-order Butterworth pole."""
    tangent = math.tan(math.pi * highpass_hz / rate_hz)
    return 2 * tangent / (1 + tangent)


def narrow_shift(uv_per_count: float, range_uv: float, most: int) -> int:
    """The bits to drop from each count, so that 16 hold the range."""
    return min(max(math.ceil(math.log2(range_uv / uv_per_count / 32768)), 0), most)


def offset_gain(step: float, shift: int) -> int:
    gain = round(step * (1 << 13 + shift))
    if gain > 65535:
        raise EdgeError(
            "cannot take counts this fine with a high-pass this quick, at this rate. Lower"
            " signal.highpass_hz, or shift the counts right before they are pushed."
        )
    return gain


def _unit_uv(model: ModelData) -> float:
    return model.uv_per_count * (1 << model.narrow_shift)


def _step(model: ModelData) -> float:
    return model.offset_gain / (1 << (13 + model.narrow_shift))


def input_stage(model: ModelData, wide_rate_hz: int) -> Extension:
    """For the model's front end. The wide-band stages keep the unit of `unit_log_q8`."""
    rate_hz, unit_uv = model.rate_hz, _unit_uv(model)
    if unit_uv > 100:
        raise EdgeError(
            f"cannot find EEG in steps of {unit_uv:g} uV. Check the microvolts in a count, and"
            " signal.range_uv."
        )
    same_unit = round(256 * math.log2(unit_uv)) == model.unit_log_q8
    resamples = bool(wide_rate_hz) and not (rate_hz == wide_rate_hz and same_unit)
    taps = slow_taps(rate_hz)
    if resamples and rate_hz != wide_rate_hz:
        taps = max(taps, wide_taps(rate_hz, wide_rate_hz))
    past, wide = PAST_MARGIN + taps, Resampler()
    level = 1 - _step(model) / 2  # takes out the slight gain that offset removal has
    if resamples:
        gain = unit_uv / 2 ** (model.unit_log_q8 / 256)
        wide = wide_resampler(rate_hz, wide_rate_hz, past, gain)
    hum50, hum60 = (round(8192 * (1 + 2 * math.cos(2 * math.pi * f / rate_hz))) for f in MAINS_HZ)
    slow = slow_resampler(rate_hz, past, unit_uv * SLOW_UNITS_PER_UV * level)
    return Extension(wide_rate_hz, slow, wide, (hum50, hum60), max(round(256 * unit_uv), 1))


def muscle_band(model: ModelData) -> Resampler:
    """For a model that has its input stage."""
    assert model.extension
    past = PAST_MARGIN + model.extension.slow.taps
    band = muscle_resampler(model.rate_hz, past, _unit_uv(model) * SLOW_UNITS_PER_UV)
    if not band.taps:
        warn(
            f"{model.rate_hz} samples a second lack the band of muscle, so only the trees can warn,"
            f" and they miss many convulsions. Sample at {LEAST_MUSCLE_RATE_HZ} Hz or more."
        )
    return band


def _refuse_unfit(wanted: Sampling) -> None:
    if not LEAST_RATE_HZ <= wanted.rate_hz <= MOST_RATE_HZ:
        raise EdgeError(
            f"cannot run at {wanted.rate_hz} Hz. Below {LEAST_RATE_HZ} Hz mains hum folds into the"
            f" EEG; above {MOST_RATE_HZ:,} Hz, decimate before pushing."
        )
    if not 8 <= wanted.adc_bits <= 24:
        raise EdgeError(
            f"cannot take {wanted.adc_bits} bits. Give 8 to 24, and shift wider counts right."
        )
    if not 0.001 <= wanted.uv_per_count <= _COARSEST_UV:
        raise EdgeError(
            f"cannot take {wanted.uv_per_count:g} uV a count. Give 0.001 to {_COARSEST_UV}, at the"
            " electrodes, after all gain: quiet EEG is lost in coarser steps."
        )
    range_uv = wanted.uv_per_count * 2 ** (wanted.adc_bits - 1)
    if range_uv < _LEAST_ADC_RANGE_UV:
        raise EdgeError(
            f"cannot work within {range_uv:.3g} uV, the whole range of {wanted.adc_bits} bits at"
            f" {wanted.uv_per_count:g} uV a count: a seizure would rail. Check both figures."
        )


def _rescaled(model: ModelData, wanted: Sampling, range_uv: float, most_shift: int) -> ModelData:
    step = _step(model)
    highpass_hz = math.atan(step / (2 - step)) * model.rate_hz / math.pi
    shift = narrow_shift(wanted.uv_per_count, range_uv, most_shift)
    return replace(
        model,
        rate_hz=wanted.rate_hz,
        picovolts_per_count=wanted.picovolts_per_count,
        adc_bits=wanted.adc_bits,
        narrow_shift=shift,
        offset_gain=offset_gain(highpass_step(highpass_hz, wanted.rate_hz), shift),
        flat_counts=min(round(model.flat_counts * model.uv_per_count / wanted.uv_per_count), 65535),
    )


def _adapt_format_1(model: ModelData, wanted: Sampling) -> ModelData:
    """It has no resampler, so only the logarithms that turn its units into microvolts can move."""
    if wanted.rate_hz != model.rate_hz:
        raise EdgeError(
            f"is of format 1, which has no resampler, so it runs only at {model.rate_hz} Hz. Train"
            " it again with this release, or keep that rate."
        )
    result = _rescaled(model, wanted, _unit_uv(model) * 32768 * 0.7, 6)
    octaves = math.log2(_unit_uv(result) / _unit_uv(model))
    if model.classifier == Kind.NETWORK and abs(octaves) > 0.01:
        raise EdgeError(
            "is a network of format 1, which reads samples as they come, so its scale can change"
            " only by a power of two. Train it again with this release."
        )
    if abs(octaves) > 0.01:
        warn("the curve of a format 1 model moves with its unit. Check it with `edge evaluate`.")
    return replace(
        result,
        unit_log_q8=model.unit_log_q8 + round(256 * octaves),
        spectrum_log_q8=model.spectrum_log_q8 + round(512 * octaves) if model.band_bins else 0,
    )


def adapted(model: ModelData, wanted: Sampling) -> ModelData:
    """The same classifier, gate and alarm behind another front end."""
    if wanted == sampling_of(model):
        return model
    _refuse_unfit(wanted)
    if model.extension is None:
        return _adapt_format_1(model, wanted)
    highest_hz = max((end for _, end in model.band_bins), default=0) / model.fft_length
    highest_hz *= model.wide_rate_hz
    needed_hz = min(model.wide_rate_hz, model.rate_hz, 2 * highest_hz)
    if wanted.rate_hz < 0.95 * needed_hz:  # from 256 to 250 Hz, only a band's very edge is lost
        warn(
            f"the model reads bands up to {highest_hz:.0f} Hz, and {wanted.rate_hz} samples a"
            " second hold less than that. Check it with `edge evaluate`."
        )
    # The range that was asked for in training lay between half and all of what 16 bits held.
    range_uv = max(_USUAL_RANGE_UV * HEADROOM, _unit_uv(model) * 32768 / 2)
    result = _rescaled(model, wanted, range_uv, 7)
    stage = input_stage(result, model.wide_rate_hz)
    result = result.extended(
        slow=stage.slow, wide=stage.wide, hum_q13=stage.hum_q13, unit_q8=stage.unit_q8
    )
    if result.format4 is None:
        return result
    return replace(result, format4=replace(result.format4, muscle=muscle_band(result)))
