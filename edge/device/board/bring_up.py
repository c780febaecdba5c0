"""A first test of a board's front end, on its own square wave and with shorted inputs."""

import time
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines
from edge.device.board.remote import NO_SAMPLE, RESET_REASONS, Device, Health
from edge.device.front_ends import front_end_named

SQUARE_WAVE, SHORTED = 1, 2
_SECONDS, _PATIENCE_S = 3, 30
_STEP_SAMPLES = 6
"""Within which a step of the wave has passed the chip's filters."""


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
        health = self.health
        chip = front_end_named(health.front_end).description(self.channels)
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


def bring_up(device: Device) -> BringUp:
    if (facts := device.facts()) is None:
        raise EdgeError(
            f"The firmware on {device.link.name} is from release 1.0, which cannot test its front"
            " end. Flash firmware from this release."
        )
    reason = RESET_REASONS[min(facts.reset_reason, len(RESET_REASONS) - 1)]
    health, front_end = device.health(), device.front_end()
    expected, faults = front_end.bring_up_limits(device.status.picovolts_per_count), []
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
        channels=front_end.channels(facts.id_register),
        electrodes=facts.electrodes,
        square_wave_uv=size_uv,
        square_wave_hz=hertz,
        noise_uv=noise_uv,
        lost_samples=lost,
        faults=faults,
        health=health,
    )
