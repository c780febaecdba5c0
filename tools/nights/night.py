"""One night, from the electrodes to the verdict, and the story of it."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from edge.common.arrays import Floats
from nights.carer import listen
from nights.eeg import night_eeg
from nights.emulated import Emulated
from nights.plan import Plan
from nights.promises import Verdict, judge
from nights.wearable import Wearable
from nights.wearing import wear


@dataclass(frozen=True)
class Night:
    plan: Plan
    verdict: Verdict
    story: list[str]
    most_instructions: dict[str, int]
    """In one call of each name. Only the emulator counts them."""


def run_night(
    plan: Plan, kind: Callable[[Path, Floats], Wearable], built: Path, data: Path | None = None
) -> Night:
    """`built` is the folder that its `build` was given, and `data` that of the test data."""
    wearable = kind(built, microvolts := night_eeg(plan, data))
    with tempfile.TemporaryDirectory() as home:
        worn = wear(wearable, plan, Path(home))
        told = listen(worn.packets, plan)
        verdict = judge(plan, microvolts, worn, told, Path(home))
    events = [(float(onset_s), "a seizure begins") for onset_s in plan.onsets_s]
    events += [(fault.start_s, f"fault: {fault}") for fault in plan.faults]
    events += [(time_s, f"wearable: {reason}") for time_s, reason in worn.restarts]
    events += [(change.time_s, f"carer: {change}") for change in told.changes]
    events += [(time_s, f"BROKEN, promise {n}: {how}") for n, time_s, how in verdict.broken]
    story = [f"{time_s:8.1f} s  {what}" for time_s, what in sorted(events)]
    return Night(
        plan, verdict, story, wearable.calls.most if isinstance(wearable, Emulated) else {}
    )
