"""A stream of the Lab Streaming Layer, by its name."""

from typing import Any

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra
from edge.device.streams.losses import LossFinder
from edge.device.streams.source import channel_weights, combined
from edge.recordings.recording import ReadOptions, unit_in_microvolts

_SEARCH_S, _SEARCHES = 1.0, 5


def _described(info: Any, field: str) -> list[str]:
    """For each channel; empty where the stream does not say."""
    node, values = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        values.append(node.child_value(field))
        node = node.next_sibling("channel")
    return values


class LslStream:
    uv_per_count: float | None = None
    ends = False

    def __init__(self, stream: str, options: ReadOptions) -> None:
        self._lsl = import_extra("pylsl", "lsl", "Recording from the Lab Streaming Layer")
        self._stream, self._options = stream, options
        self.name, self.rate_hz = f"lsl:{stream}", 0.0

    def _find(self) -> Any:
        for _ in range(_SEARCHES):
            found = {info.name(): info for info in self._lsl.resolve_streams(_SEARCH_S)}
            if self._stream in found:
                return found[self._stream]
        others = f"There is: {', '.join(sorted(found))}." if found else "There is none at all."
        raise EdgeError(
            f"No LSL stream is called {self._stream}. {others} Start its program, and check the"
            " name and the firewall."
        )

    def connect(self) -> None:
        self._inlet = self._lsl.StreamInlet(self._find(), max_buflen=30, recover=False)
        try:
            info = self._inlet.info(timeout=5)
            self._inlet.open_stream(timeout=5)
        except (RuntimeError, TimeoutError):
            raise EdgeError(f"{self.name} does not answer. Check the firewall.") from None
        rate_hz = info.nominal_srate() or self._options.rate_hz
        if info.channel_format() == self._lsl.cf_string:
            raise EdgeError(f"{self.name} holds text, not samples. Name the EEG stream.")
        if not rate_hz:
            raise EdgeError(f"{self.name} does not state its rate. Give it with --rate HZ.")
        if self.rate_hz not in (0, rate_hz):
            raise EdgeError(f"{self.name} now runs at {rate_hz:g} Hz. Start a new recording.")
        self.rate_hz, self._losses = rate_hz, LossFinder(rate_hz)

        labels = [label or str(n) for n, label in enumerate(_described(info, "label"), 1)]
        self._weights, self._width = channel_weights(self.name, labels, self._options), len(labels)
        stated = unit_in_microvolts(_described(info, "unit")[next(iter(self._weights))])
        if not (stated or self._options.uv_per_value):
            warn(f"{self.name} states no unit; it is taken as uV unless --unit is given.")
        self._uv_per_value = self._options.uv_per_value or stated or 1.0

    def read(self) -> Floats:
        try:
            samples, stamps = self._inlet.pull_chunk(max_samples=4096)
        except RuntimeError:  # it has gone, but the samples that were held back are still due
            samples, stamps = [], []
        rows = np.array(samples, float).reshape(-1, self._width)
        values = combined(rows, self._weights) * self._uv_per_value
        return self._losses.add(values, np.array(stamps, float))

    def close(self) -> None:
        self._inlet.close_stream()
