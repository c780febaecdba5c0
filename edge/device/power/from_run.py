"""An estimate of current from the firmware itself: how long each thing is on, in the emulator."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Bools
from edge.common.console import progress
from edge.common.errors import EdgeError
from edge.device.chips.running import RunningBoard
from edge.device.front_ends.front_end import FrontEnd
from edge.device.power.estimate import Estimate
from edge.device.profile import Figure, Profile
from edge.model.frames import FRAME_S

SETTLING_S, MEASURED_S = 40, 120
"""The first is for the baseline, and is not counted."""
_WAKE_UP_S = 3e-6
"""From sleep to the first instruction, by Nordic's Product Specification."""
_SWITCHED = ("crystal", "crystal_start", "timer", "uart", "pin_channel", "adc", "erratum_246")


@dataclass(frozen=True)
class Run:
    seconds: float
    on_s: defaultdict[str, float]
    inferences: int
    has_dc_dc: bool


def typical_start_s(is_open: Bools) -> float:
    """Of the stretch of a recording in which the gate is open most nearly as often as in all."""
    settling, measured = round(SETTLING_S / FRAME_S), round(MEASURED_S / FRAME_S)
    if len(is_open) <= settling + measured:
        return 0
    sums = np.cumsum(is_open[settling - 1 :])
    shares = (sums[measured:] - sums[:-measured]) / measured
    return int(np.argmin(np.abs(shares - is_open.mean()))) * FRAME_S


def measure(board: RunningBoard, cycle_margin: float = 0, seconds: int = MEASURED_S) -> Run:
    """From now on."""
    chip = board.chip
    board.count_cycles(cycle_margin)
    start_s, before, wake_ups = chip.now_s, chip.loads.seconds(chip.now_s), board.wake_ups
    restarts = len(board.restarts)
    chip.changes.clear()
    for _ in progress(range(seconds), seconds, "seconds emulated"):
        board.run(1)
    if len(board.restarts) > restarts:
        raise EdgeError("The firmware restarted in the emulator. Check it with `edge firmware`.")
    on_s = chip.loads.seconds(chip.now_s)
    for name in on_s:
        on_s[name] -= before[name]
    on_s["interrupts"] += _WAKE_UP_S * (board.wake_ups - wake_ups)
    inferences = sum(pin == "inference" and high for _, pin, high in chip.changes)
    return Run(chip.now_s - start_s, on_s, inferences, bool(chip.values.get("POWER.DCDCEN")))


def estimate_from(
    run: Run,
    board: str,
    profile: Profile,
    front_end: FrontEnd,
    inference_cycles: int = 0,
    open_share: float | None = None,
) -> Estimate:
    """The pin times only the classifier, so an inference's cycles are those of `edge bench`.
    Without `open_share`, the gate is open as often as in the run."""
    on_s, currents = run.on_s, profile.currents
    running = currents.run_with_dc_dc if run.has_dc_dc else profile.run_ma
    sending = currents.radio_with_dc_dc if run.has_dc_dc else currents.radio
    classifier_s = on_s["inference pin"] / max(run.inferences, 1)
    each_s = inference_cycles / (profile.clock_mhz.value * 1e6) or classifier_s
    if open_share is None:
        open_share = min(run.inferences * FRAME_S / run.seconds, 1)
    inference_s = each_s * open_share * run.seconds / FRAME_S
    main_s = on_s["main loop"] - each_s * run.inferences + inference_s
    awake_s = main_s + on_s["interrupts"]
    loads: dict[str, tuple[float, Figure]] = {
        "always_on_stages": (main_s - inference_s - on_s["waiting"], running),
        "inference": (inference_s, running),
        "wake_ups": (on_s["interrupts"], running),
        "waiting_for_radio_and_adc": (on_s["waiting"], running),
        "sleep": (run.seconds - awake_s, profile.sleep_ma),
        "radio": (on_s["radio"], sending),
    }
    loads |= {name: (on_s[name], getattr(currents, name)) for name in _SWITCHED}
    loads |= {name: (run.seconds, each) for name, each in front_end.currents_ma(profile).items()}
    split = {name: seconds / run.seconds * each.value for name, (seconds, each) in loads.items()}
    return Estimate(
        board=board,
        mean_current_ma=sum(split.values()),
        split_ma=split,
        battery_life_h=profile.battery_mah.value / sum(split.values()),
        inference_ms=1e3 * each_s,
        energy_per_inference_uj=1e3 * running.value * profile.supply_v.value * each_s,
        awake_fraction=awake_s / run.seconds,
        classifier_ms=1e3 * classifier_s,
        gate_open_fraction=open_share,
        profile=profile,
        basis={name: figure.basis for name, (_, figure) in loads.items()},
        emulated_s=run.seconds,
        breakout=front_end.breakout,
    )
