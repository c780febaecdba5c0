"""Running a board's firmware in whichever emulator has its chip."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.common.console import progress
from edge.common.errors import import_extra
from edge.common.output import new_file
from edge.device.board import qemu
from edge.device.board.boards import Board
from edge.device.board.firmware import Firmware, Played
from edge.device.chips.nrf52840 import Nrf52840
from edge.device.chips.running import RunningBoard
from edge.device.chips.serving import serve
from edge.device.front_ends.front_end import FrontEnd
from edge.device.processor.image import Image
from edge.device.radio.pcap import write_pcap
from edge.model.frames import LEAD_OFF
from edge.recordings.counts import Converter, count_blocks, microvolts_to_counts
from edge.recordings.recording import Signal
from edge.simulation.eeg import RATE_HZ, sample_eeg

_UV_PER_STEP, _STEP_BITS = 0.01, 28
"""Finer and wider than any front end."""
_PRESS_S, _LAST_EVENT_S = 0.3, 210


def check_emulator(board: Board, needs_front_end: bool = False) -> None:
    """Before anything is built. QEMU has no SPI for a front end."""
    if not needs_front_end and (board.facts.qemu_machine or not board.facts.chip):
        qemu.find_qemu(board)
    else:
        import_extra("pyocd", "flash", f"Emulating {board.name} from its chip's SVD file")


def at_electrodes(signal: Signal, rate_hz: int) -> Iterator[float]:
    """In microvolts. Where the recording has no samples, the last one is held."""
    held_uv = 0.0
    for block in count_blocks(signal, Converter(rate_hz, _UV_PER_STEP, _STEP_BITS)):
        for steps in block.tolist():
            held_uv = held_uv if steps <= LEAD_OFF else steps * _UV_PER_STEP
            yield held_uv


def powered_up(
    board: Board, folder: Path, front_end: FrontEnd, microvolts: Iterable[float]
) -> RunningBoard:
    """The firmware in that folder, on our own models of its chip and front end."""
    chip = front_end.emulated_chip()
    chip.microvolts = iter(microvolts)
    return RunningBoard(board, Image((folder / "firmware.elf").read_bytes()), chip)


def _run_pressing(running: RunningBoard, seconds: int, presses_s: Sequence[float]) -> list[float]:
    """Gives the times at which the alarm pin rose."""
    chip, alarms_s = running.chip, []
    moves = [(float(second), None) for second in range(1, seconds + 1)]
    pressed = [(at_s + late_s, not late_s) for at_s in presses_s for late_s in (0, _PRESS_S)]
    steps = sorted([*moves, *pressed], key=lambda step: step[0])
    for time_s, is_down in progress(steps, len(steps), "seconds played"):
        running.run(time_s - chip.now_s)
        if is_down is not None and isinstance(chip, Nrf52840):
            chip.button_is_down = is_down
        alarms_s += [round(t, 3) for t, pin, high in chip.changes if pin == "alarm" and high]
        chip.changes.clear()
    return alarms_s


def play(
    built: Firmware,
    board: Board,
    folder: Path,
    front_end: FrontEnd,
    signal: Signal,
    pcap: Path | None,
    presses_s: Sequence[float] = (),
) -> tuple[Firmware, RunningBoard]:
    running = powered_up(board, folder, front_end, at_electrodes(signal, built.rate_hz))
    seconds, chip = math.ceil(signal.length / signal.rate_hz), running.chip
    alarms_s = _run_pressing(running, seconds, presses_s)
    packets = chip.radio.sent if isinstance(chip, Nrf52840) else []
    if pcap:
        with new_file(pcap) as temporary:
            write_pcap(temporary, packets)
    return replace(built, played=Played(seconds, alarms_s, len(packets))), running


def stay(running: RunningBoard, port: int, on_listening: Callable[[str], None]) -> None:
    """After a recording there is no signal. An event that is under way first comes to its end."""
    running.run(_LAST_EVENT_S)
    serve(running, port, on_listening)


def emulate(
    built: Firmware,
    board: Board,
    folder: Path,
    front_end: FrontEnd,
    port: int,
    on_listening: Callable[[str], None],
) -> None:
    """Until it is interrupted. Where QEMU has no such machine, the board runs on our own models of
    its chip, with a front end that gives simulated EEG."""
    if board.facts.qemu_machine:
        with qemu.emulate(board, folder / "firmware.elf", port) as emulation:
            on_listening(emulation.url)
            emulation.process.wait()
        return
    converter = Converter(built.rate_hz, _UV_PER_STEP, _STEP_BITS)
    steps = microvolts_to_counts(sample_eeg(seconds=300), RATE_HZ, converter)
    microvolts = itertools.cycle((steps * np.float64(_UV_PER_STEP)).tolist())
    serve(powered_up(board, folder, front_end, microvolts), port, on_listening)
