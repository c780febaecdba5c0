"""From settings to the core's integers."""

import math
from dataclasses import asdict, replace
from typing import Any

from edge.common.config import updated
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.model.format import (
    SLOW_UNITS_PER_UV,
    STEPS,
    WINDOWS_S,
    Biquad,
    Family,
    Format4,
    Group,
    Kind,
    Levels,
    ModelData,
)
from edge.model.sampling import (
    HEADROOM,
    highpass_step,
    input_stage,
    muscle_band,
    narrow_shift,
    offset_gain,
)
from edge.model.settings import TREE_CLASSIFIERS, Gate, Labels, Settings, Signal, Task

NOTCH_WIDTH_HZ = 4.0
ONE_Q13 = 8192
MUSCLE_STEP = 1.2


def _q13(*coefficients: float) -> Biquad:
    b0, b1, a1, a2 = (round(value * ONE_Q13) for value in coefficients)
    return b0, b1, a1, a2


def _notch(signal: Signal) -> Biquad:
    if not signal.mains_hz:
        return 0, ONE_Q13, 0, 0  # a delay of one sample
    gain = 1 / (1 + math.tan(math.pi * NOTCH_WIDTH_HZ / signal.wide_rate_hz))
    middle = 2 * gain * math.cos(2 * math.pi * signal.mains_hz / signal.wide_rate_hz)
    return _q13(gain, -middle, middle, 1 - 2 * gain)


def _lowpass(signal: Signal) -> Biquad:
    """Second-order Butterworth. It also takes out the slight gain that offset removal has."""
    k = math.tan(math.pi * signal.lowpass_hz / signal.wide_rate_hz)
    norm = 1 / (1 + math.sqrt(2) * k + k * k)
    b0 = k * k * norm * (1 - highpass_step(signal.highpass_hz, signal.rate_hz) / 2)
    return _q13(b0, 2 * b0, 2 * (1 - k * k) * norm, -(1 - math.sqrt(2) * k + k * k) * norm)


def usable_bands(
    bands: tuple[tuple[float, float], ...], rate_hz: float, quiet: bool = False
) -> list[tuple[float, float]]:
    """A named set of bands is meant to be cut to the rate, so it is cut quietly."""
    kept = []
    for low, high in bands:
        if high > rate_hz / 2 and not quiet:
            fate = "dropped" if low >= rate_hz / 2 else f"cut at {rate_hz / 2:g} Hz"
            warn(f"the band {low:g}-{high:g} Hz goes past half the rate, and is {fate}.")
        band = (low, min(high, rate_hz / 2))
        if low < rate_hz / 2 and band not in kept:
            kept.append(band)
    return kept


def band_bins(band: tuple[float, float], rate_hz: float, length: int) -> tuple[int, int]:
    """The bins with low <= f < high. A band that ends at half the rate includes the last bin."""
    first, end = (math.ceil(edge * length / rate_hz - 1e-9) for edge in band)
    end = length // 2 + 1 if band[1] >= rate_hz / 2 else end
    if first >= end:
        raise EdgeError(
            f"The band {band[0]:g}-{band[1]:g} Hz falls between two bins of the spectrum. "
            "Make each of features.bands at least 1 Hz wide."
        )
    return first, end


def _with_windows(model: ModelData, settings: Settings, unit_uv: float) -> ModelData:
    rate, length, features = model.wide_rate_hz, model.fft_length, settings.features
    bands = usable_bands(features.bands_hz, rate, quiet=isinstance(features.bands, str))
    wanted = Group.HJORTH | Group.HIGUCHI | Group.SHAPE
    if bands:
        wanted |= Group.SPECTRUM
    groups = tuple(int(wanted) if window in features.windows_s else 0 for window in WINDOWS_S)
    model = replace(model, groups=groups, history_frames=history_needed(groups))
    if not bands or not any(groups):
        return model
    # A spectrum sum is |X|^2 (2^15 * 2 / length)^2 / 2^10; power is 2 |X|^2 / (length sum w^2).
    per_sum = 2 / (length * 3 * rate / 8) * (length / 2**16) ** 2 * 2**10 * unit_uv**2
    return replace(
        model,
        spectrum_log_q8=round(256 * math.log2(per_sum)),
        band_bins=tuple(dict.fromkeys(band_bins(band, rate, length) for band in bands)),
        hann=tuple(round(32768 * math.sin(math.pi * i / rate) ** 2) for i in range(rate // 2 + 1)),
    )


def history_needed(groups: tuple[int, ...]) -> int:
    return 4 if groups[1] else 2 if any(groups) else 1


def min_outliers(gate: Gate) -> int:
    """The fewest outliers whose share of the window is above DF."""
    return math.floor(gate.df * (gate.tw + 1) + 1e-9) + 1


def _format4(model: ModelData, settings: Settings) -> Format4:
    """Each step of sensitivity asks a sixth less of the muscle's rise, and of its length."""
    muscle, shares = settings.muscle, [MUSCLE_STEP**-step for step in STEPS]
    return Format4(
        muscle=muscle_band(model),
        rise_q8=tuple(round(256 * math.log2(muscle.rise * share)) for share in shares),
        loud_frames=tuple(round(2 * muscle.lasting_s * share) for share in shares),
        least_q8=round(256 * math.log2(muscle.least_uv * SLOW_UNITS_PER_UV)),
        weak_frames=round(2 * settings.alarm.weak_evidence_s),
    )


def design(settings: Settings) -> ModelData:
    """A model with no classifier yet: every open frame is a hit."""
    try:
        model = _bare(settings)
    except EdgeError as error:
        raise EdgeError(f"A model {error}") from None
    if settings.feature_set == "relative":
        if settings.two_levels:
            model = replace(model, levels=Levels(), format4=_format4(model, settings))
        return model.extended(relative=1, rise_q8=round(256 * math.log2(settings.gate.rise)))
    if settings.feature_set == "all" and settings.training.classifier in TREE_CLASSIFIERS:
        return _with_windows(model, settings, model.uv_per_count * 2**model.narrow_shift)
    return model


def _bare(settings: Settings) -> ModelData:
    signal, gate, alarm = settings.signal, settings.gate, settings.alarm
    picovolts = round(signal.uv_per_count * 1e6)
    if signal.input_stage:
        shift = narrow_shift(picovolts / 1e6, signal.range_uv * HEADROOM, 7)
    else:
        shift = narrow_shift(picovolts / 1e6, signal.range_uv, 6)
    unit_uv = picovolts / 1e6 * 2**shift
    if unit_uv * 32768 < signal.range_uv:
        warn(f"counts this fine give a working range of only {unit_uv * 32768:.0f} uV.")
    detect = settings.training.task == "detect"
    gap_frames = round(2 * alarm.fill_gaps_s) if detect else 0
    model = ModelData(
        picovolts_per_count=picovolts,
        score_scale=1,
        threshold=0,
        notch=_notch(signal),
        lowpass=_lowpass(signal),
        unit_log_q8=round(256 * math.log2(unit_uv)),
        spectrum_log_q8=0,
        rate_hz=signal.rate_hz,
        adc_bits=signal.adc_bits,
        narrow_shift=shift,
        offset_gain=offset_gain(highpass_step(signal.highpass_hz, signal.rate_hz), shift),
        flat_counts=round(signal.flat_uv * 1e6 / picovolts),
        curve_frames=gate.curve_frames,
        always_open=int(gate.always_open),
        skip=gate.skip,
        tw=gate.tw,
        dfm_percent=round(100 * gate.dfm),
        mr_permille=round(1000 * gate.mr),
        min_outliers=min_outliers(gate),
        block_frames=gate.block_frames,
        block_count=gate.baseline_frames // gate.block_frames,
        history_frames=1,
        groups=(0, 0, 0, 0),
        classifier=Kind.GATE,
        alarm_frames=alarm.frames or 10,
        leak=alarm.leak or alarm.frames or 10,
        min_frames=round(2 * settings.drop_events_s) if detect else 0,
        gap_frames=gap_frames,
        warning_frames=gap_frames + 1 if detect else round(2 * alarm.warning_s),
        notes={"task": settings.training.task, "labels": asdict(settings.labels)},
    )
    if signal.input_stage:
        stage = input_stage(model, 0 if settings.family == Family.RELATIVE else signal.wide_rate_hz)
        model = replace(model, extension=stage)
    return model


def scoring_rules(model: ModelData) -> tuple[Task, Labels]:
    """The task and the labelling that a model was made for."""
    labels: Any = model.notes.get("labels")
    task: Task = "detect" if model.notes.get("task") == "detect" else "predict"
    return task, updated(Labels(), labels if isinstance(labels, dict) else {}, "the model's notes")
