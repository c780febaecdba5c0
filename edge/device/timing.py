"""Decoding instructions, and their cycles by the cores' published timings.

These are estimates: memory has no wait states, and nothing interrupts. The Cortex figures follow
Arm's technical reference manuals, with the single-cycle multiplier. RISC-V fixes no timing, so
rv32imc takes those of lowRISC's two-stage Ibex.
"""

import re
from functools import cache
from typing import Any

import capstone

from edge.device.toolchain import Cpu

_RISCV = {r"(c\.)?[ls][bhw]u?(sp)?": 2, "mul": 3, "mulh.*": 4, "(div|rem)u?": 38}
TAKEN_BRANCH_EXTRA = {"cortex-m0": 2, "cortex-m0plus": 1, "cortex-m4": 2, "rv32imc": 2}


@cache
def _decoder(is_arm: bool) -> Any:
    if is_arm:
        return capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    return capstone.Cs(capstone.CS_ARCH_RISCV, capstone.CS_MODE_RISCV32 | capstone.CS_MODE_RISCVC)


def decode(cpu: Cpu, code: bytes, address: int) -> list[tuple[int, int, str, str]]:
    """Each instruction's address, size, name and operands."""
    return list(_decoder(cpu.is_arm).disasm_lite(code, address))


def cycles(cpu: Cpu, name: str, operands: str, previous: str) -> int:
    """Without the refill after a taken branch."""
    if not cpu.is_arm:
        return next((count for pattern, count in _RISCV.items() if re.fullmatch(pattern, name)), 1)
    if name.startswith(("push", "pop", "ldm", "stm")):
        return 2 + operands.partition("{")[2].count(",")
    if cpu.name != "cortex-m4":
        return 2 if name.startswith(("ldr", "str")) or name == "bl" else 1
    if name.startswith(("ldrd", "strd")):
        return 3
    if name.startswith(("ldr", "str")):  # neighbouring single loads and stores overlap
        return 1 if previous.startswith("ldr") and not previous.startswith("ldrd") else 2
    return 7 if name.startswith(("udiv", "sdiv")) else 1  # a division takes 2 to 12
