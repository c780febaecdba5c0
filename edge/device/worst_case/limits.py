"""Budgets, for `edge bench` to check and `edge train` to fit."""

from dataclasses import dataclass

from edge.device.processor.bench import bench_model
from edge.device.processor.costs import Bench
from edge.device.processor.linking import link_model
from edge.device.processor.program import Program
from edge.device.processor.toolchain import Build
from edge.device.worst_case.worst import dearest_frames, with_worst_cases
from edge.native.runtime import Model, memory_bytes


@dataclass(frozen=True)
class Limits:
    """Flash, RAM with the stack, and cycles in the worst frame."""

    build: Build
    flash: int | None = None
    ram: int | None = None
    cycles: int | None = None

    def broken_by(self, cost: Bench) -> list[str]:
        """What is not known breaks its limit."""
        stack = cost.stack_bytes
        found = (
            ("flash", cost.flash_bytes, self.flash, "bytes"),
            ("RAM with the stack", stack and cost.ram_bytes + stack, self.ram, "bytes"),
            ("the worst frame", cost.worst_frame_cycles, self.cycles, "cycles"),
        )
        return [
            f"{what} takes {used:,} {unit}, over the limit of {limit:,}"
            if used is not None
            else f"{what} is not known, so it cannot be held to {limit:,} {unit}"
            for what, used, limit, unit in found
            if limit is not None and (used is None or used > limit)
        ]

    def excess(self, model: Model) -> str | None:
        build, cost = self.build, bench_model(model, self.build)
        if self.cycles is not None:
            program = Program(build.cpu.name, link_model(model, build), build.cpu, [], model)
            cost = with_worst_cases(cost, dearest_frames(program), all_calls=False)
        return "; ".join(self.broken_by(cost)) or None

    def spare_ram(self, model: Model) -> int | None:
        """A kilobyte is kept back for the stack."""
        return None if self.ram is None else self.ram - memory_bytes(model) - 1024
