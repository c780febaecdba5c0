"""A running board with its UART on a loopback port."""

import select
import socket
import time
from collections.abc import Callable
from typing import NoReturn

from edge.common.errors import EdgeError
from edge.device.chips.running import RunningBoard

_STEP_S = 0.02


def serve(board: RunningBoard, port: int, on_listening: Callable[[str], None]) -> NoReturn:
    """One host at a time. While the board is idle, its time keeps pace with ours."""
    try:
        server = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise EdgeError(
            f"Port {port} cannot be used ({error.strerror}). Give another, or 0."
        ) from None
    with server:
        board.run(5, until=lambda: True)
        on_listening(f"socket://127.0.0.1:{server.getsockname()[1]}")
        host, idle_since = None, time.monotonic()
        while True:
            ready = select.select([host or server], [], [], _STEP_S)[0]
            board.run(min(time.monotonic() - idle_since, 1))
            idle_since = time.monotonic()
            if ready and host is None:
                host = server.accept()[0]
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif host and not _answer(board, host, bool(ready)):
                host.close()
                host = None


def _answer(board: RunningBoard, host: socket.socket, has_spoken: bool) -> bool:
    """False once the host has gone."""
    try:
        data = host.recv(4096) if has_spoken else b""
        host.sendall(board.exchange(data))
    except OSError:
        return False
    return bool(data) or not has_spoken
