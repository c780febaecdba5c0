"""Firmware in QEMU, with its UART on a loopback port."""

import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.common.errors import EdgeError
from edge.device.board.boards import Board

HOW_TO_INSTALL = "Install it (Debian and Ubuntu: qemu-system-arm; Homebrew: qemu)."


@dataclass
class Emulation:
    process: "subprocess.Popen[str]"
    url: str = ""

    def control(self, command: str) -> Any:
        """A command of QEMU's machine protocol. None once QEMU has ended."""
        assert self.process.stdin and self.process.stdout
        try:
            self.process.stdin.write(json.dumps({"execute": command}) + "\n")
            self.process.stdin.flush()
        except OSError:
            return None
        replies = map(json.loads, self.process.stdout)
        return next(
            (reply.get("return") for reply in replies if "return" in reply or "error" in reply),
            None,
        )


def find_qemu(board: Board) -> str:
    if not board.facts.qemu_machine:
        raise EdgeError(
            f"QEMU has no machine for {board.name}. Give its board.toml a chip or a qemu_machine."
        )
    if not (qemu := shutil.which("qemu-system-arm")):
        raise EdgeError(f"qemu-system-arm is not on the PATH. {HOW_TO_INSTALL}")
    return qemu


@contextmanager
def emulate(board: Board, elf: Path, port: int = 0) -> Iterator[Emulation]:
    """With port 0, QEMU picks a free one."""
    command = [
        find_qemu(board),
        "-M",
        board.facts.qemu_machine,
        "-kernel",
        str(elf.absolute()),
        "-display",
        "none",
        "-qmp",
        "stdio",
    ]
    command += ["-serial", "null"] * (board.facts.uart - 1)
    command += [
        "-chardev",
        f"socket,id=uart,host=127.0.0.1,port={port},server=on,wait=off,nodelay=on",
        "-serial",
        "chardev:uart",
    ]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            emulation = Emulation(process)
            emulation.control("qmp_capabilities")
            if not (
                found := re.search(
                    r"127\.0\.0\.1:\d+", json.dumps(emulation.control("query-chardev"))
                )
            ):
                errors.seek(0)
                raise EdgeError(
                    f"QEMU did not start. Correct what it reports: {errors.read()[-500:]}"
                )
            emulation.url = f"socket://{found[0]}"
            yield emulation
        finally:
            process.kill()
