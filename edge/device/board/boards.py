"""A board is a folder: board.toml, memory.ld, C files and power.toml."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from edge.common.bundled import bundled
from edge.common.config import read_toml, updated
from edge.common.errors import EdgeError, suggest
from edge.device.processor.toolchain import CPUS, Cpu


@dataclass(frozen=True)
class Facts:
    cpu: Literal["cortex-m0", "cortex-m0plus", "cortex-m4"] = "cortex-m4"
    pyocd_target: str = ""
    qemu_machine: str = ""


@dataclass(frozen=True)
class Board:
    name: str
    folder: Path
    facts: Facts

    @property
    def cpu(self) -> Cpu:
        return CPUS[self.facts.cpu]


def board_names() -> list[str]:
    return sorted(path.parent.name for path in bundled("boards").glob("*/board.toml"))


def find_board(name: str) -> Board:
    """One of ours by name, or any by the path of its folder."""
    folder = bundled("boards") / name if name in board_names() else Path(name)
    if not (folder / "board.toml").is_file():
        raise EdgeError(
            f"There is no board {name}, nor a folder of that name with a board.toml."
            f" {suggest(name, board_names())}"
        )
    facts = updated(Facts(), read_toml(folder / "board.toml"), str(folder / "board.toml"))
    return Board(folder.resolve().name, folder, facts)
