"""edge.run"""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from edge.api.recordings import PathLike, read_options
from edge.api.shared import ModelLike, at_step
from edge.common import console
from edge.common.arrays import Array, Counts
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.common.public import public
from edge.common.reading import SignalOptions
from edge.common.results import Result, attached, optional
from edge.common.words import counted, lines, table
from edge.model.design import scoring_rules
from edge.model.frames import FRAME_S, Frames, between
from edge.model.row import columns
from edge.model.sampling import Sampling, adapted
from edge.native.board_replay import from_the_board
from edge.native.runtime import Model, data_of, model_from, pusher
from edge.recordings.board_run import read_board_run
from edge.recordings.counts import count_blocks
from edge.recordings.datasets.discover import labels_to_draw
from edge.recordings.formats.events import events_tsv
from edge.recordings.recording import BLOCK_SAMPLES, Signal, Source
from edge.recordings.side import side_values
from edge.recordings.sources import RecordingLike, as_signal
from edge.recordings.spectrum import WITHOUT_MUSCLE, lacks_muscle_band
from edge.scoring.standing import standing_of

_HOW_RUN = {
    True: "These are the very frames that the board had: it was replayed from the board's state.",
    False: "These are not the board's frames. That takes the model that the board held, firmware of"
    " this release, and no --sensitivity or --counts.",
}


@dataclass(frozen=True)
class Event:
    onset_s: float
    duration_s: float
    path: str | None = optional()
    """For a warning of format 4: "trees", "muscle", or "trees, then muscle"."""


@dataclass(frozen=True)
class Warnings(Result):
    events: list[Event]
    suspects: list[Event]
    """The lower level, which is also on during each warning."""
    gate_open_fraction: float
    no_signal_fraction: float
    no_signal_s: dict[str, float]
    """By cause."""
    duration_s: float
    caveats: list[str]
    as_on_the_board: bool | None = optional()
    """For the clip of an event: whether these are the very frames that its board had."""
    frames: Frames = attached()
    features: Any = attached()
    """If they were asked for: a pandas DataFrame with the classifier's row for each open frame."""

    def __str__(self) -> str:
        model = self.frames._model
        two_levels = bool(model and model.levels)
        gate = f"The gate was open for {self.gate_open_fraction:.1%} of it."
        if model and model.always_open:
            gate = "This model's gate is always open."
        found = counted(len(self.events), "warning")
        if two_levels:
            found += f" and {counted(len(self.suspects), 'suspect')}"
        return lines(
            _listed("warning", self.events),
            _listed("suspect", self.suspects) if two_levels else None,
            f"{found} in {self.duration_s:.0f} s. {gate}",
            self._as_scored() if model and scoring_rules(model)[0] == "detect" else None,
            None if self.as_on_the_board is None else _HOW_RUN[self.as_on_the_board],
        )

    def _as_scored(self) -> str | None:
        from edge.scoring.detection import COUNTING_RULE, scored_event_count

        spans = tuple((event.onset_s, event.onset_s + event.duration_s) for event in self.events)
        count = scored_event_count(spans, self.duration_s)
        if count == len(spans):
            return None
        return f"The warnings count as {counted(count, 'event')}, since {COUNTING_RULE}."


def _listed(level: str, events: list[Event]) -> str:
    rows = [[level, "onset (s)", "duration (s)", "by"]]
    for number, event in enumerate(events, 1):
        rows.append(
            [str(number), f"{event.onset_s:.1f}", f"{event.duration_s:.1f}", event.path or ""]
        )
    return table([row[: 4 if events[0].path else 3] for row in rows]) if events else ""


def _warnings_in(frames: Frames) -> list[Event]:
    has_two_paths = bool(frames._model and frames._model.format4)
    both = zip(frames.events(), frames.paths(), strict=True)
    return [Event(*span, path if has_two_paths else None) for span, path in both]


def frames_of(
    model: Model,
    signal: Signal,
    kind: str | None = None,
    on_block: Callable[[Counts], object] | None = None,
) -> tuple[Frames, Array]:
    """And the rows that `kind` asks for."""
    data, push = data_of(model), pusher(model.stream(), kind, side_values(signal))
    steps = int(signal.length * max(data.rate_hz / signal.rate_hz, 1) / BLOCK_SAMPLES) + 1
    parts = [push(np.zeros(0, np.int32))]
    for block in console.progress(count_blocks(signal, data), steps, "running"):
        parts.append(push(block))
        if on_block:
            on_block(block)
    records, rows = (np.concatenate(each) for each in zip(*parts, strict=True))
    return Frames(records, data.score_scale, 0, data, signal), rows


def _feature_table(frames: Frames, rows: Array) -> Any:
    import pandas

    assert frames._model
    index = pandas.Index(frames.time_s[frames.gate_open], name="time_s")
    table = pandas.DataFrame(rows, index, [column.name for column in columns(frames._model)])
    return table.assign(log_odds=frames.log_odds[frames.gate_open])


def as_it_ran_live(model: Model, signal: Signal) -> Model:
    """`edge record` adapts a model to its source. The same is done for its file, so that the frames
    are the very ones that it showed."""
    if signal.picovolts_per_count and data_of(model).extension:
        with suppress(EdgeError):
            front_end = Sampling(round(signal.rate_hz), signal.picovolts_per_count, 24)
            return model_from(adapted(data_of(model), front_end))
    return model


def no_signal_by_cause(frames: Frames) -> dict[str, float]:
    causes = Counter(frames.cause[frames.no_signal].tolist())
    return {cause: count * FRAME_S for cause, count in causes.most_common()}


def check_picture(plot: PathLike | None) -> None:
    if plot and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise EdgeError(
            f"{plot} is not a kind of picture that can be written. End it with .png, .svg or .pdf."
        )


def check_apart(*named: object) -> None:
    paths = [Path(item).resolve() for item in named if isinstance(item, str | Path)]
    if len(set(paths)) < len(paths):
        raise EdgeError("One file is named twice. Give each output a name of its own.")


def _picture(source: Source, signal: Signal, frames: Frames, channel: object, plot: Path) -> bytes:
    from edge.common.canvas import render_figure
    from edge.report.recording_plot import plot_run

    labelled = labels_to_draw(source)
    if labelled.seizures:
        console.say(f"The labels are from {labelled.source}.")
    figure = plot_run(f"{source.path.name} {channel or ''}", signal, frames, labelled.seizures)
    return render_figure(figure, plot.suffix.lower()[1:])


def _warn_of_no_signal(source: Source, share: float, causes: dict[str, float]) -> None:
    told = [f"{cause} for {s:g} s" for cause, s in causes.items() if cause != "unknown"]
    if causes:
        console.warn(
            f"{source.path} has no signal for {sum(causes.values()):.1f} s ({share:.1%}), in"
            f" which nothing is watched{': ' if told else ''}{', '.join(told)}."
        )


@public
def run(
    model: ModelLike,
    recording: RecordingLike,
    *,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    counts: PathLike | None = None,
    features: PathLike | bool | None = None,
    start: float | None = None,
    end: float | None = None,
    sensitivity: int = 0,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[SignalOptions],
) -> Warnings:
    """A model's warnings for one recording. `.frames` has every frame, to plot or to tabulate.

    Args:
        output: A file for the warnings, as SzCORE's events.
        plot: A PNG, SVG or PDF file that shows the recording through each stage.
        counts: A file for the ADC counts that the core was given.
        features: A CSV file for the classifier's row in each open frame; or True, for `.features`.
        start: The second that the plot begins at. The whole recording is still run.
        end: The second that it ends at.
    """
    if not plot and (start is not None or end is not None):
        raise EdgeError("--start and --end choose the stretch to draw. Give --plot too.")
    check_picture(plot)
    check_apart(model, recording, output, plot, counts, features)
    with console.reporting(progress) as caveats, ExitStack() as stack:
        loaded = at_step(model, sensitivity)
        source, signal = as_signal(recording, read_options(reading, loaded))
        if (duration_s := signal.length / signal.rate_hz) < FRAME_S:
            raise EdgeError(
                f"{source.path} is shorter than one frame, half a second. Check --rate."
            )
        events_path, plot_path, counts_path, features_path = (
            stack.enter_context(new_file(Path(path), force)) if path and path is not True else None
            for path in (output, plot, counts, features)
        )
        kind, data = "features" if features else None, data_of(loaded)
        on_board, standing = read_board_run(source.path), None
        if counts_path:
            file = stack.enter_context(counts_path.open("w"))
            frames, rows = frames_of(
                loaded,
                signal,
                kind,
                lambda block: file.writelines(f"{n}\n" for n in block.tolist()),
            )
        elif on_board and (
            replayed := from_the_board(loaded, on_board, signal, kind, not sensitivity)
        ):
            standing = standing_of(loaded, on_board, signal, source.path)
            frames, rows = Frames(replayed[0], data.score_scale, 0, data, signal), replayed[1]
        else:
            frames, rows = frames_of(as_it_ran_live(loaded, signal), signal, kind)
        table = _feature_table(frames, rows) if features else None
        if table is not None and features_path:
            table.to_csv(features_path)
        if events_path:
            text = events_tsv(frames.events(), duration_s, source.start, by_a_model=True)
            events_path.write_text(text)
        if plot and plot_path:
            shown = between(frames, start, end)
            plot_path.write_bytes(
                _picture(source, signal, shown, reading.get("channel"), Path(plot))
            )

        silent, causes = (
            float(frames.no_signal.sum()) / max(len(frames), 1),
            no_signal_by_cause(frames),
        )
        _warn_of_no_signal(source, silent, causes)
        if data_of(loaded).format4 and lacks_muscle_band(signal):
            console.warn(f"{source.path} {WITHOUT_MUSCLE}")
    return Warnings(
        events=_warnings_in(frames),
        suspects=[Event(*event) for event in frames.suspects()],
        gate_open_fraction=float(frames.gate_open.sum()) / max(len(frames), 1),
        no_signal_fraction=silent,
        no_signal_s=causes,
        duration_s=duration_s,
        caveats=caveats,
        as_on_the_board=standing == "exact" if on_board else None,
        frames=frames,
        features=table,
    )
