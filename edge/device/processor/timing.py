"""Decoding instructions, and their cycles by the cores' published timings.

These are estimates: memory has no wait states, and nothing interrupts. The M0, M0+ and M4 follow
Arm's technical reference manuals, with the single-cycle multiplier. Arm publishes no such table for
the M33 and the M7, so they take the M4's; the M7 can issue two instructions at once, and will do
better. RISC-V fixes no timing, so rv32imc takes that of lowRISC's two-stage Ibex.
"""

import re
from functools import cache
from typing import Any

from edge.device.processor.toolchain import Cpu

_RISCV = {r"(c\.)?[ls][bhw]u?(sp)?": 2, "mul": 3, "mulh.*": 4, "(div|rem)u?": 38}
_TABLE_BRANCH_CYCLES = 4  # and the refill


def taken_branch_extra(cpu: Cpu) -> int:
    return 1 if cpu.name == "cortex-m0plus" else 2


@cache
def _decoder(is_arm: bool) -> Any:
    import capstone  # only here, since it cannot be loaded beside a sanitizer

    if is_arm:
        return capstone.Cs(
            capstone.CS_ARCH_ARM,
            capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS | capstone.CS_MODE_V8,
        )
    return capstone.Cs(capstone.CS_ARCH_RISCV, capstone.CS_MODE_RISCV32 | capstone.CS_MODE_RISCVC)


def decode(cpu: Cpu, code: bytes, address: int) -> list[tuple[int, int, str, str]]:
    """Each instruction's address, size, name and operands."""
    return list(_decoder(cpu.is_arm).disasm_lite(code, address))


def _is_single_load(name: str) -> bool:
    return name.startswith("ldr") and not name.startswith("ldrd")


def _thumb2_cycles(name: str, operands: str, previous: tuple[str, str]) -> int:
    if name.startswith(("tbb", "tbh")):
        return _TABLE_BRANCH_CYCLES
    if name.startswith(("ldrd", "strd")):
        return 3
    if not name.startswith(("ldr", "str")):
        return 7 if name.startswith(("udiv", "sdiv")) else 1  # a division takes 2 to 12
    registers = re.findall(r"\b[a-z]+\d*\b", operands.partition("[")[2].replace("lsl", ""))
    if name.startswith("str") and len(registers) == 1:
        return 1  # with an immediate offset, the write overlaps what follows
    # It overlaps the load before it, unless its address needs what that one loads.
    loaded = previous[1].partition(",")[0]
    return 1 if _is_single_load(previous[0]) and loaded not in registers else 2


def cycles(cpu: Cpu, name: str, operands: str, previous: tuple[str, str] = ("", "")) -> int:
    """Without the refill after a taken branch. `previous` is the name and operands before."""
    if not cpu.is_arm:
        return next((count for pattern, count in _RISCV.items() if re.fullmatch(pattern, name)), 1)
    if name.startswith(("push", "pop", "ldm", "stm")):
        return 2 + operands.partition("{")[2].count(",")
    if cpu.name.startswith("cortex-m0"):
        return 2 if name.startswith(("ldr", "str")) or name == "bl" else 1
    return _thumb2_cycles(name, operands, previous)


def block_cycles(cpu: Cpu, instructions: list[tuple[int, int, str, str]]) -> int:
    """Of a straight run, as `decode` gives it."""
    total, previous = 0, ("", "")
    for _, _, name, operands in instructions:
        total, previous = total + cycles(cpu, name, operands, previous), (name, operands)
    return total
