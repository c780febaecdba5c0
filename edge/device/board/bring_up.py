"""A first test of a board's front end, on the ADS1299's own square wave and with shorted inputs."""

import time
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines
from edge.device.board.remote import FRONT_END_FAULTS, NO_SAMPLE, RESET_REASONS, Device

SQUARE_WAVE, SHORTED = 1, 2
SQUARE_WAVE_UV = 2 * 4.5e6 / 2400
"""From peak to peak."""
MOST_NOISE_UV = 1.0
"""At a gain of 24, where the data sheet has 0.14 uV."""
_SECONDS, _PATIENCE_S = 3, 30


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

    def __str__(self) -> str:
        return lines(
            f"{self.board}, last started by {self.last_reset}.",
            f"An ADS1299 with {self.channels} channels answers, set up for {self.electrodes}"
            " electrodes.",
            f"Square wave: {self.square_wave_uv:.0f} uV from peak to peak at"
            f" {self.square_wave_hz:.2f} Hz.",
            f"Shorted inputs: {self.noise_uv:.2f} uV of noise.",
            *(self.faults or ["The front end works."]),
        )


def _microvolts(device: Device, input: int) -> Floats:
    """NaN for a lost sample."""
    status = device.test_front_end(input)
    if not status.live:
        cause = FRONT_END_FAULTS.get(status.front_end, "its front end did not start")
        raise EdgeError(f"On {device.link.name}, {cause}.")
    wanted, deadline = device.read_live(0)[0], time.monotonic() + _PATIENCE_S
    counts: list[int] = []
    while len(counts) < _SECONDS * status.rate_hz and time.monotonic() < deadline:
        first, more, _, _ = device.read_live(wanted)
        counts, wanted = counts + more.tolist(), first + len(more)
        if not len(more):
            time.sleep(0.05)
    values = np.array([NO_SAMPLE, *counts], float)[1 + len(counts) // 12 :]  # the filter settles
    return np.where(values == NO_SAMPLE, np.nan, values * status.picovolts_per_count / 1e6)


def _square_wave(values: Floats, rate_hz: int) -> tuple[float, float]:
    """Its size and its frequency."""
    if not len(values := values[~np.isnan(values)]):
        return 0, 0
    low, high = np.quantile(values, [0.2, 0.8]).tolist()
    edges = np.flatnonzero(np.diff(values > (low + high) / 2))
    return high - low, rate_hz / 2 / float(np.diff(edges).mean()) if len(edges) > 1 else 0


def bring_up(device: Device) -> BringUp:
    if (facts := device.facts()) is None:
        raise EdgeError(
            f"The firmware on {device.link.name} is from release 1.0, which cannot test its front"
            " end. Flash firmware from this release."
        )
    reason = RESET_REASONS[min(facts.reset_reason, len(RESET_REASONS) - 1)]
    try:
        square, shorted = _microvolts(device, SQUARE_WAVE), _microvolts(device, SHORTED)
    except EdgeError as error:
        raise EdgeError(
            f"{error} The {device.status.board} was last started by {reason}."
        ) from None
    facts, status = device.facts() or facts, device.start_live()
    size_uv, hertz = _square_wave(square, status.rate_hz)
    lost = int(np.isnan(square).sum() + np.isnan(shorted).sum())
    noise_uv = float(np.nanstd(shorted)) if np.any(~np.isnan(shorted)) else 0.0
    faults = []
    if lost or not len(square):
        faults.append(
            f"{lost} samples were lost. Check DRDY, DOUT and SCLK, and that START is low."
        )
    if abs(size_uv / SQUARE_WAVE_UV - 1) > 0.05:
        faults.append(
            f"The square wave should be {SQUARE_WAVE_UV:.0f} uV. Check AVDD and the reference's"
            " capacitors."
        )
    if abs(hertz * 2**21 / facts.ads_clock_hz - 1) > 0.05:
        faults.append(f"It should be at {facts.ads_clock_hz / 2**21:.2f} Hz. Check DOUT and SCLK.")
    if not 0 < noise_uv <= MOST_NOISE_UV * status.picovolts_per_count / 22_352:
        faults.append(
            "The noise should be about 0.14 uV at a gain of 24. Check the supplies and the SPI's"
            " wires."
        )
    channels = 4 + 2 * (facts.ads_id & 3)
    return BringUp(
        status.board, reason, channels, facts.electrodes, size_uv, hertz, noise_uv, lost, faults
    )
