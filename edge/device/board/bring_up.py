"""A first test of a board's front end, on its own square wave and with shorted inputs."""

import time
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines
from edge.device.board.remote import NO_SAMPLE, RESET_REASONS, Device, Facts, Health, Status

SQUARE_WAVE, SHORTED = 1, 2
_SECONDS, _PATIENCE_S = 3, 30
_STEP_SAMPLES = 6
"""Within which a step of the wave has passed the chip's filters."""


@dataclass(frozen=True)
class _Expected:
    wave_uv: float
    wave_tolerance: float
    wave_hz: float
    settling_s: float
    """Of its filters, after the input is switched."""
    most_noise_uv: float
    usual_noise: str
    for_losses: str
    for_size: str
    for_rate: str
    """These three say what to check."""


@dataclass(frozen=True)
class BringUp(Result):
    board: str
    last_reset: str
    channels: int
    electrodes: int
    square_wave_uv: float
    square_wave_hz: float
    noise_uv: float
    lost_samples: int
    faults: list[str]
    health: Health

    def __str__(self) -> str:
        health, chip = self.health, f"An ADS1299 with {self.channels} channels"
        if health.front_end == "max30003":
            chip = "A MAX30003"
        return lines(
            f"{self.board}, last started by {self.last_reset}.",
            f"The battery is {health.battery}, at {health.battery_mv:,} mV. On a kit that USB"
            " powers, that is the kit's own supply, and not the cell."
            if health.battery_mv
            else None,
            f"Its radio's address is {health.radio_address}." if health.radio_address else None,
            f"{chip} answers, set up for {self.electrodes} electrodes.",
            f"Square wave: {self.square_wave_uv:.0f} uV from peak to peak at"
            f" {self.square_wave_hz:.2f} Hz.",
            f"Shorted inputs: {self.noise_uv:.2f} uV of noise.",
            *(self.faults or ["The front end works."]),
        )


def _microvolts(device: Device, input: int, settling_s: float) -> Floats:
    """NaN for a lost sample."""
    status = device.test_front_end(input)
    if not status.live:
        raise EdgeError(f"On {device.link.name}, {device.front_end_fault()}.")
    wanted, deadline = device.read_live(0)[0], time.monotonic() + _PATIENCE_S
    counts: list[int] = []
    unsettled = round(settling_s * status.rate_hz)
    while len(counts) < unsettled + _SECONDS * status.rate_hz and time.monotonic() < deadline:
        first, more, _, _ = device.read_live(wanted)
        counts, wanted = counts + more.tolist(), first + len(more)
        if not len(more):
            time.sleep(0.05)
    values = np.array(counts[unsettled:], float)
    return np.where(values == NO_SAMPLE, np.nan, values * status.picovolts_per_count / 1e6)


def _square_wave(values: Floats, rate_hz: int) -> tuple[float, float]:
    """Its size and its frequency, from its steps, since a high-pass makes the rest of it droop."""
    values = values[~np.isnan(values)]
    steps = np.abs(values[_STEP_SAMPLES:] - values[:-_STEP_SAMPLES])
    if not steps.any():
        return 0, 0
    in_step = steps > steps.max() / 2
    starts = np.flatnonzero(in_step[1:] & ~in_step[:-1]) + 1
    if len(starts) < 2:
        return 0, 0
    size = np.median([steps[start : start + _STEP_SAMPLES].max() for start in starts])
    return float(size), rate_hz / 2 / float(np.diff(starts).mean())


def _expected(front_end: str, facts: Facts, status: Status) -> _Expected:
    if front_end == "max30003":
        return _Expected(
            wave_uv=1000,
            wave_tolerance=0.1,
            wave_hz=32000 / 2**15,
            settling_s=5,  # the high-pass keeps its charge, and takes up to 0.6 s for each 63%
            most_noise_uv=2,
            for_losses="INTB, SDO and SCLK",
            for_size="AVDD, and the capacitors on VREF and between CAPP and CAPN",
            for_rate="FCLK",
            usual_noise="0.6 uV",
        )
    return _Expected(
        wave_uv=2 * 4.5e6 / 2400,
        wave_tolerance=0.05,
        wave_hz=facts.ads_clock_hz / 2**21,
        settling_s=0.25,
        most_noise_uv=status.picovolts_per_count / 22_352,
        for_losses="DRDY, DOUT and SCLK, and that START is low",
        for_size="AVDD and the reference's capacitors",
        for_rate="DOUT and SCLK",
        usual_noise="0.14 uV at a gain of 24",
    )


def bring_up(device: Device) -> BringUp:
    if (facts := device.facts()) is None:
        raise EdgeError(
            f"The firmware on {device.link.name} is from release 1.0, which cannot test its front"
            " end. Flash firmware from this release."
        )
    reason = RESET_REASONS[min(facts.reset_reason, len(RESET_REASONS) - 1)]
    health = device.health()
    expected, faults = _expected(health.front_end, facts, device.status), []
    try:
        square = _microvolts(device, SQUARE_WAVE, expected.settling_s)
        shorted = _microvolts(device, SHORTED, expected.settling_s)
    except EdgeError as error:
        raise EdgeError(
            f"{error} The {device.status.board} was last started by {reason}."
        ) from None
    facts, status = device.facts() or facts, device.start_live()
    size_uv, hertz = _square_wave(square, status.rate_hz)
    lost = int(np.isnan(square).sum() + np.isnan(shorted).sum())
    noise_uv = float(np.nanstd(shorted)) if np.any(~np.isnan(shorted)) else 0.0
    if lost or not len(square):
        faults.append(f"{lost} samples were lost. Check {expected.for_losses}.")
    if abs(size_uv / expected.wave_uv - 1) > expected.wave_tolerance:
        faults.append(
            f"The square wave should be {expected.wave_uv:.0f} uV. Check {expected.for_size}."
        )
    if abs(hertz / expected.wave_hz - 1) > 0.05:
        faults.append(f"It should be at {expected.wave_hz:.2f} Hz. Check {expected.for_rate}.")
    if not 0 < noise_uv <= expected.most_noise_uv:
        faults.append(
            f"The noise should be about {expected.usual_noise}. Check the supplies and the SPI's"
            " wires."
        )
    return BringUp(
        board=status.board,
        last_reset=reason,
        channels=4 + 2 * (facts.ads_id & 3) if health.front_end == "ads1299" else 1,
        electrodes=facts.electrodes,
        square_wave_uv=size_uv,
        square_wave_hz=hertz,
        noise_uv=noise_uv,
        lost_samples=lost,
        faults=faults,
        health=health,
    )
