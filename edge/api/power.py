"""What `edge power` does."""

import itertools
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from edge.api.benching import own_program, signal_for_bench
from edge.api.recordings import read_options
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.reading import SignalOptions
from edge.device.board.boards import Board, find_board
from edge.device.board.firmware import build_firmware
from edge.device.chips.emulating import at_electrodes, check_emulator, powered_up
from edge.device.front_ends import USUAL, front_end_named
from edge.device.front_ends.front_end import FrontEnd
from edge.device.power import from_run
from edge.device.power.capture import Measurement, read_capture
from edge.device.power.estimate import Estimate, estimate
from edge.device.power.library_share import LEAST_S, MOST_S, LibraryShare, library_share
from edge.device.processor.bench import bench_model
from edge.device.processor.program import Program
from edge.device.processor.toolchain import Build
from edge.device.profile import Figure, Profile, cycle_margin_of, read_profile
from edge.device.radio.keys import throwaway_key
from edge.model.frames import GATE_OPEN, NO_SIGNAL, has
from edge.native.runtime import Model, data_of, load_model, model_from
from edge.recordings.counts import count_blocks
from edge.recordings.recording import ReadOptions
from edge.recordings.sources import Recording, as_signal
from edge.simulation.eeg import RATE_HZ, sample_eeg


class _CannotRun(EdgeError):
    """The firmware cannot be run live with this model, here."""


def _build_for(board: Board, profile: Profile) -> Build:
    return Build(board.cpu.with_margin(profile.cycle_margin.value))


def _typical_stretch(
    model: Model, recording: Path | Recording, options: ReadOptions
) -> Iterable[float]:
    """In microvolts. One that is too short comes round again."""
    (source, signal), stream = as_signal(recording, options), model.stream()
    blocks = [stream.push(block).records for block in count_blocks(signal, data_of(model))]
    if not blocks or has(records := np.concatenate(blocks), NO_SIGNAL).all():
        raise EdgeError(f"{source.path} has no frame with signal. Check --channel and --unit.")
    start_s = from_run.typical_start_s(has(records, GATE_OPEN))
    first = round(start_s * model.rate_hz)
    return itertools.cycle(itertools.islice(at_electrodes(signal, model.rate_hz), first, None))


def _from_run(
    model: Model,
    recording: Path | None,
    options: ReadOptions,
    board: Board,
    front_end: FrontEnd,
    radio: bool,
    profile: Profile,
) -> Estimate:
    model = front_end.suited(model)
    if recording is None:
        model = model_from(replace(data_of(model), always_open=1))
    microvolts = _typical_stretch(model, recording or Recording(sample_eeg(180), RATE_HZ), options)
    with tempfile.TemporaryDirectory() as name:
        try:
            check_emulator(board, needs_front_end=True)
            key = throwaway_key() if radio else None
            build_firmware(model, board, Path(name), front_end=front_end, key=key)
            running = powered_up(board, Path(name), front_end, microvolts)
        except EdgeError as error:
            raise _CannotRun(str(error)) from None
    running.run(from_run.SETTLING_S)
    if not any(pin == "signal" and high for _, pin, high in running.chip.changes):
        raise _CannotRun("With this model and recording, the firmware never has a signal.")
    counts, open_share = signal_for_bench(model, recording, options)
    cycles = bench_model(model, _build_for(board, profile), counts).cycles_per_inference
    return from_run.estimate_from(
        from_run.measure(running, profile.cycle_margin.value),
        board.name,
        profile,
        front_end,
        cycles,
        open_share,
    )


def _from_cycles(
    model: Model,
    recording: Path | None,
    options: ReadOptions,
    board: Board,
    front_end: FrontEnd,
    profile: Profile,
) -> Estimate:
    if not front_end.can_be_rewired:  # else a clock can be found for the model's own rate
        model = front_end.suited(model)
    counts, open_share = signal_for_bench(model, recording, options)
    cost = bench_model(model, _build_for(board, profile), counts)
    return estimate(
        board.name,
        profile,
        model.rate_hz,
        cost.cycles_per_second,
        cost.cycles_per_inference,
        1.0 if open_share is None else open_share,
        front_end,
    )


def _in_own_build(
    program: Program,
    recording: Path | None,
    options: ReadOptions,
    board: Board,
    profile: Profile,
    source: Path,
) -> LibraryShare:
    """A recording that is too short comes round again."""
    given = recording or Recording(sample_eeg(600), RATE_HZ)
    signal_for_bench(program.model, given, options)  # which refuses one with no signal
    signal, data = as_signal(given, replace(options, without_side=True))[1], data_of(program.model)
    blocks = (block for _ in itertools.count() for block in count_blocks(signal, data))
    length_s = signal.length / signal.rate_hz
    seconds = min(max(length_s, LEAST_S), MOST_S)
    share = library_share(program, blocks, seconds, board.name, profile, source)
    if recording is None:
        more = ["With no recording it ran on calm, simulated EEG. Real EEG costs more."]
    else:
        more = [f"Only the recording's first {MOST_S // 3600} h were run."] * (length_s > MOST_S)
    return replace(share, caveats=[*share.caveats, *more])


def power(
    model: Path | None,
    recording: Path | None,
    *,
    board: str,
    front_end: str,
    radio: bool,
    battery_mah: float | None,
    profile: Path | None,
    elf: Path | None,
    capture: Path | None,
    pin: int,
    **reading: Unpack[SignalOptions],
) -> Estimate | LibraryShare | Measurement:
    chosen, chip = find_board(board), front_end_named(front_end)
    chosen = chosen.with_radio() if radio else chosen
    figures = read_profile(profile := profile or chosen.folder / "power.toml")
    if battery_mah:
        figures = replace(figures, battery_mah=Figure(battery_mah, "Given as --battery-mah."))
    if elf and (capture or radio or battery_mah or front_end != USUAL):
        raise EdgeError(
            "--elf gives the library's share alone, and finds the radio in the program. Leave out"
            " --capture, --radio, --front-end and --battery-mah."
        )
    if capture:
        return read_capture(capture, pin, figures.supply_v.value, figures.battery_mah.value)
    if model is None:
        raise EdgeError(
            "There is nothing to work from. Give a MODEL to estimate, or --capture FILE.csv to"
            " measure."
        )
    if radio and not figures.has_currents:
        raise EdgeError(
            f"{profile} has no current for the radio. Add the [currents] of nrf52840dk's"
            " power.toml."
        )
    loaded = load_model(model)
    if elf:
        program = own_program(elf, loaded, cycle_margin_of(profile))
        options = read_options(reading, program.model)
        return _in_own_build(program, recording, options, chosen, figures, profile)
    options = read_options(reading, loaded)
    if figures.has_currents:
        try:
            return _from_run(loaded, recording, options, chosen, chip, radio, figures)
        except _CannotRun as error:
            if radio:
                raise
            warn(f"the firmware was not run, so this estimate is rougher. {error}")
    return _from_cycles(loaded, recording, options, chosen, chip, figures)
