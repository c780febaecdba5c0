"""Adding the worst cases to what `bench` has measured."""

from collections.abc import Iterator
from dataclasses import replace

from edge.common.arrays import Counts
from edge.common.console import say
from edge.device.conformance.trial import Differs, Trial
from edge.device.processor.costs import Bench
from edge.device.processor.counter import STAGES
from edge.device.processor.machine import Fault
from edge.device.processor.program import Program
from edge.device.worst_case import wearable
from edge.device.worst_case.core_calls import run_core_calls
from edge.device.worst_case.device_calls import can_go_back, can_raise_events, run_device_calls
from edge.device.worst_case.frames import Frames
from edge.device.worst_case.tally import Tally

_MOST_FOR_A_DEVICE = 2_000_000
"""Instructions in a frame. The device runtime is tried for a thousand frames."""


def dearest_frames(program: Program, counts: Counts | None = None) -> Frames:
    """`counts` are of the user's recording. They come last, so the search is always the same."""
    say("Searching for the worst case.")
    frames = Frames(Tally(program))
    frames.explore()
    if counts is not None:
        frames.play(frames.start, counts, "from your recording")
    return frames


def _what_the_device_lacked(frames: Frames) -> Iterator[str]:
    machine = frames.machine
    if not can_go_back(frames):
        yield "With no edge_restore, edge_device_run was not given the worst frames."
    if machine.has("edge_device_record_events") and not can_raise_events(frames):
        yield "Nothing made this model warn, so the calls' figures lack the recorder's work."
    if machine.program.is_merged and not machine.has("edge_device_record_events"):
        yield wearable.MAY_BE_HIDDEN


def _other_calls(frames: Frames) -> list[str]:
    """Gives caveats."""
    machine, t = frames.machine, Trial(frames.core.model, frames.core)
    try:
        run_core_calls(frames, t)
        if not all(map(machine.has, wearable.CALLS)):
            return []
        if frames.dearest()[0].cost.instructions > _MOST_FOR_A_DEVICE:
            return ["With so slow a classifier, the calls of edge_device.h were not measured."]
        run_device_calls(frames, t)
    except Differs as differs:
        raise Fault(
            f"In {machine.name}, {differs.first.stage} gave a wrong result. Run `edge verify`."
        ) from None
    return list(_what_the_device_lacked(frames))


def with_worst_cases(cost: Bench, frames: Frames, all_calls: bool = True) -> Bench:
    caveats = _other_calls(frames) if all_calls else []
    if names := ", ".join(frames.uncounted):
        caveats.append(f"The emulator cannot run {names}, so these counts lack them.")
    by_gate = dict(cost.frames)
    for name, usual in cost.frames.items():
        found = [each.cost for each in frames.dearest() if each.is_open == (name == "open")]
        by_gate[name] = replace(
            usual,
            worst_instructions=max(
                [each.instructions for each in found], default=usual.worst_instructions
            ),
            worst_cycles=max([each.cycles for each in found], default=usual.worst_cycles),
        )
    worst = dict(zip(STAGES, frames.machine.stages["edge_push"].T.tolist(), strict=True))
    stages = cost.stages and {
        name: replace(
            stage,
            instructions_worst=max(worst[name][0], stage.instructions_open),
            cycles_worst=max(worst[name][1], stage.cycles_open),
        )
        for name, stage in cost.stages.items()
    }
    return replace(
        cost,
        frames=by_gate,
        stages=stages,
        worst_calls=frames.machine.worst(),
        uncounted=frames.uncounted,
        caveats=[*cost.caveats, *caveats],
    )
