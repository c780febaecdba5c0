"""Getting checked files from a server that may be slow, busy or wrong."""

import logging
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch
import requests

from edge.common.console import say
from edge.common.errors import EdgeError

TIMEOUT_S, FIRST_WAIT_S, ATTEMPTS = 30.0, 1.0, 5
_LONGEST_WAIT_S, _REPORT_S = 300, 10
_WORTH_RETRYING = (408, 425, 429)


class Unreachable(EdgeError):
    """No other file would fare better."""


class _Progress:
    """Pooch's progress bar, as a line every few seconds for a file that takes long."""

    def __init__(self, name: str) -> None:
        self.total, self._done = 0, 0
        self._name, self._due = name, time.monotonic() + _REPORT_S

    def update(self, size: int) -> None:
        self._done += size
        if time.monotonic() > self._due and self._done < self.total:
            say(f"  {self._name}: {self._done / 1e6:,.0f} of {self.total / 1e6:,.0f} MB")
            self._due = time.monotonic() + _REPORT_S

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        pass


def _asked_wait_s(error: Exception) -> float:
    response = getattr(error, "response", None)
    asked = "" if response is None else response.headers.get("Retry-After", "")
    return min(float(asked), _LONGEST_WAIT_S) if asked.isdecimal() else 0


def _is_final(error: Exception) -> bool:
    if not isinstance(error, requests.HTTPError) or error.response is None:
        return False
    return error.response.status_code < 500 and error.response.status_code not in _WORTH_RETRYING


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "the server was too slow"
    if isinstance(error, requests.ConnectionError):
        return "the server could not be reached"
    if isinstance(error, requests.RequestException):
        return "the reply was cut short"
    return "what came does not match its SHA-256 sum"


class Server:
    def __init__(self, base_url: str, folder: Path) -> None:
        """Files arrive in `folder`."""
        try:
            parts = urlsplit(base_url)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound:
            raise EdgeError(f"--mirror {base_url} is not an http:// or https:// address.")
        self._base, self._folder = base_url.rstrip("/"), folder
        pooch.get_logger().setLevel(logging.WARNING)

    def url(self, name: str) -> str:
        return f"{self._base}/{quote(name)}"

    def _once(self, name: str, sha256: str | None) -> Path:
        downloader = pooch.HTTPDownloader(_Progress(name), chunk_size=1 << 16, timeout=TIMEOUT_S)
        (self._folder / "arrived").unlink(missing_ok=True)
        known = sha256 and f"sha256:{sha256}"
        return Path(
            pooch.retrieve(self.url(name), known, "arrived", self._folder, None, downloader)
        )

    def fetch(self, name: str, sha256: str | None) -> Path:
        """The file lasts until the next is fetched."""
        attempt = 0
        while True:
            try:
                return self._once(name, sha256)
            except (requests.RequestException, ValueError) as error:
                attempt += 1
                if attempt == ATTEMPTS or _is_final(error):
                    no_server = _cause(error) == "the server could not be reached"
                    kind = Unreachable if no_server else EdgeError
                    raise kind(f"{self.url(name)}: {_cause(error)}.") from None
                wait_s = max(FIRST_WAIT_S * 2 ** (attempt - 1), _asked_wait_s(error))
                say(f"  {name}: {_cause(error)}; trying again in {wait_s:g} s.")
                time.sleep(wait_s)

    def _size(self, name: str) -> int:
        try:
            reply = requests.head(self.url(name), timeout=TIMEOUT_S, allow_redirects=True)
            return int(reply.headers.get("Content-Length", 0)) if reply.ok else 0
        except (requests.RequestException, ValueError):
            return 0

    def sizes(self, names: Sequence[str]) -> list[int]:
        """0 where the server does not say."""
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(self._size, names))
