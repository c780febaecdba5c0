"""The library as it lies in a user's own linked program. None of their start-up code is run."""

import io
import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import unicorn
from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from unicorn import arm_const, riscv_const

from edge.common.arrays import Array, Counts
from edge.common.console import say
from edge.common.errors import CheckFailed, EdgeError
from edge.device.processor.emulator import RAM_BYTES, EmulatedCore, Machine
from edge.device.processor.image import Image
from edge.device.processor.toolchain import CPUS, Cpu
from edge.model.format import field_offset
from edge.model.frames import FRAME, GATE_OPEN
from edge.model.sampling import Sampling, adapted
from edge.native.library import status_name
from edge.native.runtime import Model, data_of, model_from

_PAGE, _MOST_INSTRUCTIONS = 0x1000, 300_000_000
_ALLOCATED, _WRITABLE = 2, 1
_CALLS = (
    "edge_model_open",
    "edge_push",
    "edge_frame",
    "edge_row",
    "edge_compiled_score",
    "edge_set_side",
)
"""In the order of the table that edge_model_keep_for_verify leaves."""
_OUR_HOOKS = ("app_on_classifier", "engine_on_inference")
"""Our own firmware moves a pin in these."""
_ARM_CPUS = {10: "m3", 11: "m0plus", 12: "m0plus", 13: "m4", 16: "m33", 17: "m33", 21: "m33"}
"""By Tag_CPU_arch, of Arm's addenda to its ABI."""


@dataclass(frozen=True)
class Program:
    path: Path
    image: Image
    """Its `addresses` have the model's calls, under the names of _CALLS."""
    cpu: Cpu
    sections: list[tuple[int, int, bool]]
    """Each one's address and size, and whether it may be written."""
    model: Model
    """As the program holds it, which may be adapted to its front end."""


def _cpu_of(parsed: ELFFile, path: Path) -> Cpu:
    if parsed.elfclass == 32 and parsed.little_endian and parsed["e_machine"] == "EM_RISCV":
        return CPUS["rv32imc"]
    tags = {}
    if parsed["e_machine"] == "EM_ARM" and (
        section := parsed.get_section_by_name(".ARM.attributes")
    ):
        groups = (
            group for vendor in section.iter_subsections() for group in vendor.iter_subsubsections()
        )
        tags = {each.tag: each.value for group in groups for each in group.iter_attributes()}
    if (
        not parsed.little_endian
        or parsed["e_machine"] != "EM_ARM"
        or tags.get("TAG_CPU_ARCH_PROFILE", ord("M")) != ord("M")
    ):
        raise EdgeError(f"{path} is not for a Cortex-M or RV32. Give the program for your board.")
    named = str(tags.get("TAG_CPU_NAME", "")).lower().replace("_", "-")
    return CPUS.get(named) or CPUS[f"cortex-{_ARM_CPUS.get(tags.get('TAG_CPU_ARCH', 0), 'm33')}"]


def _libraries(image: Image) -> dict[int, dict[str, int]]:
    """For the id of each model, the addresses of those of _CALLS that can be called."""
    found = {}
    exported = {s.name: s.address for s in image.symbols if s.is_function and not s.is_local}
    for symbol, address in exported.items():
        if match := re.fullmatch(r"edge_(\w+)_open_([0-9a-f]{8})", symbol):
            score = "edge_compiled_score" + f"_{match[1]}" * (match[1] != "model")
            own = exported | {
                "edge_model_open": address,
                "edge_compiled_score": exported.get(score, 0),
            }
            found[int(match[2], 16)] = {name: own[name] for name in _CALLS if own.get(name)}
    for at in image.find(b"EDGECALL.{28}"):
        model_id, *addresses = struct.unpack("<7I", image.read(at + 8, 28))
        found[model_id] = {name: a & ~1 for name, a in zip(_CALLS, addresses, strict=True) if a}
    return found


def _held_models(image: Image) -> dict[int, Sampling]:
    """By their own headers, which every build leaves."""
    found = {}
    for at in image.find(b"EDGE[\x01-\x09]\0.{98}"):
        head = image.read(at, 104)
        rate_hz, bits = struct.unpack_from("<2H", head, field_offset("rate_hz"))
        model_id, _, picovolts = struct.unpack_from("<3I", head, 12)
        found[model_id] = Sampling(rate_hz, picovolts, bits)
    return found


def _as_held(model: Model, held: dict[int, Sampling], path: Path) -> Model:
    if model.id in held:
        return model
    for model_id, sampling in held.items():
        with suppress(EdgeError):
            if (other := model_from(adapted(data_of(model), sampling))).id == model_id:
                say(f"{path} holds this model adapted to {sampling}.")
                return other
    if not held:
        raise EdgeError(
            f"{path} holds no model of seizure-edge. Link the library that `edge compile` wrote,"
            " and call edge_model_open."
        )
    raise CheckFailed(
        f"{path} holds another model (id {' and '.join(f'{each:08x}' for each in held)}, not"
        f" {model.id:08x}). Compile this one into its library, and link again."
    )


def read_program(path: Path, model: Model) -> Program:
    elf = path.read_bytes()
    try:
        parsed = ELFFile(io.BytesIO(elf))
        cpu, image = _cpu_of(parsed, path), Image(elf, as_flashed=False)
        placed = [s for s in parsed.iter_sections() if s["sh_flags"] & _ALLOCATED and s["sh_size"]]
    except (ELFError, ValueError, OverflowError, struct.error) as error:
        raise EdgeError(
            f"{path} is no whole ELF file ({error}). Give what your linker wrote."
        ) from None
    if parsed["e_type"] != "ET_EXEC":
        raise EdgeError(f"{path} has not been linked to its addresses. Give the whole program.")
    model = _as_held(model, _held_models(image), path)
    calls = _libraries(image).get(model.id, {})
    if not calls.keys() >= set(_CALLS[:3]):
        raise EdgeError(
            f"{path} is stripped, or LTO has inlined the library's calls. Add this line to main,"
            " and build again: edge_model_keep_for_verify(); With --name, that takes the place of"
            " model."
        )
    if data_of(model).sides and "edge_set_side" not in calls:
        raise EdgeError(
            f"{path} never calls edge_set_side, or LTO has inlined it. Call it, or add this line to"
            " main: edge_model_keep_for_verify();"
        )
    image.addresses = {n: a for n, a in image.addresses.items() if n not in _CALLS} | calls
    sections = [(s["sh_addr"], s["sh_size"], bool(s["sh_flags"] & _WRITABLE)) for s in placed]
    return Program(path, image, cpu, sections, model)


class _ProgramMachine(Machine):
    def __init__(self, program: Program) -> None:
        self.program = program
        super().__init__(program.image, program.cpu)

    def _load(self) -> None:
        """Our own RAM goes where the program has nothing."""
        pages: dict[int, int] = {}
        for address, size, is_writable in self.program.sections:
            allowed = (
                unicorn.UC_PROT_ALL if is_writable else unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
            )
            for page in range(address // _PAGE, (address + min(size, RAM_BYTES) - 1) // _PAGE + 1):
                pages[page] = pages.get(page, 0) | allowed
        mapped: list[list[int]] = []
        for page, allowed in sorted(pages.items()):
            if mapped and mapped[-1][1:] == [page, allowed]:
                mapped[-1][1] += 1
            else:
                mapped.append([page, page + 1, allowed])
        for first, end, allowed in mapped:
            self.uc.mem_map(first * _PAGE, (end - first) * _PAGE, allowed)
        used = {page * _PAGE // (2 * RAM_BYTES) for page in pages}
        self.ram = (
            2
            * RAM_BYTES
            * next(area for area in (*range(9, 16), *range(24, 40)) if area not in used)
        )
        self.return_address = self.ram + RAM_BYTES
        self.uc.mem_map(self.return_address, _PAGE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        addresses = self.image.addresses
        for address, data in self.image.contents:
            self.write(address, data)
        if self.cpu.is_arm:
            for hook in addresses.keys() & _OUR_HOOKS:
                self.write(addresses[hook], b"\x70\x47")  # bx lr
        else:
            self.uc.reg_write(riscv_const.UC_RISCV_REG_GP, addresses.get("__global_pointer$", 0))
            self.uc.reg_write(riscv_const.UC_RISCV_REG_MSTATUS, 1 << 13)  # floating point on

    def _run(self, function: str, start: int) -> None:
        counter = arm_const.UC_ARM_REG_PC if self.cpu.is_arm else riscv_const.UC_RISCV_REG_PC
        what = "never returned"
        try:
            self.uc.emu_start(start, self.return_address, count=_MOST_INSTRUCTIONS)
            if self.uc.reg_read(counter) == self.return_address:
                return
        except unicorn.UcError as error:
            what = f"left the program, or faulted ({error})"
        raise CheckFailed(
            f"In {self.program.path}, {function} {what}, at {self.uc.reg_read(counter):#x}. It is"
            " run with no start-up and no peripheral, so it must call nothing that needs them,"
            " such as a memcpy in ROM or a hook that moves a pin."
        )


class ProgramCore(EmulatedCore):
    def __init__(self, program: Program) -> None:
        self.program = program
        self._open(program.model, _ProgramMachine(program))
        self.has_rows = "edge_row" in program.image.addresses

    def _refusal(self, status: int) -> EdgeError:
        return CheckFailed(
            f"In {self.program.path} the model does not open: {status_name(status)}. Its bytes or"
            " its library have been changed. Compile it again, and link again."
        )

    def push(self, counts: Counts) -> tuple[Array, Array]:
        """By the public calls. The rows are zeros where the linker has dropped edge_row."""
        machine, records, rows = self.machine, b"", b""
        machine.write(self.samples, counts.astype("<i4").tobytes())
        at = 0
        while at < len(counts):
            used = machine.call("edge_push", self.edge, self.samples + 4 * at, len(counts) - at)
            frame = machine.call("edge_frame", self.edge)
            if used <= 0 or (frame and not 0 < frame - self.edge < self.memory_bytes):
                raise self._refusal(-10)
            at += used
            records += machine.read(frame, FRAME.itemsize) if frame else b""
            if frame and records[-1] & GATE_OPEN:
                row = (
                    machine.call("edge_row", self.edge, self._rows) if self.has_rows else self._rows
                )
                rows += machine.read(row, 2 * self.width)
        return np.frombuffer(records, FRAME), np.frombuffer(rows, "<i2").reshape(-1, self.width)

    def scores(self, rows: Array) -> Array | None:
        """Of the program's generated trees. None if it has tables, which their checksum covers."""
        if "edge_compiled_score" not in self.program.image.addresses:
            return None
        found = []
        for row in rows.astype("<i2"):
            self.machine.write(self.samples, row.tobytes())
            found.append(self.machine.call("edge_compiled_score", self.samples, 0))
        return np.array(found)
