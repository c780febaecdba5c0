"""The classifier's row: what each column is, and leaving out what no tree reads."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from edge.model.design import history_needed
from edge.model.format import WINDOWS_S, Family, Group, ModelData

CURVE_NAMES = (
    "peak1_bin",
    "peak1_height",
    "peak2_bin",
    "peak2_height",
    "valley_bin",
    "valley_height",
)
TREND_NAMES = ("variance", "autocorrelation", "line_length")
RELATIVE_TREND_NAMES = ("amplitude_rise", "peak_share", "line_length_rise")
RHYTHM_BANDS_HZ = ((1, 3), (3, 5), (5, 8), (8, 13), (13, 20), (20, 30))
RELATIVE_MEASURES = (
    "line_length_rise",
    "amplitude_rise",
    *(f"rise_{low}-{high}Hz" for low, high in RHYTHM_BANDS_HZ),
    *(f"share_{low}-{high}Hz" for low, high in RHYTHM_BANDS_HZ),
    "peak_share",
    "peak_frequency",
    "line_length_change",
    "amplitude_change",
    "peak_frequency_change",
)
STEADINESS_MEASURES = ("likeness", "steady_peak", "line_length_surge")
NOVELTY_MEASURES = (
    "mean_rise",
    "new_peak_height",
    "new_peak_rise",
    "new_peak_sharpness",
    "new_peak_jump",
    "shape_change",
)
MEANS_S = (1, 4, 32)
GROUP_NAMES = {
    Group.HJORTH: ("activity", "mobility", "complexity", "derivative_variance"),
    Group.HIGUCHI: ("higuchi",),
    Group.SHAPE: ("skewness", "kurtosis"),
}


@dataclass(frozen=True)
class Column:
    name: str
    window: int | None = None
    """Its place in WINDOWS_S, for a window feature."""
    group: int = 0


def relative_measures(model: ModelData) -> tuple[str, ...]:
    if not model.has_relative:
        return ()
    if model.format4:  # each band's rise is then over the mean of all six
        kept = (f"extra_{name}" if name.startswith("rise_") else name for name in RELATIVE_MEASURES)
        return (*kept, *STEADINESS_MEASURES, *NOVELTY_MEASURES)
    return RELATIVE_MEASURES + STEADINESS_MEASURES if model.levels else RELATIVE_MEASURES


def columns(model: ModelData) -> list[Column]:
    measures = relative_measures(model) + model.sides
    found = [Column(f"{name}_mean{s}s") for name in measures for s in MEANS_S]
    if model.family == Family.RELATIVE:
        return found
    found += [Column(f"{name}[-{lag}]") for lag in range(model.tw + 1) for name in CURVE_NAMES]
    found += [Column(f"trend_{name}") for name in TREND_NAMES]
    last = model.fft_length // 2
    bin_hz = model.wide_rate_hz / model.fft_length
    edges = [[min(index, last) * bin_hz for index in band] for band in model.band_bins]
    spectrum = [f"{kind}_{a:.3g}-{b:.3g}Hz" for a, b in edges for kind in ("power", "share")]
    for window, groups in enumerate(model.groups):
        for group, names in (*GROUP_NAMES.items(), (Group.SPECTRUM, spectrum)):
            if groups & group:
                found += [Column(f"{name}_{WINDOWS_S[window]}s", window, group) for name in names]
    return found


def prune(model: ModelData, used: Collection[int]) -> tuple[ModelData, dict[int, int]]:
    """The model with only the feature groups that hold `used` columns, and where those move to."""
    before = columns(model)
    groups = [0] * len(WINDOWS_S)
    for column in (before[index] for index in used):
        if column.window is not None:
            groups[column.window] |= int(column.group)
    kept = [i for i, c in enumerate(before) if c.window is None or groups[c.window] & c.group]
    model = replace(model, groups=tuple(groups), history_frames=history_needed(tuple(groups)))
    if not any(group & Group.SPECTRUM for group in groups):
        model = replace(model, band_bins=(), hann=(), spectrum_log_q8=0)
    return model, {old: new for new, old in enumerate(kept)}
