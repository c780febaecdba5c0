"""An estimate of current and battery life, from cycle counts and a board's profile."""

from dataclasses import dataclass
from pathlib import Path

from edge.common.config import ranged, read_toml, updated
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines, table


@dataclass(frozen=True)
class Figure:
    value: float = ranged(-1.0, 0, 1e9)
    source: str = ""


@dataclass(frozen=True)
class Profile:
    clock_mhz: Figure = Figure()
    supply_v: Figure = Figure()
    run_ma: Figure = Figure()
    sleep_ma: Figure = Figure()
    wake_up_us: Figure = Figure()
    front_end_mw: Figure = Figure()
    battery_mah: Figure = Figure()


def read_profile(path: Path) -> Profile:
    profile = updated(Profile(), read_toml(path), str(path))
    for name, figure in vars(profile).items():
        if figure.value < 0 or (figure.value == 0 and name in ("clock_mhz", "supply_v", "run_ma")):
            raise EdgeError(f"{path} lacks a value for {name}. Add [{name}] with value and source.")
    return profile


@dataclass(frozen=True, kw_only=True)
class Estimate(Result):
    board: str
    is_estimate: bool = True
    mean_current_ma: float
    split_ma: dict[str, float]
    battery_life_h: float
    inference_ms: float
    energy_per_inference_uj: float
    awake_fraction: float
    gate_open_fraction: float
    profile: Profile

    def __str__(self) -> str:
        total = self.mean_current_ma
        rows = [
            (name.replace("_", " "), f"{1000 * part:,.2f}", f"{part / total:.2%}")
            for name, part in self.split_ma.items()
        ]
        return lines(
            f"An estimate for {self.board}, not a measurement, with the gate open"
            f" {self.gate_open_fraction:.1%} of the time.",
            table([("", "uA", "share"), *rows, ("all", f"{1000 * total:,.2f}", "")]),
            f"An inference takes {self.inference_ms:.3g} ms and"
            f" {self.energy_per_inference_uj:,.1f} uJ.",
            f"A battery of {self.profile.battery_mah.value:g} mAh lasts {self.battery_life_h:.4g}"
            " h.",
            "The processor cannot keep up with this model." if self.awake_fraction > 1 else None,
        )


def estimate(
    board: str,
    profile: Profile,
    rate_hz: int,
    shut_cycles_per_s: float,
    inference_cycles: float,
    open_share: float,
) -> Estimate:
    """The processor draws its run current while it works, and its sleep current otherwise."""
    hertz, volts, run_ma = (
        profile.clock_mhz.value * 1e6,
        profile.supply_v.value,
        profile.run_ma.value,
    )
    awake = {
        "always_on_stages": shut_cycles_per_s / hertz,
        "inference": 2 * open_share * inference_cycles / hertz,
        "wake_ups": rate_hz * profile.wake_up_us.value / 1e6,
    }
    split = {name: share * run_ma for name, share in awake.items()}
    split["sleep"] = max(1 - sum(awake.values()), 0) * profile.sleep_ma.value
    split["front_end"] = profile.front_end_mw.value / volts
    return Estimate(
        board=board,
        mean_current_ma=sum(split.values()),
        split_ma=split,
        battery_life_h=profile.battery_mah.value / sum(split.values()),
        inference_ms=1e3 * inference_cycles / hertz,
        energy_per_inference_uj=1e3 * run_ma * volts * inference_cycles / hertz,
        awake_fraction=sum(awake.values()),
        gate_open_fraction=open_share,
        profile=profile,
    )
