"""The library as it lies in a linked program."""

import io
import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from edge.common.errors import CheckFailed, EdgeError
from edge.compiler.library import CALLS_OF_1_3, KEPT_CALLS
from edge.device.processor.core import without_trees
from edge.device.processor.image import Image
from edge.device.processor.linking import link_model
from edge.device.processor.toolchain import CPUS, Build, Cpu
from edge.model.format import Kind, encode, field_offset
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import Model, data_of, model_from

_DEVICE_CALLS = ("edge_device_start", "edge_device_run", "edge_device_serve", "edge_device_on_byte")
_DEVICE_TABLE = (*_DEVICE_CALLS, "edge_open", "edge_inspect")
"""In the order of kept_for_verify, in setup.c."""
_WEARABLE_CALLS = ("edge_device_advertise", "edge_device_record_events", "edge_device_press")
_CALLS = {*KEPT_CALLS, *_DEVICE_TABLE, *_WEARABLE_CALLS}
_CALLS |= {"edge_device_is_watching", "edge_model_self_test"}
_ARM_CPUS = {10: "m3", 11: "m0plus", 12: "m0plus", 13: "m4", 16: "m33", 17: "m33", 21: "m33"}
"""By Tag_CPU_arch, of Arm's addenda to its ABI."""
_ARM_V8_1_M = 21
_EMULATED_RISCV = "[imafdc]|zi(csr|fencei|cntr|hpm)|zmmul|za(amo|lrsc)|zc[afd]"


@dataclass(frozen=True)
class Program:
    name: str
    image: Image
    """Of _CALLS, its `addresses` have those that can be called."""
    cpu: Cpu
    extensions: list[str]
    """Of the instruction set, that it was built for and the emulator lacks."""
    model: Model
    """As the program holds it, which may be adapted to its front end."""

    @property
    def is_stripped(self) -> bool:
        return not any(each.source_name == "end_frame" for each in self.image.functions)

    @property
    def has_offset_table(self) -> bool:
        """Position-independent code may find it by a register that the start-up sets."""
        return "_GLOBAL_OFFSET_TABLE_" in self.image.addresses

    @property
    def is_merged(self) -> bool:
        """As by LTO, after which the library's code may lie anywhere."""
        return not any(each.file.startswith("pipeline.") for each in self.image.functions)


def _arm_tags(parsed: ELFFile) -> dict[str, Any]:
    if parsed["e_machine"] != "EM_ARM" or not (
        tags := parsed.get_section_by_name(".ARM.attributes")
    ):
        return {}
    groups = (group for vendor in tags.iter_subsections() for group in vendor.iter_subsubsections())
    return {each.tag: each.value for group in groups for each in group.iter_attributes()}


def _cpu_of(parsed: ELFFile, path: Path) -> Cpu:
    if parsed.elfclass == 32 and parsed.little_endian and parsed["e_machine"] == "EM_RISCV":
        return CPUS["rv32imc"]
    tags = _arm_tags(parsed)
    if (
        not parsed.little_endian
        or parsed["e_machine"] != "EM_ARM"
        or tags.get("TAG_CPU_ARCH_PROFILE", ord("M")) != ord("M")
    ):
        raise EdgeError(f"{path} is not for a Cortex-M or RV32. Give the program for your board.")
    named = str(tags.get("TAG_CPU_NAME", "")).lower().replace("_", "-")
    return CPUS.get(named) or CPUS[f"cortex-{_ARM_CPUS.get(tags.get('TAG_CPU_ARCH', 0), 'm33')}"]


def _extensions(parsed: ELFFile) -> list[str]:
    if tags := parsed.get_section_by_name(".riscv.attributes"):
        names = re.findall(r"_([a-z]\w*?)\d+p\d+", tags.data().decode("latin-1"))
        return [name.title() for name in names if not re.fullmatch(_EMULATED_RISCV, name)]
    return ["Armv8.1-M"] if _arm_tags(parsed).get("TAG_CPU_ARCH") == _ARM_V8_1_M else []


def _calls(image: Image, model_id: int) -> dict[str, int]:
    """A static function is never taken by its name: a compiler may have changed its arguments."""
    exported = {s.name: s.address for s in image.functions if not s.is_local}
    found = {name: exported[name] for name in _CALLS & exported.keys() if "_model_" not in name}
    found.pop("edge_compiled_score", None)
    for symbol in exported:
        if match := re.fullmatch(rf"edge_(\w+)_open_{model_id:08x}", symbol):
            own = {
                "edge_model_open": symbol,
                "edge_model_self_test": f"edge_{match[1]}_self_test",
                "edge_compiled_score": "edge_compiled_score"
                + f"_{match[1]}" * (match[1] != "model"),
            }
            found |= {call: exported[name] for call, name in own.items() if name in exported}
    owner = struct.pack("<I", model_id)
    for mark, names in (
        (b"EDGECALL" + owner, KEPT_CALLS[:CALLS_OF_1_3]),
        (b"EDGEKEPT" + owner, KEPT_CALLS),
        (b"EDGEDEVC", _DEVICE_TABLE),
    ):
        for at in image.find(re.escape(mark) + b".{%d}" % (4 * len(names))):
            table = struct.unpack(f"<{len(names)}I", image.read(at + len(mark), 4 * len(names)))
            found |= {name: word & ~1 for name, word in zip(names, table, strict=True) if word}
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


def _check_bytes(image: Image, model: Model, path: Path) -> None:
    """Its checksum would not tell of a change that was made on purpose."""
    forms = without_trees(model), encode(replace(data_of(model), notes={}), model.id)
    if not any(form in data for form in forms for _, data in image.contents):
        raise CheckFailed(
            f"In {path} the model's bytes have been changed. Compile it again, and link again."
        )


def read_program(path: Path, model: Model) -> Program:
    elf = path.read_bytes()
    try:
        parsed = ELFFile(io.BytesIO(elf))
        cpu, image = _cpu_of(parsed, path), Image(elf, as_flashed=False)
    except (ELFError, ValueError, OverflowError, struct.error) as error:
        raise EdgeError(
            f"{path} is no whole ELF file ({error}). Give what your linker wrote."
        ) from None
    if parsed["e_type"] != "ET_EXEC":
        raise EdgeError(f"{path} has not been linked to its addresses. Give the whole program.")
    model = _as_held(model, _held_models(image), path)
    calls = _calls(image, model.id)
    if not calls.keys() >= {"edge_model_open", "edge_push", "edge_frame"}:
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
    _check_bytes(image, model, path)
    image.addresses = {n: a for n, a in image.addresses.items() if n not in _CALLS} | calls
    return Program(str(path), image, cpu, _extensions(parsed), model)


def build_program(
    model: Model, build: Build, with_device: bool, more: Sequence[str] = ()
) -> Program:
    """One that has every call of edge.h."""
    calls = [*KEPT_CALLS, *(_DEVICE_CALLS + _WEARABLE_CALLS) * with_device, *more]
    if (data_of(model).classifier, build.optimize) != (Kind.TREES, "speed"):
        calls.remove("edge_compiled_score")
    image = link_model(model, build, calls)
    extensions = _extensions(ELFFile(io.BytesIO(image.elf)))
    return Program(build.cpu.name, image, build.cpu, extensions, model)
