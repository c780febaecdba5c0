"""What `edge firmware`, `edge upload` and `edge check` do."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from edge.common.errors import import_extra
from edge.common.output import new_folder
from edge.common.results import Result
from edge.compiler.generate import Optimize
from edge.device.board import qemu
from edge.device.board.ads1299 import ADS_CLOCK_HZ, for_ads1299
from edge.device.board.boards import find_board
from edge.device.board.bring_up import BringUp, bring_up
from edge.device.board.firmware import FIRMWARE_FILES, Firmware, build_firmware
from edge.device.board.remote import connect
from edge.device.chips.ads1299 import Ads1299
from edge.device.chips.running import RunningBoard
from edge.device.chips.serving import serve
from edge.device.processor.image import Image
from edge.device.processor.toolchain import Compiler
from edge.native.runtime import load_model
from edge.recordings.counts import Converter, microvolts_to_counts
from edge.simulation.eeg import RATE_HZ, make_patient, synthesize


@dataclass(frozen=True)
class Upload(Result):
    board: str
    model_id: str

    def __str__(self) -> str:
        return f"The {self.board} now runs model {self.model_id}."


def firmware(
    model: Path,
    *,
    board: str,
    output: Path,
    compiler: Compiler,
    optimize: Optimize,
    ads_clock: int,
    electrodes: int,
    force: bool,
) -> Firmware:
    named, chosen = load_model(model), find_board(board)
    built_in = for_ads1299(named, ads_clock)
    with new_folder(output, force, FIRMWARE_FILES) as stage:
        result = build_firmware(built_in, chosen, stage, compiler, optimize, ads_clock, electrodes)
    return replace(result, adapted=built_in.id != named.id)


def check_emulator(board: str) -> None:
    """Before anything is built."""
    chosen = find_board(board)
    if chosen.facts.qemu_machine or not chosen.facts.chip:
        qemu.find_qemu(chosen)
    else:
        import_extra("pyocd", "flash", f"Emulating {chosen.name} from its chip's SVD file")


def emulate(
    built: Firmware,
    board: str,
    folder: Path,
    ads_clock: int,
    port: int,
    on_listening: Callable[[str], None],
) -> None:
    """Until it is interrupted. Where QEMU has no such machine, the board runs on our own models of
    its chip, with an ADS1299 that gives simulated EEG."""
    chosen, elf = find_board(board), folder / "firmware.elf"
    if chosen.facts.qemu_machine:
        with qemu.emulate(chosen, elf, port) as emulation:
            on_listening(emulation.url)
            emulation.process.wait()
        return
    eeg = synthesize(make_patient((0,), 0, 300, [], 0), (1,), 0, 300)
    nanovolts = microvolts_to_counts(eeg, RATE_HZ, Converter(built.rate_hz, 0.001, 24))
    front_end = Ads1299(clock_hz=ads_clock)
    front_end.microvolts = itertools.cycle((nanovolts / 1000).tolist())
    serve(RunningBoard(chosen, Image(elf.read_bytes()), front_end), port, on_listening)


def check(port: str) -> BringUp:
    with connect(port) as device:
        return bring_up(device)


def upload(model: Path, port: str) -> Upload:
    named = load_model(model)
    with connect(port) as device:
        facts = device.facts()
        sent = for_ads1299(named, facts.ads_clock_hz if facts else ADS_CLOCK_HZ)
        device.surviving_resets(lambda: device.upload(bytes(sent)))
        return Upload(device.status.board, f"{device.status.model_id:08x}")
