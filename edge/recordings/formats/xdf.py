"""XDF, as LabRecorder saves it. pyxdf holds the whole file in memory."""

from pathlib import Path
from typing import Any

import numpy as np

from edge.common.errors import EdgeError, import_extra
from edge.recordings.clock import Clock, find_gaps
from edge.recordings.recording import Annotation, Signal, Source, settle_rate, unit_in_microvolts


def _field(node: Any, *names: str) -> Any:
    """pyxdf gives each XML element as a list."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _eeg_stream(streams: list[Any], path: Path) -> Any:
    sampled = [
        stream
        for stream in streams
        if float(_field(stream["info"], "nominal_srate") or 0) > 0
        and isinstance(stream["time_series"], np.ndarray)
        and len(stream["time_stamps"]) > 1
    ]
    eeg = [
        s for s in sampled if str(_field(s["info"], "type")).upper() in ("EEG", "EXG")
    ] or sampled
    if len(eeg) != 1:
        names = ", ".join(str(_field(stream["info"], "name")) for stream in eeg)
        raise EdgeError(
            f"{path} has {len(eeg)} streams that could be the EEG ({names}). Save it with one."
        )
    return eeg[0]


def open_xdf(path: Path) -> Source:
    pyxdf = import_extra("pyxdf", "formats", f"{path} is an XDF file, and reading it")
    try:
        streams = pyxdf.load_xdf(str(path), dejitter_timestamps=False, verbose=False)[0]
    except MemoryError:
        raise
    except Exception as error:  # pyxdf raises many kinds
        raise EdgeError(f"{path} cannot be read as XDF ({error}). Copy it again.") from None
    eeg = _eeg_stream(streams, path)
    rate_hz = settle_rate(path, float(_field(eeg["info"], "nominal_srate")), None)
    table, stamps = eeg["time_series"], eeg["time_stamps"]
    gaps = find_gaps(path, len(stamps), rate_hz, Clock(lambda a, b: stamps[a:b], 1.0), None)
    channels = (_field(eeg["info"], "desc", "channels") or {}).get("channel", [])
    if len(channels) != table.shape[1]:
        channels = [{}] * table.shape[1]

    def signal(index: int) -> Signal:
        unit = unit_in_microvolts(str(_field(channels[index], "unit")))
        read = gaps.reader(lambda start, stop: table[start:stop, index].astype(float))
        return Signal(rate_hz, gaps.length, read, unit)

    def annotations() -> list[Annotation]:
        """By the samples around them, since the true rate is never quite the nominal one."""
        found, in_order = [], np.maximum.accumulate(stamps)
        for stream in (s for s in streams if isinstance(s["time_series"], list)):
            for stamp, texts in zip(stream["time_stamps"], stream["time_series"], strict=True):
                row = max(int(np.searchsorted(in_order, stamp, "right")) - 1, 0)
                onset_s = gaps.place_of(row) / rate_hz + stamp - in_order[row]
                found.append(Annotation(float(onset_s), 0, " ".join(map(str, texts))))
        return found

    labels = tuple(str(_field(c, "label") or n) for n, c in enumerate(channels, 1))
    return Source(path, labels, lambda: gaps.length / rate_hz, signal, annotations)
