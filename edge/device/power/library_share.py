"""The library's share of the current in a user's program, from an hour of it in the emulator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Counts
from edge.common.console import progress
from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines, table
from edge.device.conformance.trial import Differs, Trial
from edge.device.processor.core import Core
from edge.device.processor.program import Program
from edge.device.profile import Charges, Figure, Profile
from edge.device.worst_case import wearable
from edge.device.worst_case.tally import Tally
from edge.device.worst_case.wearable import Wearable
from edge.model.frames import FRAME, FRAME_S, GATE_OPEN, has

LEAST_S, MOST_S = 3660, 4 * 3600
"""An hour brings a checkpoint and an entry in the log."""
_DAY_S, _CLIPS_BYTES = 86_400, 512 << 10


@dataclass(frozen=True)
class Day:
    cycles: int
    bytes_written: int
    erases: float
    """Each page that is filled is erased once."""
    packets: int


@dataclass(frozen=True, kw_only=True)
class LibraryShare(Result):
    elf: str
    board: str
    is_estimate: bool = True
    mean_current_ma: float
    split_ma: dict[str, float]
    basis: dict[str, str]
    a_day: Day
    gate_open_fraction: float
    emulated_s: float
    profile: Profile
    charges: Charges
    caveats: list[str]

    def __str__(self) -> str:
        day = self.a_day
        amounts = (
            f"{day.cycles:,} cycles",
            f"{day.bytes_written:,} bytes",
            f"{day.erases:,.1f} pages",
        )
        rows = [
            (name.replace("_", " "), f"{1000 * part:,.2f}", amount, self.basis[name])
            for (name, part), amount in zip(
                self.split_ma.items(), (*amounts, f"{day.packets:,} packets"), strict=True
            )
        ]
        whole = ("the library", f"{1000 * self.mean_current_ma:,.2f}", "", "")
        return lines(
            f"An estimate for the library in {self.elf}, not a measurement. It comes from"
            f" {self.emulated_s / 3600:.1f} h in the emulator, with the gate open"
            f" {self.gate_open_fraction:.1%} of the time.",
            table([("", "uA", "a day", "its current"), *rows, whole]),
            "Add your own code, waking, sleep and the front end.",
            *self.caveats,
        )


def _frames(core: Core, blocks: Iterable[Counts], count: int) -> Iterator[Counts]:
    waiting, more = np.zeros(0, np.int32), iter(blocks)
    for number in progress(range(count), count, "frames emulated"):
        length = core.data.samples_of_frame(number)
        while len(waiting) < length:
            waiting = np.concatenate([waiting, next(more)])
        yield waiting[:length]
        waiting = waiting[length:]


def _start(core: Core, charges: Charges, source: object) -> Wearable:
    t, page, unit = Trial(core.model, core), charges.page_bytes.value, charges.write_bytes.value
    if min(each.value for each in vars(charges).values()) < 0:
        raise EdgeError(
            f"{source} lacks the sizes and charges of its flash and radio, which the device runtime"
            " uses. Give --profile a copy with [charges], as nrf52840dk's power.toml has them."
        )
    if unit not in (1, 2, 4, 8, 16, 32) or page % max(unit, 4) or not 1024 <= page <= 128 << 10:
        raise EdgeError(
            f"In {source}, the device runtime cannot work with that flash. Make write_bytes 1, 2,"
            " 4, 8, 16 or 32, and page_bytes whole units, from 1024 to 131072."
        )
    sizes = {"page_bytes": int(page), "clip_pages": max(_CLIPS_BYTES // int(page), 8)}
    try:
        by_words = Wearable(t, write_bytes=0, **sizes, erase_is_slow=False)
        if unit > 4 and by_words.takes_partition():
            return Wearable(t, write_bytes=int(unit), **sizes, erase_is_slow=False)
    except Differs:
        raise EdgeError(
            f"The device runtime does not start on the flash of {source}. Check its [charges]."
        ) from None
    return by_words


def _caveats(machine: Tally, device: Wearable | None) -> Iterator[str]:
    found = {
        "the device runtime": device,
        "the radio": not device or device.has_radio,
        "the recorder": not device or device.has_recorder,
    }
    if lacking := " or ".join(name for name, is_there in found.items() if not is_there):
        is_hidden = device and machine.program.is_merged
        yield (
            wearable.MAY_BE_HIDDEN
            if is_hidden
            else f"The program does not use {lacking}, so nothing is counted for it."
        )
    if machine.stood_in:
        yield f"The emulator cannot run {', '.join(sorted(machine.stood_in))}, so it lacks them."


def library_share(
    program: Program,
    blocks: Iterable[Counts],
    seconds: float,
    board: str,
    profile: Profile,
    source: object,
) -> LibraryShare:
    """`blocks` must last so long. `source` is the profile's file."""
    machine, charges = Tally(program), profile.charges
    core, count = Core(program.model, machine), round(seconds / FRAME_S)
    device, putting = None, 0
    if all(map(machine.has, wearable.CALLS)):
        device = _start(core, charges, source)
        machine.run("edge_queue_put", device.queue.address, 0)
        putting = machine.last.cycles * program.model.rate_hz
        device.bytes_written = 0
    machine.cycles = opened = 0
    for samples in _frames(core, blocks, count):
        if device:
            frame = device.run_frame(samples)
            opened += bool(frame and machine.read(frame, FRAME.itemsize)[-1] & GATE_OPEN)
            device.between_frames()
        else:
            opened += int(has(core.push(samples)[0], GATE_OPEN).sum())
    written, packets = (device.bytes_written, device.packets_sent) if device else (0, 0)
    cycles, erases = machine.cycles + putting * seconds, abs(written / charges.page_bytes.value)
    loads: dict[str, tuple[float, Figure]] = {
        "processor": (1e-3 * cycles / profile.clock_mhz.value, profile.run_ma),
        "flash_writes": (written / charges.write_bytes.value, charges.write_uc),
        "flash_erases": (erases, charges.erase_uc),
        "radio": (packets, charges.packet_uc),
    }
    split = {
        name: abs(1e-3 * times * each.value / seconds) for name, (times, each) in loads.items()
    }
    caveats = list(_caveats(machine, device))
    if cycles > 1e6 * profile.clock_mhz.value * seconds:
        caveats.append("The processor cannot keep up with this model.")
    days = seconds / _DAY_S
    return LibraryShare(
        elf=program.name,
        board=board,
        mean_current_ma=sum(split.values()),
        split_ma=split,
        basis={name: each.basis for name, (_, each) in loads.items()},
        a_day=Day(
            round(cycles / days), round(written / days), erases / days, round(packets / days)
        ),
        gate_open_fraction=opened / count,
        emulated_s=seconds,
        profile=profile,
        charges=charges,
        caveats=caveats,
    )
