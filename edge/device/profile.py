"""A board's power.toml: what each of its parts draws, and where each figure comes from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from edge.common.config import ranged, read_toml, updated
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.results import attached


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
class Charges:
    """For the library's share in a user's own build. A charge is in microcoulombs."""

    page_bytes: Figure = Figure()
    write_bytes: Figure = Figure()
    write_uc: Figure = Figure()
    """Of so many bytes."""
    erase_uc: Figure = Figure()
    """Of a page."""
    packet_uc: Figure = Figure()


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
    cycle_margin: Figure = Figure(0.0, "None is given, so memory has no wait states.", "assumed")
    currents: Currents = Currents()
    charges: Charges = attached(Charges())

    @property
    def has_currents(self) -> bool:
        return self.currents != Currents()


def read_profile(path: Path) -> Profile:
    profile = updated(Profile(), read_toml(path), str(path))
    figures = {name: each for name, each in vars(profile).items() if isinstance(each, Figure)}
    if profile.has_currents:
        figures |= {f"currents.{name}": each for name, each in vars(profile.currents).items()}
    for name, figure in figures.items():
        if figure.value < 0 or (figure.value == 0 and name in ("clock_mhz", "supply_v", "run_ma")):
            raise EdgeError(f"{path} lacks a value for {name}. Add [{name}] with value and source.")
    return profile


def cycle_margin_of(path: Path) -> float:
    margin = read_profile(path).cycle_margin
    if margin == Profile().cycle_margin:
        warn(f"{path} has no [cycle_margin], so nothing is added to the cycles for wait states.")
    return margin.value
