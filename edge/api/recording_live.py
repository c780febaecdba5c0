"""What `edge record` does."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from edge.api.adapting import for_front_end
from edge.api.shared import at_step
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.common.output import growing_file, refuse_overwrite
from edge.common.results import Result, attached
from edge.common.words import counted
from edge.device.board.record import Chunk, Recorder, live_chunks, replayed_chunks
from edge.device.board.remote import connect
from edge.device.streams.brainflow_board import BrainFlowBoard
from edge.device.streams.following import chunks_of, following
from edge.device.streams.lsl_stream import LslStream
from edge.device.streams.scale import front_end_for
from edge.device.streams.source import LiveSource
from edge.device.streams.text_port import TextPort
from edge.model.sampling import Sampling
from edge.native.runtime import Model, data_of
from edge.recordings.files import open_recording, open_signal
from edge.recordings.formats.bdf_writer import BdfWriter
from edge.recordings.recording import ReadOptions

Feed = tuple[Sampling, tuple[str, ...], Iterator[Chunk]]
"""With the names of the side inputs."""


@dataclass(frozen=True)
class Connection:
    """How a source is reached, beyond its name."""

    port: str | None = None
    address: str | None = None
    playback: Path | None = None
    baud: int = 115_200


@dataclass(frozen=True)
class Recorded(Result):
    duration_s: int
    """Of the file."""
    unsaved_s: int
    """That were watched after the disk had failed."""
    alarms: int
    suspects: int
    lost_samples: int
    no_signal_s: dict[str, float]
    """By cause."""
    path: Path = attached()

    def __str__(self) -> str:
        summary = (
            f"Wrote {self.path}: {self.duration_s} s, with {counted(self.alarms, 'alarm')},"
            f" {counted(self.suspects, 'suspect')} and"
            f" {counted(self.lost_samples, 'sample')} lost."
        )
        if self.unsaved_s:
            summary += f" The {self.unsaved_s} s after that were watched, but could not be saved."
        causes = [f"{cause} for {seconds:g} s" for cause, seconds in self.no_signal_s.items()]
        return f"{summary} No signal: {', '.join(causes)}." if causes else summary


@contextmanager
def _from_board(
    port: str, replay: Path | None, options: ReadOptions, sensitivity: int | None
) -> Iterator[Feed]:
    if replay:
        open_recording(replay, options.rate_hz, options.channel)  # before the board is disturbed
    with connect(port) as device:
        sides = device.side_names()
        if replay:
            signal = open_signal(replay, replace(options, sides=sides))
            chunks = replayed_chunks(device, signal, sensitivity)
        else:
            chunks = live_chunks(device, sensitivity)
        yield Sampling(device.status.rate_hz, device.status.picovolts_per_count, 24), sides, chunks


@contextmanager
def _from_stream(source: LiveSource, model: Model, model_name: str) -> Iterator[Feed]:
    with following(source) as (first, rest):
        front_end = front_end_for(model, source, first)
        fitting = for_front_end(model, front_end, model_name)
        if fitting.id != model.id:
            say(f"The model is adapted to {front_end}.")
        yield front_end, (), chunks_of(fitting, itertools.chain([first], rest))


def _feed(
    source: str,
    model: Path | None,
    replay: Path | None,
    options: ReadOptions,
    how: Connection,
    sensitivity: int | None,
) -> AbstractContextManager[Feed]:
    kind, _, name = source.partition(":")
    if kind != "brainflow" and (how.port or how.address or how.playback):
        raise EdgeError("--port, --address and --playback are for a brainflow:BOARD source.")
    if kind not in ("brainflow", "lsl", "text"):
        if model:
            raise EdgeError(
                f"A board on {source} runs the model that it holds; change that with `edge upload`."
                " --model is for the sources brainflow:BOARD, lsl:NAME and text:PORT."
            )
        return _from_board(source, replay, options, sensitivity)
    if model is None or replay:
        raise EdgeError(f"{source} takes a --model, such as builtin:scalp-v3, and no --replay.")
    loaded = at_step(model, sensitivity or 0)
    if loaded.side_names and not options.without_side:
        raise EdgeError(
            f"{model} takes the side input {loaded.side_names[0]}, and only the EEG is read from"
            f" {source}. Give --without-side, or feed both from Python with Stream.set_side."
        )
    usual = data_of(loaded).notes.get("channel")
    options = replace(options, usual_channel=usual if isinstance(usual, str) else None)
    stream: LiveSource
    if kind == "brainflow":
        stream = BrainFlowBoard(name, options, how.port, how.address, how.playback)
    elif kind == "lsl":
        stream = LslStream(name, options)
    else:
        stream = TextPort(name, options, how.baud)
    return _from_stream(stream, loaded, str(model))


def record(
    source: str,
    output: Path,
    *,
    model: Path | None,
    seconds: float | None,
    replay: Path | None,
    options: ReadOptions,
    connection: Connection,
    sensitivity: int | None,
    force: bool,
    on_chunk: Callable[[Recorder], None],
) -> Recorded:
    """Until `seconds` have been recorded, or until it is interrupted."""
    inputs = [path.resolve() for path in (replay, connection.playback, model) if path]
    if output.suffix.lower() != ".bdf" or output.resolve() in inputs:
        raise EdgeError(f"{output} will not do as the output. Give a new name that ends in .bdf.")
    refuse_overwrite(output, force)
    feed = _feed(source, model, replay, options, connection, sensitivity)
    with feed as (front_end, sides, chunks), growing_file(output, force) as file:
        writer = BdfWriter(file, front_end.rate_hz, front_end.uv_per_count, datetime.now(), sides)
        recorder = Recorder(writer, front_end.uv_per_count)
        try:
            with suppress(KeyboardInterrupt):
                for chunk in chunks:
                    recorder.add(chunk)
                    on_chunk(recorder)
                    if seconds and writer.time_s >= seconds:
                        break
        except EdgeError as error:
            raise type(error)(f"{error} What came before is in {output}.") from None
        finally:
            writer.finish()
    return Recorded(
        writer.saved_s,
        writer.seconds - writer.saved_s,
        recorder.alarms,
        recorder.suspects,
        recorder.lost_samples,
        dict(recorder.no_signal_s),
        output,
    )
