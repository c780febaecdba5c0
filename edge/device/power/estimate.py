"""An estimate of current and battery life, from a board's profile and from cycle counts."""

from dataclasses import dataclass

from edge.common.results import Result, optional
from edge.common.words import lines, table
from edge.device.front_ends.front_end import Breakout, FrontEnd
from edge.device.profile import Profile


@dataclass(frozen=True, kw_only=True)
class Estimate(Result):
    board: str
    is_estimate: bool = True
    mean_current_ma: float
    split_ma: dict[str, float]
    battery_life_h: float
    inference_ms: float
    energy_per_inference_uj: float
    """These two are for all that an open gate adds, as in `edge bench`."""
    classifier_ms: float | None = optional()
    """The part of that for which the inference pin is high."""
    awake_fraction: float
    gate_open_fraction: float
    profile: Profile
    basis: dict[str, str]
    """Of the current behind each part of the split, where the profile says."""
    emulated_s: float | None = None
    """How long the firmware was run for it. None if it comes from the library's cycles alone."""
    breakout: Breakout | None = optional()

    def _with_breakout(self) -> str | None:
        if self.breakout is None:
            return None
        total = self.mean_current_ma + self.breakout.added_ma
        return (
            f"That is for the bare chips. With {self.breakout.name} it is {1000 * total:,.0f}"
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
    front_end: FrontEnd,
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
    for name, figure in front_end.currents_ma(profile).items():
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
        breakout=front_end.breakout,
    )
