"""The Zephyr sample, on the stand-in for an nRF52840 in tests/support/zephyr."""

import struct
import subprocess
from dataclasses import dataclass

import pytest

import edge
from edge.device.board.link import Command, frame, unframe
from edge.device.radio.bthome import Advertisement, opened
from support.data import ROOT

KEY = bytes(range(0xA0, 0xB0))
KEY_TEXT = f"{KEY.hex()}\n"
WITH_BLUETOOTH, WITHOUT_BLUETOOTH = "nrf52840dk_nrf52840", "mps2_an385"
COUNTER_HZ, RATE_HZ, HOUR_S = 32768, 250, 3600
UNIX_TIME = 1_800_000_000
POWER_UP, CLOCK = 0, 7
FLAGS_AND_SERVICE = bytes.fromhex("020106 1a16d2fc")
REQUESTS = {
    Command.HELLO: bytes(4),
    Command.SET_CLOCK: struct.pack("<I", UNIX_TIME),
    Command.READ_DIARY: bytes(4),
    Command.LIST_CLIPS: bytes(8),
}


@dataclass(frozen=True)
class Run:
    samples: int
    longest_gap_cycles: int
    lines: list[str]
    replies: dict[Command, bytes]
    """Of the requests that succeeded."""

    def after(self, word):
        """The rest of each line that begins with it."""
        return [line.split(maxsplit=1)[1] for line in self.lines if line.startswith(f"{word} ")]

    @property
    def messages(self):
        return [line for line in self.lines if not line.startswith(("address ", "air ", "packet "))]

    @property
    def log(self):
        """The kind, the start in seconds and the value of each entry."""
        return list(struct.iter_unpack("<6xBxII", self.replies[Command.READ_DIARY]))


class BuildFailed(Exception):
    pass


class Sample:
    def __init__(self, folder):
        self.folder = folder
        edge.compile_model("builtin:scalp", folder / "lib")
        self.sources = folder / "lib/examples/zephyr"

    def build(self, *options, board=WITH_BLUETOOTH, key=KEY_TEXT):
        """Gives what CMake said. The module's objects are kept from one build to the next."""
        (key_file := self.folder / "key").write_text(key or "")
        settings = {
            "Zephyr_DIR": ROOT / "tests/support/zephyr",
            "BOARD": board,
            "OPTIONS": ";".join(options),
            "EDGE_KEY_FILE": key_file if key else "",
        }
        defines = [f"-D{name}={value}" for name, value in settings.items()]
        said = self._cmake("-S", self.sources, "-B", "build", *defines)
        return said + self._cmake("--build", "build")

    def _cmake(self, *arguments):
        result = subprocess.run(
            ["cmake", *arguments], cwd=self.folder, capture_output=True, text=True
        )
        if result.returncode:
            raise BuildFailed(result.stdout + result.stderr)
        return result.stderr

    def run(self, seconds):
        """A host sends its requests at the end."""
        requests = [
            frame(bytes([1, command, sequence, 0]) + payload)
            for sequence, (command, payload) in enumerate(REQUESTS.items())
        ]
        result = subprocess.run(
            self.folder / "build/app",
            input=b"".join(requests),
            env={"SECONDS_TO_RUN": str(seconds)},
            capture_output=True,
            check=True,
            timeout=60,
        )
        parts = result.stdout.split(b"\0")
        replies = [unframe(part) for part in parts[1::2]]
        assert len(replies) == len(REQUESTS)
        samples, longest_gap_cycles = map(int, result.stderr.split())
        return Run(
            samples=samples,
            longest_gap_cycles=longest_gap_cycles,
            lines=b"".join(parts[::2]).decode().splitlines(),
            replies={Command(reply[1] & 0x7F): reply[4:] for reply in replies if reply[3] == 0},
        )


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return Sample(tmp_path_factory.mktemp("zephyr"))


def news_in(address, packet):
    data = bytes.fromhex(packet)
    assert data.startswith(FLAGS_AND_SERVICE)
    return opened(Advertisement(address, data.removeprefix(FLAGS_AND_SERVICE)), KEY)


@pytest.mark.parametrize("ticks_a_second", [None, 1000, 100], ids=["default", "1000", "100"])
def test_an_hour_has_every_sample_and_is_an_hour_in_the_log(sample, ticks_a_second):
    """The nRF makes 1,024 of 1,000 ticks, and at 100 there are fewer ticks than samples."""
    sample.build(*[f"CONFIG_SYS_CLOCK_TICKS_PER_SEC={ticks_a_second}"] * bool(ticks_a_second))
    run = sample.run(HOUR_S)
    assert run.samples == pytest.approx(HOUR_S * RATE_HZ, abs=3)
    assert (CLOCK, HOUR_S, UNIX_TIME) in run.log


def test_with_the_boards_own_ticks_no_sample_is_more_than_a_tick_late(sample):
    sample.build()
    assert sample.run(60).longest_gap_cycles == COUNTER_HZ // RATE_HZ + 1


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["ZEPHYR_3_3=y", "UNIT_BYTES=4"],
        ["CONFIG_FLASH_HAS_NO_EXPLICIT_ERASE=y", "UNIT_BYTES=16"],
    ],
    ids=["8-bytes", "4-bytes-on-zephyr-3.3", "16-bytes-with-no-erase"],
)
def test_the_partition_serves_the_log_the_radio_the_recorder_and_uploads(sample, options):
    sample.build(*options)
    run = sample.run(60)
    assert run.messages == ["EDGE_OK", "no signal"]
    assert [kind for kind, _, _ in run.log] == [POWER_UP, CLOCK]
    assert run.after("air")
    assert Command.LIST_CLIPS in run.replies
    status = run.replies[Command.HELLO]
    assert status.endswith(b"stand-in")
    room_for_a_model = struct.unpack_from("<13I", status)[6]
    assert room_for_a_model > 100_000


def test_it_advertises_every_two_seconds_from_the_address_that_it_prints(sample):
    sample.build()
    run = sample.run(600)
    addresses, packets = zip(*map(str.split, run.after("air")), strict=True)
    [address] = run.after("address")
    assert set(addresses) == {address}
    news = [news_in(address, packet) for packet in packets]
    assert len(news) == pytest.approx(300, rel=0.05)
    assert [each.counter for each in news] == list(range(100, 100 + len(news)))
    assert news[-1].no_signal


def test_without_bluetooth_it_prints_each_packet(sample):
    sample.build(board=WITHOUT_BLUETOOTH)
    run = sample.run(60)
    [address] = run.after("address")
    assert run.messages == ["EDGE_OK", "no signal"]
    assert news_in(address, run.after("packet")[-1]).no_signal


def test_each_key_has_its_own_address_which_outlasts_a_build(sample):
    addresses = []
    for key in (KEY.hex(), KEY[::-1].hex(), KEY.hex().upper()):
        sample.build(key=key)
        addresses += sample.run(1).after("address")
    first, other, again = addresses
    assert first != other
    assert first == again


def test_without_a_key_the_radio_is_off_and_both_the_build_and_the_board_say_so(sample):
    assert "The radio is off" in sample.build(key=None)
    run = sample.run(10)
    assert run.lines == ["NO RADIO: build with -DEDGE_KEY_FILE", "EDGE_OK", "no signal"]


@pytest.mark.parametrize("key", ["\n", "a0" * 15, "a0" * 17, "g0" * 16])
def test_what_is_not_a_key_does_not_build(sample, key):
    with pytest.raises(BuildFailed, match=r"32\s+hex\s+digits"):
        sample.build(key=key)


def test_failed_flash_is_printed_once_and_the_detector_goes_on(sample):
    sample.build("FLASH_FAILS=y")
    run = sample.run(60)
    faults = [int(bits, 16) for bits in run.after("faults")]
    log_and_counters = 4 | 8
    assert faults[-1] == log_and_counters
    assert len(faults) == len(set(faults))
    assert "no signal" in run.lines
    assert not run.after("air")
