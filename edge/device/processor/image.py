"""What a linked ELF file holds."""

import bisect
import io
import itertools
import re
from dataclasses import dataclass, replace

from elftools.elf.elffile import ELFFile

_WRITABLE, _ALLOCATED = 1, 2
_MOST_UNSIZED_BYTES = 1024


@dataclass(frozen=True)
class Symbol:
    name: str
    address: int
    size: int
    is_function: bool
    file: str
    """The source file of a static symbol; empty for a global one."""
    is_local: bool = False

    @property
    def source_name(self) -> str:
        """Without what a compiler adds to a copy, such as .constprop.0"""
        return self.name.partition(".")[0]


class Image:
    def __init__(self, elf: bytes, as_flashed: bool = True) -> None:
        """Unless `as_flashed`, each section lies where it does once the program has started."""
        parsed = ELFFile(io.BytesIO(elf))
        self.elf = elf
        self.symbols: list[Symbol] = []
        self.data_marks: list[tuple[int, bool]] = []
        """Where literal pools begin (true) and code resumes (false), from Arm's mapping symbols."""
        file = ""
        table = parsed.get_section_by_name(".symtab")
        for entry in table.iter_symbols() if table else ():
            kind, value = entry["st_info"]["type"], entry["st_value"]
            if kind == "STT_FILE":
                file = entry.name.rpartition("/")[2]
            elif entry.name.startswith("$"):
                index = entry["st_shndx"]
                if isinstance(index, int) and parsed.get_section(index)["sh_flags"] & _ALLOCATED:
                    self.data_marks.append((value, entry.name.startswith("$d")))
            elif entry.name and entry["st_shndx"] != "SHN_UNDEF":
                local, function = entry["st_info"]["bind"] == "STB_LOCAL", kind == "STT_FUNC"
                address = value & ~1 if function else value  # without the Thumb bit
                self.symbols.append(
                    Symbol(
                        entry.name,
                        address,
                        entry["st_size"],
                        function,
                        file if local else "",
                        local,
                    )
                )
        self.data_marks.sort()
        self.addresses = {symbol.name: symbol.address for symbol in self.symbols}
        functions = (symbol for symbol in self.symbols if symbol.is_function)
        self.functions = sorted(functions, key=lambda symbol: symbol.address)
        for at, (function, after) in enumerate(itertools.pairwise(self.functions)):
            if not function.size:  # as a linker's thunk has none
                gap = after.address - function.address
                self.functions[at] = replace(function, size=min(gap, _MOST_UNSIZED_BYTES))
        self.sections: list[tuple[int, int, bool]] = []
        """Each one's address and size, and whether it may be written."""
        self.contents: list[tuple[int, bytes]] = []
        """What goes into flash: each section with its load address."""
        for section in parsed.iter_sections():
            if not (section["sh_flags"] & _ALLOCATED and section["sh_size"]):
                continue
            is_writable = bool(section["sh_flags"] & _WRITABLE)
            self.sections.append((section["sh_addr"], section["sh_size"], is_writable))
            if section["sh_type"] != "SHT_NOBITS":
                segments = (
                    s for s in parsed.iter_segments("PT_LOAD") if s.section_in_segment(section)
                )
                moved = next((s["p_paddr"] - s["p_vaddr"] for s in segments), 0) * as_flashed
                self.contents.append((section["sh_addr"] + moved, section.data()))

    @property
    def flash_bytes(self) -> int:
        return sum(len(data) for _, data in self.contents)

    def holds(self, address: int) -> bool:
        return any(0 <= address - start < len(data) for start, data in self.contents)

    def is_writable(self, address: int) -> bool:
        return any(0 <= address - at < size for at, size, writable in self.sections if writable)

    def function_at(self, address: int) -> Symbol | None:
        """The nearest that begins there or before."""
        at = bisect.bisect(self.functions, address, key=lambda symbol: symbol.address)
        return self.functions[at - 1] if at and self.holds(address) else None

    def read(self, address: int, size: int) -> bytes:
        start, data = next((a, d) for a, d in self.contents if a <= address < a + len(d))
        return data[address - start :][:size]

    def find(self, pattern: bytes) -> list[int]:
        """The addresses of what matches, which are known even if the linker has dropped names."""
        matches = ((start, re.finditer(pattern, data, re.DOTALL)) for start, data in self.contents)
        return [start + match.start() for start, found in matches for match in found]

    def find_model(self, model_id: int) -> int | None:
        pattern = b"EDGE[\x01-\x09]\0.{6}" + re.escape(model_id.to_bytes(4, "little"))
        return next(iter(self.find(pattern)), None)
