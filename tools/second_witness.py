"""Runs the nRF52840's images in Renode, whose models of the chip were written by others.

The plain image must pass `edge verify`, and the wearable's must send a warning that `edge watch`
reads. The port in examples/stm32wba52 must pass `edge verify`, and keep an upload and its log
through a power cut. Renode comes from conda-forge:
micromamba create -p DIR -c conda-forge renode-cli
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.errors import EdgeError
from edge.device.board.boards import Board, find_board
from edge.device.board.link import Link, open_port
from edge.device.board.remote import Device
from edge.device.radio.pcap import Packet, write_pcap
from nights.eeg import night_eeg
from nights.plan import Plan
from nights.wearable import wearables_model

MODEL, UPLOADED, BOARD = "builtin:scalp-v3", "builtin:scalp-v2", "nrf52840dk"
_OURS = Path(__file__).resolve().parent / "renode"
_SECONDS, _ONSET_S, _PATIENCE_S = 50, 30, 140
_RESET_PIN_SETTINGS = (0x10001200, 0x10001204)
"""In UICR, as the firmware's first start leaves them."""
_PORT = _OURS.parents[1] / "examples/stm32wba52"
_PARTITION, _PARTITION_BYTES, _RAM, _RAM_BYTES = 0x08040000, 256 << 10, 0x20000000, 128 << 10
"""As the port's link.ld has them."""
_BLANK_BYTES = 48 << 10
"""The counters and the log. Junk there would pass for torn power-ups, and no more be logged."""


def edge_command(*words: object) -> list[str]:
    return [sys.executable, "-m", "edge", *map(str, words)]


def _inputs_high(board: Board) -> list[str]:
    """Renode has no pull-ups."""
    pins = (board.pins["rx"], board.pins["ready"], board.button)
    return [f"gpio0 OnGPIO {pin} true" for pin in pins]


def _nrf52840(folder: Path) -> list[str]:
    """With the image of that folder loaded."""
    (folder / "erased.bin").write_bytes(b"\xff" * 0x100000)
    (folder / "erased-information.bin").write_bytes(b"\xff" * 0x2000)
    return [
        f"machine LoadPlatformDescription @{_OURS / 'nrf52840.repl'}",
        "logLevel 3",
        f"sysbus LoadBinary @{folder / 'erased.bin'} 0",
        f"sysbus LoadBinary @{folder / 'erased-information.bin'} 0x10000000",
        *(f"sysbus WriteDoubleWord {address} 18" for address in _RESET_PIN_SETTINGS),
        f"sysbus LoadBinary @{folder / 'firmware.bin'} 0",
        "cpu VectorTableOffset 0",
    ]


@contextmanager
def renode(prefix: Path, folder: Path, *commands: str) -> Iterator["subprocess.Popen[str]"]:
    """Without --console it would listen on every address."""
    (folder / "run.resc").write_text("\n".join(["mach create", *commands]) + "\n")
    variables = {
        "CONDA_PREFIX": prefix,
        "DOTNET_ROOT": prefix / "lib/dotnet",
        "XDG_CONFIG_HOME": folder,
    }
    with (
        (folder / "renode.log").open("w") as log,
        subprocess.Popen(
            [prefix / "bin/renode", "--console", "--disable-gui", "--plain", folder / "run.resc"],
            cwd=folder,
            env=os.environ | {name: str(path) for name, path in variables.items()},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            text=True,
        ) as process,
    ):
        try:
            yield process
        except BaseException:
            print((folder / "renode.log").read_text()[-3000:], file=sys.stderr)
            raise
        finally:
            process.kill()


def _keep_link_awake(running: "subprocess.Popen[str]", until: Callable[[], bool]) -> None:
    """Renode's UART does not move its RX pin, which is what wakes our link."""
    deadline, pin = time.monotonic() + _PATIENCE_S, find_board(BOARD).pins["rx"]
    while not until():
        if time.monotonic() > deadline or running.poll() is not None:
            sys.exit("Renode did not answer.")
        for level in ("false", "true"):
            print(f"gpio0 OnGPIO {pin} {level}", file=running.stdin, flush=True)
            time.sleep(0.25)


def _answers(port: Path) -> bool:
    """On a busy machine, Renode starts more slowly than our commands wait."""
    with suppress(EdgeError), closing(Link(open_port(str(port)), str(port), timeout_s=1)) as link:
        return bool(Device(link))
    return False


def verify(prefix: Path, folder: Path, recording: Path) -> None:
    subprocess.run(edge_command("firmware", MODEL, "--board", BOARD, "-o", folder), check=True)
    port = folder / "port"
    commands = (
        *_nrf52840(folder),
        f'emulation CreateUartPtyTerminal "terminal" "{port}"',
        "connector Connect uart0 terminal",
        *_inputs_high(find_board(BOARD)),
        "start",
    )
    with renode(prefix, folder, *commands) as running:
        _keep_link_awake(running, until=lambda: _answers(port))
        flags = ("--rate", 250, "--target", port)
        with subprocess.Popen(edge_command("verify", MODEL, recording, *flags)) as verifying:
            _keep_link_awake(running, until=lambda: verifying.poll() is not None)
        if verifying.returncode:
            sys.exit("The image does not pass `edge verify` in Renode.")


def _build_port(folder: Path) -> Path:
    subprocess.run(edge_command("compile", MODEL, "-o", folder), check=True)
    flags = (
        "-mcpu=cortex-m33 -mthumb -Os -ffunction-sections -nostartfiles -Wl,--gc-sections -Iinclude"
    )
    elf = folder / "port.elf"
    files = ("-T", _PORT / "link.ld", *folder.glob("src/*.c"), *_PORT.glob("*.c"), "-o", elf)
    subprocess.run(["arm-none-eabi-gcc", *flags.split(), *map(str, files)], cwd=folder, check=True)
    return elf


def _stm32wba52(prefix: Path, folder: Path, notes: Path) -> list[str]:
    """Renode's own file for this chip names nothing that it would download. Most of the partition
    is junk, since the library does not erase a page that is blank."""
    (folder / "junk.bin").write_bytes((b"\xff" * _BLANK_BYTES).ljust(_PARTITION_BYTES, b"\xa5"))
    (folder / "rules.repl").write_text(
        "rules: MTD.Stm32wbaFlashRules @ sysbus 0x40030400\n"
        f'    flash: flash\n    controller: flash_ctrl\n    nvic: nvic\n    notes: "{notes}"\n'
    )
    return [
        "machine LoadPlatformDescription"
        f" @{prefix / 'share/renode-cli/platforms/cpus/stm32wba52.repl'}",
        f"include @{_OURS / 'Stm32wbaFlashRules.cs'}",
        f"machine LoadPlatformDescription @{folder / 'rules.repl'}",
        "logLevel 3",
        f"sysbus LoadBinary @{folder / 'junk.bin'} {_PARTITION}",
    ]


def _power_up(folder: Path) -> list[str]:
    """With junk in RAM, and the instruction cache on, as a product would have it."""
    (folder / "ram.bin").write_bytes(b"\xa5" * _RAM_BYTES)
    return [
        f"sysbus LoadBinary @{folder / 'ram.bin'} {_RAM}",
        f"rules Watch {_PARTITION} {_PARTITION_BYTES}",
        "rules WriteDoubleWord 0 1",
        "cpu VectorTableOffset 0x08000000",
        "start",
    ]


def _wait(running: "subprocess.Popen[str]", until: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not until():
        if time.monotonic() > deadline or running.poll() is not None:
            sys.exit("Renode did not answer.")
        time.sleep(0.2)


def _cut_power(running: "subprocess.Popen[str]", folder: Path) -> None:
    done = folder / "power-is-back"
    commands = ("pause", "rules Tear", "machine Reset", *_power_up(folder))
    print(
        *commands,
        f"python \"open('{done}', 'w').close()\"",
        sep="\n",
        file=running.stdin,
        flush=True,
    )
    _wait(running, until=done.exists)


def _check_log(port: Path, power_ups: int) -> None:
    """Faults last only until a reset, so each run must be asked."""
    reading = edge_command("log", port, "--json")
    log = json.loads(subprocess.run(reading, stdout=subprocess.PIPE, check=False).stdout)
    events, faults = [event["event"] for event in log["events"]], log.get("faults")
    if events != ["power-up"] * power_ups or faults:
        sys.exit(f"After {power_ups} power-ups, the log has {events}, and the faults {faults}.")


def verify_port(prefix: Path, folder: Path) -> None:
    elf, port, notes = _build_port(folder), folder / "port", folder / "flash.txt"
    notes.touch()
    commands = (
        *_stm32wba52(prefix, folder, notes),
        f"sysbus LoadELF @{elf}",
        f'emulation CreateUartPtyTerminal "terminal" "{port}"',
        "connector Connect usart1 terminal",
        *_power_up(folder),
    )
    np.savetxt(recording := folder / "eeg.csv", night_eeg(Plan(0, 24, (16,), ()), None), "%.2f")
    briefly = ("--target", port, "--seconds", 24, "--min-inferences", 1)
    with renode(prefix, folder, *commands) as running:
        _wait(running, until=lambda: _answers(port))
        subprocess.run(
            edge_command("verify", MODEL, recording, "--rate", 250, *briefly), check=True
        )
        subprocess.run(edge_command("upload", UPLOADED, port), check=True)
        _check_log(port, power_ups=1)
        _cut_power(running, folder)
        _wait(running, until=lambda: _answers(port))
        subprocess.run(edge_command("verify", UPLOADED, *briefly, "--case", "restore"), check=True)
        _check_log(port, power_ups=2)
    noted = {line.partition(" at ")[0] for line in notes.read_text().splitlines()}
    if noted != {"erased", "nmi"}:
        sys.exit(f"The flash was to see erases and NMIs, and refuse nothing. It noted {noted}.")
    print("The port kept its upload and its log through a power cut that tore its flash.")


def _packets(frames: Path) -> Iterator[Packet]:
    """Renode's frames are padded, and have no CRC."""
    for line in frames.read_text().splitlines():
        seconds, digits = line.split()
        frame = bytes.fromhex(digits)
        yield Packet(float(seconds), frame[: 6 + frame[5]] + bytes(3))


def _send_by_radio(prefix: Path, folder: Path, counts: Array) -> list[Packet]:
    board, frames = find_board(BOARD).with_radio(), folder / "frames.txt"
    np.savetxt(folder / "counts.txt", counts, "%d")
    (folder / "wiring.repl").write_text(
        f"max: Sensors.Max30003 @ spi0\n    Ready -> gpio0@{board.pins['ready']}\n\n"
        f"gpio0:\n    {board.pins['select']} -> max@0\n"
    )
    now = "monitor.Machine.LocalTimeSource.ElapsedVirtualTime.TotalSeconds"
    note = f"File.AppendAllText('{frames}', '%f %s\\n' % ({now}, Convert.ToHexString(frame)))"
    commands = (
        *_nrf52840(folder),
        f"include @{_OURS / 'Max30003.cs'}",
        f"machine LoadPlatformDescription @{folder / 'wiring.repl'}",
        f"spi0.max Play @{folder / 'counts.txt'}",
        *_inputs_high(board),
        'python "from System import Convert; from System.IO import File"',
        f"python \"monitor.Machine['sysbus.radio'].FrameSent += lambda _, frame: {note}\"",
        "emulation SetAdvanceImmediately true",
        f'emulation RunFor "{_SECONDS}"',
        "quit",
    )
    with renode(prefix, folder, *commands) as running:
        running.wait(_PATIENCE_S)
        return list(_packets(frames))


def warn_by_radio(prefix: Path, folder: Path, microvolts: Floats) -> None:
    key, pcap = folder.with_name("key"), folder / "air.pcap"
    flags = ("--board", BOARD, "--front-end", "max30003", "--radio", "--key", key)
    subprocess.run(edge_command("firmware", MODEL, *flags, "-o", folder), check=True)
    counts = wearables_model().to_counts(microvolts)
    write_pcap(pcap, _send_by_radio(prefix, folder, counts))
    watching = edge_command("watch", "--key", key, "--pcap", pcap, "--json-lines")
    changes = map(json.loads, subprocess.check_output(watching).splitlines())
    heard_s = [change["time_s"] for change in changes if change["state"] == "warning"]
    [(host_s, _)] = wearables_model().run(counts).events()
    print(f"The host warns at {host_s} s, and `edge watch` through Renode at {heard_s} s.")
    if len(heard_s) != 1 or not 0 <= heard_s[0] - host_s < 1:
        sys.exit("They differ.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="the DIR that Renode was installed in")
    prefix = parser.parse_args().prefix.absolute()
    simulated = night_eeg(Plan(0, _SECONDS, (_ONSET_S,), ()), None)[: (_SECONDS + 2) * 250]
    with tempfile.TemporaryDirectory() as name:
        np.savetxt(recording := Path(name) / "eeg.csv", simulated, "%.2f")
        verify(prefix, Path(name) / "plain", recording)
        warn_by_radio(prefix, Path(name) / "wearable", simulated)
        verify_port(prefix, Path(name) / "port")
