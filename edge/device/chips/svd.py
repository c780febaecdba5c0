"""A chip's registers, from the vendor's SVD file that pyOCD installs."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from edge.common.errors import import_extra


@dataclass(frozen=True)
class Register:
    name: str
    """Such as SPI0.CONFIG, SPI0.PSELSCK or GPIOTE.CONFIG0."""
    reset_value: int
    fields: dict[str, tuple[int, int]]
    """Each one's lowest bit and width."""
    choices: dict[str, dict[str, int]]
    """For each field, the values that have names."""


@dataclass(frozen=True)
class Description:
    registers: dict[int, Register]
    """By address."""
    interrupts: dict[str, int]


def _number(node: Element, tag: str, default: int = 0) -> int:
    text = node.findtext(tag)
    return default if text is None else int(text, 16 if "x" in text.lower() else 10)


def _register(name: str, node: Element, usual_reset: int) -> Register:
    fields, choices = {}, {}
    for field in node.iter("field"):
        lowest = _number(field, "lsb", _number(field, "bitOffset"))
        width = _number(field, "bitWidth", _number(field, "msb") - lowest + 1)
        fields[key := field.findtext("name", "")] = lowest, width
        named = field.iter("enumeratedValue")
        choices[key] = {value.findtext("name", ""): _number(value, "value") for value in named}
    return Register(name, _number(node, "resetValue", usual_reset), fields, choices)


def _registers(
    parent: Element, prefix: str, base: int, usual_reset: int
) -> Iterator[tuple[int, Register]]:
    for node in parent:
        if node.tag not in ("register", "cluster"):
            continue
        for index in range(_number(node, "dim", 1)):
            name = prefix + node.findtext("name", "").replace("[%s]", str(index))
            address = base + _number(node, "addressOffset") + index * _number(node, "dimIncrement")
            if node.tag == "cluster":
                yield from _registers(node, name, address, usual_reset)
            else:
                yield address, _register(name, node, usual_reset)


@cache
def describe(file: str, peripherals: tuple[str, ...]) -> Description:
    """Only these peripherals, since several can share one address."""
    pyocd = import_extra("pyocd", "flash", "Emulating this board from its chip's SVD file")
    with zipfile.ZipFile(Path(pyocd.__file__).parent / "debug/svd/svd_data.zip") as archive:
        device = fromstring(archive.read(file))
    known = {node.findtext("name"): node for node in device.iter("peripheral")}
    registers: dict[int, Register] = {}
    for name in peripherals:
        node = known[name]
        listed = known[node.get("derivedFrom", name)] if node.find("registers") is None else node
        for group in listed.findall("registers"):
            base, usual_reset = _number(node, "baseAddress"), _number(device, "resetValue")
            for address, register in _registers(group, f"{name}.", base, usual_reset):
                registers.setdefault(address, register)
    interrupts = {n.findtext("name", ""): _number(n, "value") for n in device.iter("interrupt")}
    return Description(registers, interrupts)
