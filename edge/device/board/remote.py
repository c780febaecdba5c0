"""A board that runs our firmware, at the other end of the link."""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.console import progress, say, warn
from edge.common.errors import EdgeError
from edge.device.board.link import Command, DeviceReset, Link, LinkLost, Refusal, open_port
from edge.device.front_ends import NAMES, USUAL, front_end_named
from edge.device.front_ends.front_end import FrontEnd
from edge.device.front_ends.own import OwnFrontEnd
from edge.model.format import encode, format_version, refusal, side_names_in
from edge.model.frames import FRAME, GATE_OPEN, LEAD_OFF
from edge.model.provenance import without_provenance
from edge.model.row import columns
from edge.model.sampling import Sampling, adapted
from edge.native.library import status_name
from edge.native.runtime import Model, data_of, model_from

T = TypeVar("T")

NO_SAMPLE = -(2**23)
_MOST_SAMPLES, _MOST_DATA, _MOST_RESETS = 64, 192, 3
_WITH_SUSPECTS, _WHOLE_FRAMES = 2, 3
_COMPLAINTS: dict[int, str] = {
    Refusal.UNKNOWN_COMMAND: "does not know that command. Flash firmware from this release.",
    Refusal.MALFORMED: "found a request malformed. Flash firmware from this release.",
    Refusal.LIVE: "is running its front end. Try again.",
    Refusal.NO_ROOM: "has no room in its flash slots for that. Build it in with `edge firmware`.",
    Refusal.FLASH_FAILED: (
        "could not write its flash. Check the port's flash calls, or build the model in. QEMU's"
        " STM32F405 can never write."
    ),
}
_FRONT_END_FAULTS = {
    1: "no {} answers. Check its wiring and power",
    2: "the {} cannot sample at the model's rate. Train it again with this release",
    3: "no gain of the {} gives the model's microvolts per count. See `edge adapt`",
    4: "the {} has no clock. Give FCLK 32,768 Hz",
}
_CHECK_FLASH = "Check the port's flash calls, and the sizes of its writes and pages."
_FAULTS = (
    "An uploaded model could not be written, or no longer opens. Upload it again.",
    f"The state could not be saved, so a power cut loses the baseline. {_CHECK_FLASH}",
    f"The log could not be written or read, so events are missing. {_CHECK_FLASH}",
    f"The radio was mute, since its counters could not be kept. {_CHECK_FLASH}",
    f"The EEG of an event could not be written or read. {_CHECK_FLASH}",
    "The radio was mute, since AES failed or its counters are used up. Build the firmware again.",
    "No model opens any more, so nobody is watched. Flash the firmware again.",
    "The model leaves the recorder too little memory, so no EEG is kept. Upload one with a smaller"
    " state, or build this one in.",
)
"""By their bits, as edge_device.h has them."""
BATTERY_LEVELS = ("not measured", "good", "low", "empty")


@dataclass(frozen=True)
class Status:
    firmware_version: int
    model_id: int
    rate_hz: int
    picovolts_per_count: int
    state_bytes: int
    model_was_uploaded: int
    slot_bytes: int
    cpu_hz: int
    live: int
    front_end: int
    lost_samples: int
    stack_used: int
    stack_bytes: int
    board: str


@dataclass(frozen=True)
class Facts:
    clock_hz: int
    """Of the front end."""
    reset_reason: int
    """A place in RESET_REASONS."""
    electrodes: int
    id_register: int


@dataclass(frozen=True)
class Health:
    front_end: str = USUAL
    battery_mv: int = 0
    battery_percent: int = 0
    battery: str = BATTERY_LEVELS[0]
    radio_address: str | None = None


RESET_REASONS = ("power-up", "the reset pin", "the watchdog, after a hang", "a fault", "a request")


def _signed24(words: Array) -> Counts:
    return (words.astype(np.uint32) << 8).view(np.int32) >> 8


class Device:
    def __init__(self, link: Link) -> None:
        self.link, self._width = link, 0
        self.cycles: list[tuple[int, int]] = []
        """For each replayed frame, by the board's timer: all its cycles, and its classifier's."""
        self._frame_cycles = 0
        self.status = self.hello()

    def _ask(self, command: int, payload: bytes = b"", what: str = "model") -> bytes:
        status, reply = self.link.request(command, payload)
        if status < 0 and status_name(status) == "EDGE_ERROR_VERSION":
            raise EdgeError(
                f"The firmware on {self.link.name} is older than the format of this {what}. Flash"
                " firmware from this release, with `edge firmware`."
            )
        if status < 0 and command == Command.SET_SENSITIVITY:
            raise EdgeError(
                f"The model on {self.link.name} has no steps of sensitivity. Upload"
                " builtin:scalp-v3, or a detector from this release."
            )
        if status < 0:
            raise refusal(
                f"For the device on {self.link.name}, the {what}", status_name(status), what
            )
        if status:
            raise EdgeError(
                f"The device on {self.link.name}"
                f" {_COMPLAINTS.get(status, f'gave status {status}. Reset it.')}"
            )
        return reply

    def _status(self, command: int, payload: bytes = b"") -> Status:
        reply, layout = self._ask(command, payload), struct.Struct(f"<{len(fields(Status)) - 1}I")
        if len(reply) < layout.size:
            raise EdgeError(
                f"The device on {self.link.name} gave a short status. Flash firmware from this"
                " release."
            )
        values: list[Any] = [
            *layout.unpack_from(reply),
            reply[layout.size :].decode("ascii", "replace"),
        ]
        self.status = Status(*values)
        return self.status

    def hello(self) -> Status:
        """The random number keeps this from looking like a repeat of an earlier session's last."""
        return self._status(Command.HELLO, os.urandom(4))

    def refresh(self) -> Status:
        return self._status(Command.STATUS)

    def surviving_resets(self, job: Callable[[], T]) -> T:
        """Starts `job` again if the device restarts under it."""
        for _ in range(_MOST_RESETS):
            try:
                return job()
            except DeviceReset as reset:
                warn(f"the {reset.cause}, so the work starts again.")
                self.hello()
        return job()

    def as_held(self, model: Model) -> Model:
        """The model as the device has it, which `edge firmware` or `edge upload` may have adapted.
        If it holds another, start_replay says so."""
        status = self.status
        if model.id != status.model_id:
            with suppress(EdgeError):
                bits = self.front_end().sampling_for(data_of(model)).adc_bits
                wanted = Sampling(status.rate_hz, status.picovolts_per_count, bits)
                if (held := model_from(adapted(data_of(model), wanted))).id == status.model_id:
                    say(f"The board holds this model adapted to {wanted}.")
                    return held
        return model

    def facts(self) -> Facts | None:
        """None for firmware from release 1.0, which does not tell."""
        status, reply = self.link.request(Command.FACTS)
        return (
            Facts(*struct.unpack_from("<4I", reply)) if status == 0 and len(reply) >= 16 else None
        )

    def health(self) -> Health:
        """Firmware up to release 1.1 does not tell, and has an ADS1299 and no more."""
        status, reply = self.link.request(Command.HEALTH)
        if status or len(reply) < 16:
            return Health()
        kind, millivolts, percent, level = struct.unpack_from("<4I", reply)
        names = {front_end_named(name).link_number: name for name in NAMES}
        names[OwnFrontEnd.link_number] = OwnFrontEnd.name
        if kind not in names or level >= len(BATTERY_LEVELS):
            raise EdgeError(
                f"The firmware on {self.link.name} is newer than this release. Upgrade"
                " seizure-edge."
            )
        address = reply[16:22][::-1].hex(":").upper() or None
        return Health(names[kind], millivolts, percent, BATTERY_LEVELS[level], address)

    def faults(self) -> list[str] | None:
        """What has failed since it started. None up to release 1.3, which does not tell."""
        status, reply = self.link.request(Command.FAULTS)
        if status:
            return None
        bits = int.from_bytes(reply[:4], "little")
        found = [words for bit, words in enumerate(_FAULTS) if bits >> bit & 1]
        return found + ["It has a fault that only a later release knows."] * (
            bits >> len(_FAULTS) > 0
        )

    def front_end(self) -> FrontEnd:
        name, facts, status = self.health().front_end, self.facts(), self.status
        if facts and name == OwnFrontEnd.name:  # which gives its ADC's bits for an ID
            sampling = Sampling(status.rate_hz, status.picovolts_per_count, facts.id_register)
            return OwnFrontEnd(0, sampling=sampling)
        usual = front_end_named(name)
        return usual.wired(facts.clock_hz, facts.electrodes) if facts else usual

    def front_end_fault(self) -> str:
        """Why it is not live, as the end of a sentence."""
        fault = _FRONT_END_FAULTS.get(self.status.front_end, "the {} did not start")
        return fault.format(self.front_end().label)

    def start_replay(self, model: Model | None) -> None:
        """With no model, whichever it holds will do, and no rows are read."""
        if model and self.status.model_id != model.id:
            raise EdgeError(
                f"The device on {self.link.name} holds another model (id"
                f" {self.status.model_id:08x}, not {model.id:08x}). Send this one with `edge"
                " upload`, or flash its firmware."
            )
        self._width = len(columns(data_of(model))) if model else 0
        self.cycles, self._frame_cycles = [], 0
        self._ask(Command.START_REPLAY)

    def _read(self, command: int, size: int) -> bytes:
        return b"".join(
            self._ask(command, struct.pack("<I", at)) for at in range(0, size, _MOST_DATA)
        )

    def replay(self, counts: Counts) -> tuple[Array, Array]:
        """The frames, and the classifier's row for each open one."""
        sent = np.where(
            counts <= LEAD_OFF, NO_SAMPLE, np.clip(counts, NO_SAMPLE + 1, -NO_SAMPLE - 1)
        )
        packed = sent.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
        records = rows = b""
        step = min(_MOST_SAMPLES, self.status.rate_hz // 2)  # a reply has room for one frame
        for at in range(0, len(packed), step):
            reply = self._ask(Command.SAMPLES, packed[at : at + step].tobytes())
            cycles, inference = struct.unpack_from("<II", reply)
            self._frame_cycles += cycles
            if frame := reply[8:]:
                records += frame
                self.cycles.append((self._frame_cycles, inference))
                self._frame_cycles = 0
                if frame[-1] & GATE_OPEN:
                    rows += self._read(Command.READ_ROW, 2 * self._width)
        return np.frombuffer(records, FRAME), np.frombuffer(rows, "<i2").reshape(
            -1, self._width or 1
        )

    def side_names(self) -> tuple[str, ...]:
        """Of the model that it holds."""
        status, reply = self.link.request(Command.SIDES)
        return () if status else side_names_in(reply)

    def set_sides(self, values: list[int]) -> None:
        """In a replay, for the frame that is being filled."""
        self._ask(Command.SIDES, struct.pack(f"<{len(values)}h", *values))

    def start_live(self) -> Status:
        return self._status(Command.START_LIVE)

    def set_sensitivity(self, step: int) -> None:
        """Outside a replay the board keeps it, also across power cuts."""
        self._ask(Command.SET_SENSITIVITY, struct.pack("<i", step))

    def test_front_end(self, input: int) -> Status:
        """Runs the front end on its square wave (1) or with its inputs shorted (2)."""
        return self._status(Command.TEST_FRONT_END, struct.pack("<I", input))

    def read_live(self, wanted: int, whole_frames: bool = False) -> tuple[int, Counts, Array, int]:
        """The first sample's number, the samples, their flag bytes, and the samples lost so far."""
        detail = _WHOLE_FRAMES if whole_frames else _WITH_SUSPECTS
        reply = self._ask(Command.READ_LIVE, struct.pack("<IB", wanted % 2**32, detail))
        lost, first = struct.unpack_from("<II", reply)
        words = np.frombuffer(reply, "<u4", offset=8)
        return first, _signed24(words), (words >> 24).astype(np.uint8), lost

    def _write(self, command: int, data: bytes, what: str) -> None:
        starts = range(0, len(data), _MOST_DATA)
        for at in progress(starts, len(starts), f"sending the {what}"):
            self._ask(command, struct.pack("<I", at) + data[at : at + _MOST_DATA], what)

    def read_state(self) -> bytes:
        return self._read(Command.READ_STATE, self.status.state_bytes)

    def restore(self, state: bytes) -> int:
        """In a replay. Gives the status of edge_restore."""
        self._write(Command.WRITE_STATE, state, "state")
        return self.link.request(Command.RESTORE_STATE)[0]

    def upload(self, model: bytes) -> None:
        if format_version(model) > 1 and self.facts() is None:
            raise EdgeError(
                f"The firmware on {self.link.name} is from release 1.0, and opens only models of"
                " format 1. Flash firmware from this release, with `edge firmware`."
            )
        if not self.status.slot_bytes:
            raise EdgeError(
                f"The firmware on {self.link.name} has no flash for uploads. Build the model in, or"
                " give it a partition that is mapped and has room for two models."
            )
        if len(model) > self.status.slot_bytes:
            raise EdgeError(
                f"The model has {len(model):,} bytes, and a slot on {self.status.board} holds"
                f" {self.status.slot_bytes:,}. Build it in with `edge firmware`, or train a smaller"
                " one."
            )
        self._ask(Command.BEGIN_UPLOAD, struct.pack("<I", len(model)))
        self._write(Command.UPLOAD, model, "model")
        self._ask(Command.FINISH_UPLOAD)
        self.refresh()


def as_uploaded(model: Model) -> bytes:
    """The provenance grows with the training data, and would take room in the slot."""
    return encode(without_provenance(data_of(model)), model.id)


@contextmanager
def connect(url: str) -> Iterator[Device]:
    """A board that was running its front end is left running it."""
    link = Link(open_port(url), url, timeout_s=4)
    try:
        device = Device(link)
        link.timeout_s, was_live = 15, device.status.live
        try:
            yield device
        except LinkLost:
            was_live = False
            raise
        finally:
            if was_live:
                device.hello()
                device.start_live()
    finally:
        link.close()
