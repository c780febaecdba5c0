"""A board's profile, and an estimate of current and battery life from it and from cycle counts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from edge.common.config import ranged, read_toml, updated
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines, table


@dataclass(frozen=True)
class Figure:
    value: float = ranged(-1.0, 0, 1e9)
    source: str = ""
    basis: Literal["", "data sheet", "second-hand", "assumed"] = ""


@dataclass(frozen=True)
class Currents:
    """In milliamperes, each while it is on, for an estimate from a run. `run_ma` and `sleep_ma` are
    then the processor's alone."""

    run_with_dc_dc: Figure = Figure()
    crystal: Figure = Figure()
    crystal_start: Figure = Figure()
    timer: Figure = Figure()
    uart: Figure = Figure()
    pin_channel: Figure = Figure()
    adc: Figure = Figure()
    erratum_246: Figure = Figure()
    radio: Figure = Figure()
    radio_with_dc_dc: Figure = Figure()


@dataclass(frozen=True)
class Profile:
    clock_mhz: Figure = Figure()
    supply_v: Figure = Figure()
    run_ma: Figure = Figure()
    sleep_ma: Figure = Figure()
    wake_up_us: Figure = Figure()
    front_end_mw: Figure = Figure()
    battery_mah: Figure = Figure()
    max30003_ma: Figure = Figure(
        0.101,
        "At 1.8 V, with its logic, from Maxim's data sheet 19-8558, through a linear regulator.",
        "data sheet",
    )
    max30003_clock_ma: Figure = Figure(
        0.001, "Assumed: a micropower oscillator for FCLK, and the regulator's own draw.", "assumed"
    )
    max30003_breakout_ma: Figure = Figure(
        0.059,
        "What ProtoCentral's breakout adds: 55 uA for its AP2112K, and 4 for its TXB0108.",
        "second-hand",
    )
    currents: Currents = Currents()

    @property
    def has_currents(self) -> bool:
        return self.currents != Currents()

    def front_end_ma(self, name: str) -> dict[str, Figure]:
        if name == "max30003":
            return {"front_end": self.max30003_ma, "front_end_clock": self.max30003_clock_ma}
        milliwatts = self.front_end_mw
        return {"front_end": replace(milliwatts, value=milliwatts.value / self.supply_v.value)}


def read_profile(path: Path) -> Profile:
    profile = updated(Profile(), read_toml(path), str(path))
    figures = {name: each for name, each in vars(profile).items() if isinstance(each, Figure)}
    if profile.has_currents:
        figures |= {f"currents.{name}": each for name, each in vars(profile.currents).items()}
    for name, figure in figures.items():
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
    basis: dict[str, str]
    """Of the current behind each part of the split, where the profile says."""
    emulated_s: float | None = None
    """How long the firmware was run for it. None if it comes from the library's cycles alone."""

    def _with_breakout(self) -> str | None:
        if "front_end_clock" not in self.split_ma:
            return None
        total = self.mean_current_ma + self.profile.max30003_breakout_ma.value
        return (
            f"That is for the bare chips. With ProtoCentral's breakout it is {1000 * total:,.0f}"
            f" uA, and {self.profile.battery_mah.value / total / 24:.1f} days."
        )

    def __str__(self) -> str:
        total = self.mean_current_ma
        rows = [
            (name.replace("_", " "), f"{1000 * part:,.2f}", f"{part / total:.2%}", self.basis[name])
            for name, part in self.split_ma.items()
            if part
        ]
        method = "It comes from the library's cycles, and the profile's figure for sleep."
        if self.emulated_s:
            method = (
                f"It comes from {self.emulated_s:.0f} s of the firmware in the emulator, asleep for"
                f" {1 - self.awake_fraction:.2%} of them."
            )
        return lines(
            f"An estimate for {self.board}, not a measurement, with the gate open"
            f" {self.gate_open_fraction:.1%} of the time.",
            method,
            table(
                [("", "uA", "share", "its current"), *rows, ("all", f"{1000 * total:,.2f}", "", "")]
            ),
            f"An inference takes {self.inference_ms:.3g} ms and"
            f" {self.energy_per_inference_uj:,.1f} uJ.",
            f"A battery of {self.profile.battery_mah.value:g} mAh lasts {self.battery_life_h:.4g}"
            f" h, or {self.battery_life_h / 24:.1f} days.",
            self._with_breakout(),
            "The processor cannot keep up with this model." if self.awake_fraction > 1 else None,
        )


def estimate(
    board: str,
    profile: Profile,
    rate_hz: int,
    shut_cycles_per_s: float,
    inference_cycles: float,
    open_share: float,
    front_end: str = "ads1299",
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
    basis = dict.fromkeys(awake, profile.run_ma.basis) | {"sleep": profile.sleep_ma.basis}
    for name, figure in profile.front_end_ma(front_end).items():
        split[name], basis[name] = figure.value, figure.basis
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
        basis=dict(basis),
    )
