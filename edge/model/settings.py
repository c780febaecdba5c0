"""Everything that can be set, in the units people use. docs/settings.md explains each."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from edge.common.config import ranged, read_toml, updated
from edge.common.errors import EdgeError, suggest
from edge.common.results import attached
from edge.model.format import Family

Task = Literal["predict", "detect"]
ClassifierName = Literal[
    "catboost", "lightgbm", "xgboost", "random-forest", "scikit-learn", "cnn", "rule", "gate"
]
SplitName = Literal["time", "paper", "patient", "forward", "seizure"]
FeatureSet = Literal["relative", "all", "basic", "paper"]

TREE_CLASSIFIERS = ("catboost", "lightgbm", "xgboost", "random-forest", "scikit-learn")
BAND_PRESETS = {
    "intracranial": ((0, 4), (4, 8), (8, 12), (12, 30), (30, 70), (70, 180)),
    "neonatal": ((4, 8), (8, 16), (16, 32), (32, 64)),
}


@dataclass(frozen=True)
class Signal:
    rate_hz: int = ranged(256, 100, 2000)
    uv_per_count: float = ranged(0.022352, 0.001, 4000)  # an ADS1299 at a gain of 24
    adc_bits: int = ranged(24, 8, 24)
    range_uv: float = ranged(5000.0, 100, 1e6)
    highpass_hz: float = ranged(0.5, 0.1, 2)
    lowpass_hz: float = ranged(40.0, 10, 200)
    mains_hz: Literal[0, 50, 60] = 60
    flat_uv: float = ranged(1.0, 0, 50)
    input_stage: bool = True

    @property
    def wide_rate_hz(self) -> int:
        """The wide-band stages run at the front end's rate where they can."""
        return self.rate_hz if 128 <= self.rate_hz <= 512 and self.rate_hz % 2 == 0 else 256


@dataclass(frozen=True)
class Gate:
    always_open: bool = False
    rise: float = ranged(1.5, 1, 16)
    tuning_trials: int | None = ranged(None, 0, 1000)
    skip: int = ranged(0, 0, 15)
    tw: int = ranged(10, 0, 40)
    dfm: float = ranged(3.1, 0, 20)
    mr: float = ranged(0.06, 0, 1)
    df: float = ranged(0.45, 0, 1)
    curve_frames: int = ranged(120, 8, 1000)
    baseline_frames: int = ranged(20000, 1, 32768)
    block_frames: int = ranged(200, 1, 1000)


@dataclass(frozen=True)
class Features:
    set: FeatureSet | None = None
    windows_s: tuple[Literal[1, 2, 10, 60], ...] = (2,)
    bands: Literal["intracranial", "neonatal"] | tuple[tuple[float, float], ...] = "intracranial"
    keep: int | None = ranged(None, 1, 1000)

    @property
    def bands_hz(self) -> tuple[tuple[float, float], ...]:
        return BAND_PRESETS[self.bands] if isinstance(self.bands, str) else self.bands


@dataclass(frozen=True)
class Alarm:
    """What is left unset is chosen on validation data."""

    probability: float | None = ranged(None, 0.0001, 0.9999)
    frames: int | None = ranged(None, 1, 255)
    leak: int | None = ranged(None, 1, 255)
    smoothing_s: float | None = ranged(None, 0, 60)
    max_false_alarms_per_day: float | None = ranged(None, 0.01, 10000)
    max_suspects_per_day: float | None = ranged(None, 0.01, 10000)
    max_time_in_warning: float = ranged(1.0, 0.001, 1)
    warning_s: float = ranged(900.0, 1, 32000)  # prediction
    fill_gaps_s: float = ranged(13.0, 0, 3600)  # detection
    drop_events_s: float | None = ranged(None, 0, 3600)  # detection
    hold_baseline_s: float = ranged(1800.0, 0, 32000)  # two levels
    hold_warning_s: float = ranged(120.0, 0, 32000)  # two levels
    weak_evidence_s: float = ranged(40.0, 0, 32000)  # two levels


@dataclass(frozen=True)
class Muscle:
    """The second path to a warning, of a detector with two levels."""

    rise: float = ranged(5.0, 1, 1000)
    least_uv: float = ranged(14.0, 0.125, 4000)
    lasting_s: float = ranged(16.0, 1, 600)


@dataclass(frozen=True)
class Labels:
    preictal_s: float = ranged(900.0, 1, 86400)
    preictal_gap_s: float = ranged(0.0, 0, 86400)
    postictal_s: float = ranged(600.0, 0, 86400)
    horizon_s: float = ranged(60.0, 0, 32000)
    lead_gap_s: float = ranged(1800.0, 0, 1e6)
    least_eeg_s: float = ranged(300.0, 0, 86400)
    learn_ictal: bool = True


@dataclass(frozen=True)
class Training:
    task: Task = "predict"
    classifier: ClassifierName = "catboost"
    split: SplitName | None = None
    folds: int | None = ranged(None, 2, 1000)
    per_patient: bool = False
    retrain_s: float = ranged(3600.0, 60, 1e7)
    guard_s: float | None = ranged(None, 0, 1e6)
    seed: int = ranged(0, 0, 2**31 - 1)
    trees: int | None = ranged(None, 1, 32767)
    depth: int | None = ranged(None, 1, 16)
    library_defaults: bool = False
    augment: bool = True
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    """The tree library's own."""
    estimator: Any = attached()
    """The user's, which takes the place of ours."""


@dataclass(frozen=True)
class Network:
    architecture: Literal["small", "published"] = "small"
    epochs: int | None = ranged(None, 1, 10000)
    learning_rate: float | None = ranged(None, 1e-7, 1)
    positive_step_s: float | None = ranged(None, 0.5, 600)


@dataclass(frozen=True)
class Settings:
    signal: Signal = Signal()
    gate: Gate = Gate()
    features: Features = Features()
    alarm: Alarm = Alarm()
    muscle: Muscle = Muscle()
    labels: Labels = Labels()
    training: Training = Training()
    network: Network = Network()

    @property
    def wide_band_keys(self) -> list[str]:
        """The settings that have been changed, and that only the wide-band family reads."""
        gate = replace(self.gate, always_open=False, rise=Gate.rise, tuning_trials=None)
        features = replace(self.features, set=None, keep=None)
        tables = {"gate": (gate, Gate()), "features": (features, Features())}
        return [
            f"{table}.{key}"
            for table, (given, usual) in tables.items()
            for key, value in vars(given).items()
            if value != getattr(usual, key)
        ]

    @property
    def suits_relative(self) -> bool:
        learns_trees = self.training.classifier in TREE_CLASSIFIERS
        return self.training.task == "detect" and learns_trees and self.signal.input_stage

    @property
    def feature_set(self) -> FeatureSet:
        """A detector takes the relative features, unless it has settings that only others read."""
        if self.features.set:
            return self.features.set
        return "relative" if self.suits_relative and not self.wide_band_keys else "all"

    @property
    def family(self) -> Family:
        """A predictor may read the relative features, but it has the published gate."""
        is_relative = self.training.task == "detect" and self.feature_set == "relative"
        return Family.RELATIVE if is_relative else Family.WIDE

    @property
    def two_levels(self) -> bool:
        """Such a detector has a suspect and steps of sensitivity, and is of format 4."""
        return self.family == Family.RELATIVE and self.training.classifier in TREE_CLASSIFIERS

    @property
    def suspects_per_day(self) -> float:
        """The budget of false suspects."""
        return self.alarm.max_suspects_per_day or 5 * (self.alarm.max_false_alarms_per_day or 2)

    @property
    def smoothing_s(self) -> float:
        if self.training.classifier in ("rule", "gate"):
            return 0
        if self.alarm.smoothing_s is not None:
            return self.alarm.smoothing_s
        return 3.0 if self.family == Family.RELATIVE else 0

    @property
    def drop_events_s(self) -> float:
        """Smoothed evidence has no short events to drop."""
        if self.alarm.drop_events_s is not None:
            return self.alarm.drop_events_s
        return 0 if self.smoothing_s else 2.0

    @property
    def forest_size(self) -> tuple[int, int]:
        """The number of trees, and their depth."""
        trees, depth = (150, 4) if self.family == Family.RELATIVE else (200, 6)
        return self.training.trees or trees, self.training.depth or depth

    def with_gate(self, **changes: Any) -> "Settings":
        return replace(self, gate=replace(self.gate, **changes))

    def with_features(self, **changes: Any) -> "Settings":
        return replace(self, features=replace(self.features, **changes))

    def with_alarm(self, **changes: Any) -> "Settings":
        return replace(self, alarm=replace(self.alarm, **changes))

    def with_training(self, **changes: Any) -> "Settings":
        return replace(self, training=replace(self.training, **changes))


PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "features": {"set": "paper"},
        "labels": {"lead_gap_s": 0, "least_eeg_s": 0},
        "training": {"split": "paper", "library_defaults": True},
    },
    "cnn-paper": {
        "training": {"classifier": "cnn"},
        "network": {"architecture": "published"},
    },
    "cnn-paper-labels": {
        "alarm": {"warning_s": 2100},
        "labels": {
            "preictal_s": 1800,
            "preictal_gap_s": 300,
            "horizon_s": 300,
            "lead_gap_s": 14400,
            "learn_ictal": False,
        },
        "training": {"per_patient": True},
    },
}


def load_settings(
    config: Path | dict[str, Any] | None = None,
    flags: dict[str, Any] | None = None,
    presets: tuple[str, ...] = (),
    defaults: dict[str, Any] | None = None,
    estimator: Any = None,
) -> Settings:
    """The defaults, then the presets, then the file, then the flags."""
    settings = updated(Settings(), defaults or {}, "the defaults")
    for preset in presets:
        if preset not in PRESETS:
            raise EdgeError(f"There is no preset {preset}. {suggest(preset, PRESETS)}")
        settings = updated(settings, PRESETS[preset], f"preset {preset}")
    source = "the command line"
    if config is not None:
        source = str(config) if isinstance(config, Path) else "config"
        settings = updated(
            settings, read_toml(config) if isinstance(config, Path) else config, source
        )
    settings = updated(settings, flags or {}, "the command line")
    settings = settings.with_training(estimator=estimator)
    for holds, complaint in _rules(settings):
        if not holds:
            raise EdgeError(f"{source}: {complaint}")
    return settings


def _rules(settings: Settings) -> list[tuple[bool, str]]:
    signal, gate, bands = settings.signal, settings.gate, settings.features.bands_hz
    training = settings.training
    return [
        (
            training.classifier != "scikit-learn" or training.estimator is not None,
            "choose random-forest, or give edge.train an estimator of scikit-learn in Python.",
        ),
        (
            training.estimator is None or not (training.trees or training.depth),
            "your classifier has its own size. Leave out training.trees and training.depth.",
        ),
        (
            training.classifier in TREE_CLASSIFIERS or not training.parameters,
            f"{training.classifier} has no trees. Leave out [training.parameters].",
        ),
        (
            signal.input_stage or signal.rate_hz == signal.wide_rate_hz,
            "without signal.input_stage, make signal.rate_hz even, and 128 to 512.",
        ),
        (
            signal.input_stage
            or not (settings.feature_set == "relative" or settings.alarm.smoothing_s),
            "the relative features and alarm.smoothing_s need signal.input_stage. Leave it on.",
        ),
        (
            settings.feature_set != "relative" or training.classifier not in ("cnn", "rule"),
            f"{training.classifier} does not read the relative features. Leave out --features.",
        ),
        (
            not (settings.alarm.probability and settings.alarm.max_false_alarms_per_day),
            "a budget of false alarms sets the threshold. Leave out alarm.probability.",
        ),
        (
            settings.two_levels or not settings.alarm.max_suspects_per_day,
            "only a detector on the relative features has suspects. Leave out their budget.",
        ),
        (
            settings.suspects_per_day >= (settings.alarm.max_false_alarms_per_day or 0),
            "every warning is a suspect too. Give suspects a budget at least as large as theirs.",
        ),
        (
            not training.folds
            or (training.split in (None, "patient") and not training.per_patient),
            "--folds splits by person. Leave out --split and --per-patient.",
        ),
        (
            signal.lowpass_hz <= 0.45 * signal.wide_rate_hz,
            (
                f"make signal.lowpass_hz at most {0.45 * signal.wide_rate_hz:g}, to stay below half"
                " the rate."
            ),
        ),
        (
            gate.baseline_frames % gate.block_frames == 0,
            "make gate.baseline_frames a multiple of gate.block_frames.",
        ),
        (
            len(bands) <= 12
            and len(set(bands)) == len(bands)
            and all(0 <= low < high for low, high in bands),
            "make features.bands at most 12 different pairs of [low, high] in Hz.",
        ),
        (
            settings.labels.horizon_s < settings.alarm.warning_s or training.task == "detect",
            "no warning could span the horizon. Make alarm.warning_s longer than labels.horizon_s.",
        ),
        (
            not (training.per_patient and training.split == "patient"),
            (
                "a patient who is left out has no model of their own. Choose --per-patient or "
                "--split patient, not both."
            ),
        ),
    ]
