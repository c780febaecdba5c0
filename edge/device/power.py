"""An estimate of current and battery life, from cycle counts and a board's profile."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.common.config import ranged, read_toml, updated
from edge.common.errors import EdgeError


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


def estimate(
    profile: Profile,
    rate_hz: int,
    shut_cycles_per_s: float,
    inference_cycles: float,
    open_share: float,
) -> dict[str, Any]:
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
    return {
        "is_estimate": True,
        "mean_current_ma": sum(split.values()),
        "split_ma": split,
        "battery_life_h": profile.battery_mah.value / sum(split.values()),
        "inference_ms": 1e3 * inference_cycles / hertz,
        "energy_per_inference_uj": 1e3 * run_ma * volts * inference_cycles / hertz,
        "awake_fraction": sum(awake.values()),
        "gate_open_fraction": open_share,
        "profile": {name: vars(figure) for name, figure in vars(profile).items()},
    }
