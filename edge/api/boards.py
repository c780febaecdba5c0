"""What `edge firmware`, `edge upload` and `edge check` do."""

from dataclasses import dataclass, replace
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import CheckFailed, EdgeError
from edge.common.output import new_folder
from edge.common.results import Result
from edge.common.words import lines
from edge.compiler.generate import Optimize
from edge.device.board.boards import Board
from edge.device.board.bring_up import BringUp, bring_up
from edge.device.board.firmware import FIRMWARE_FILES, Firmware, build_firmware
from edge.device.board.link import LinkLost
from edge.device.board.record import sides_not_given
from edge.device.board.remote import as_uploaded, connect
from edge.device.front_ends.front_end import FrontEnd
from edge.device.processor.toolchain import Compiler
from edge.device.radio.keys import key_for_build
from edge.native.runtime import load_model


@dataclass(frozen=True)
class Upload(Result):
    board: str
    model_id: str

    def __str__(self) -> str:
        return f"The {self.board} now runs model {self.model_id}."


def firmware(
    model: Path,
    *,
    board: Board,
    output: Path,
    compiler: Compiler,
    optimize: Optimize,
    front_end: FrontEnd,
    key_file: Path | None,
    force: bool,
) -> Firmware:
    named = load_model(model)
    built_in = front_end.suited(named)
    with new_folder(output, force, FIRMWARE_FILES) as stage:
        key = key_for_build(key_file) if key_file else None
        result = build_firmware(built_in, board, stage, compiler, optimize, front_end, key)
    return replace(result, adapted=built_in.id != named.id)


def check(port: str) -> BringUp:
    with connect(port) as device:
        try:
            result = bring_up(device)
        except LinkLost:
            raise
        except EdgeError as error:
            if faults := device.faults():
                raise CheckFailed(lines(*faults, str(error))) from None
            raise
        return replace(result, faults=(device.faults() or []) + result.faults)


def upload(model: Path, port: str) -> Upload:
    named = load_model(model)
    with connect(port) as device:
        sent = as_uploaded(device.front_end().suited(named))
        device.surviving_resets(lambda: device.upload(sent))
        for fault in device.faults() or []:
            warn(f"the {device.status.board} reports a fault. {fault}")
        for name in sides_not_given(device):
            warn(
                f"the firmware on {port} was not seen to give the side input {name}. Without it the"
                " model runs as if that sensor were dead, and not as it was scored. Give it with"
                " edge_set_side, or upload a model that does not need it."
            )
        return Upload(device.status.board, f"{device.status.model_id:08x}")
