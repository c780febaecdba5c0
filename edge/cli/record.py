import contextlib
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.common.output import refuse_overwrite

if TYPE_CHECKING:
    from edge.device.board.record import Recorder


def _status(recorder: "Recorder") -> str:
    from edge.model.frames import GATE_OPEN, NO_SIGNAL, WARNING

    flags = recorder.flags
    signal = "NO SIGNAL" if flags & NO_SIGNAL else f"signal {recorder.deviation_uv:.0f} uV"
    gate, alarm = (
        "gate open" if flags & GATE_OPEN else "gate shut",
        "ALARM" if flags & WARNING else "no alarm",
    )
    return (
        f"{recorder.writer.time_s:7.1f} s  {signal:<15}  {gate}  {alarm:<8} "
        f" {recorder.lost_samples} samples lost"
    )


def command(
    port: o.Port,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.bdf", help="The recording to write.")
    ],
    seconds: Annotated[
        float | None,
        Option(
            min=1, callback=o.finite, metavar="S", help="Stop after this long; otherwise at Ctrl-C."
        ),
    ] = None,
    replay: Annotated[
        Path | None,
        Option(
            metavar="RECORDING",
            help="Feed the board this, at the pace of life, in place of its front end.",
        ),
    ] = None,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Watch a board's signal, gate and alarm, and save its samples with the alarms marked."""
    from edge.api.recordings import read_options
    from edge.device.board.link import LinkLost
    from edge.device.board.record import Recorder, live_chunks, replayed_chunks
    from edge.device.board.remote import connect
    from edge.model.frames import GATE_OPEN, NO_SIGNAL, WARNING
    from edge.recordings.files import open_signal
    from edge.recordings.formats.bdf_writer import BdfWriter

    if output.suffix.lower() != ".bdf" or (replay and replay.resolve() == output.resolve()):
        raise EdgeError(f"{output} will not do as the output. Give a new name that ends in .bdf.")
    refuse_overwrite(output, force)
    signal = replay and open_signal(replay, read_options(channel, rate, unit))
    with connect(port) as device:
        chunks = replayed_chunks(device, signal) if signal else live_chunks(device)
        uv_per_count, terminal, shown = (
            device.status.picovolts_per_count / 1e6,
            sys.stderr.isatty(),
            None,
        )
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("wb") as file, contextlib.suppress(KeyboardInterrupt):
            recorder = Recorder(
                BdfWriter(file, device.status.rate_hz, uv_per_count, datetime.now()), uv_per_count
            )
            try:
                for chunk in chunks:
                    recorder.add(chunk)
                    state = (
                        recorder.flags & (NO_SIGNAL | GATE_OPEN | WARNING),
                        recorder.writer.time_s // 10,
                    )
                    if terminal:
                        print(f"\r{_status(recorder)}\x1b[K", end="", file=sys.stderr, flush=True)
                    elif state != shown and chunk.flags is not None:
                        say(_status(recorder))
                        shown = state
                    if seconds and recorder.writer.time_s >= seconds:
                        break
            except LinkLost as error:
                raise LinkLost(f"{error} What came before is in {output}.") from None
            finally:
                recorder.writer.finish()
                print(end="\n" * terminal, file=sys.stderr)
    result = {
        "duration_s": recorder.writer.seconds,
        "alarms": recorder.alarms,
        "lost_samples": recorder.lost_samples,
    }
    report(
        json,
        result,
        f"Wrote {output}: "
        + "{duration_s} s, with {alarms} alarms and {lost_samples} samples lost.".format(**result),
    )
