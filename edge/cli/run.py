from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import read_options, report, table
from edge.common.console import progress, warn
from edge.common.errors import EdgeError
from edge.common.output import new_file


def command(
    model: o.ModelFile,
    recording: o.RecordingFile,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.tsv", help="Write the warnings as SzCORE events."),
    ] = None,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE.png", help="Draw the recording through each stage, as PNG, SVG or PDF."
        ),
    ] = None,
    counts: Annotated[
        Path | None,
        Option(
            metavar="FILE.txt", help="Write the ADC counts that the core was given, for your own C."
        ),
    ] = None,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """List a model's warnings for one recording."""
    import numpy as np

    from edge.model.frames import Frames
    from edge.native.runtime import data_of, load_model
    from edge.recordings.counts import count_blocks
    from edge.recordings.datasets.discover import seizures_of
    from edge.recordings.events import events_tsv
    from edge.recordings.files import open_recording, select_signal
    from edge.recordings.recording import BLOCK_SAMPLES

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise EdgeError(
            f"{plot} is not a kind of picture that can be written. End it with .png, .svg or .pdf."
        )
    paths = [path.resolve() for path in (model, recording, output, plot, counts) if path]
    if len(set(paths)) < len(paths):
        raise EdgeError("One file is named twice. Give each output a name of its own.")
    data, source = data_of(loaded := load_model(model)), open_recording(recording, rate)
    signal = select_signal(source, read_options(channel, rate, unit, loaded))
    if (duration_s := signal.length / signal.rate_hz) < 0.5:
        raise EdgeError(f"{recording} is shorter than one frame, half a second. Check --rate.")

    with ExitStack() as stack:
        events_path, plot_path, counts_path = (
            p and stack.enter_context(new_file(p, force)) for p in (output, plot, counts)
        )
        counts_file = counts_path and stack.enter_context(counts_path.open("w"))
        stream, parts = loaded.stream(), []
        steps = int(duration_s * max(signal.rate_hz, data.rate_hz) / BLOCK_SAMPLES) + 1
        for block in progress(count_blocks(signal, data), steps, "running"):
            parts.append(stream.push(block).records)
            if counts_file:
                counts_file.write("".join(f"{value}\n" for value in block.tolist()))
        frames = Frames(np.concatenate(parts), data.score_scale)
        events = frames.events()
        if events_path:
            events_path.write_text(events_tsv(events, duration_s, source.start))
        if plot and plot_path:
            from edge.report.canvas import render_figure
            from edge.report.recording_plot import plot_recording

            figure = plot_recording(
                f"{recording.name} {channel or ''}", signal, frames, data, seizures_of(source)
            )
            plot_path.write_bytes(render_figure(figure, plot.suffix.lower()[1:]))

    silent, opened = (
        float(mask.mean()) if len(frames) else 0.0 for mask in (frames.no_signal, frames.gate_open)
    )
    if silent:
        warn(
            f"{recording} has no signal for {silent * len(frames) / 2:.1f} s ({silent:.1%}), in"
            " which nothing is watched."
        )
    result = {
        "events": [{"onset_s": onset, "duration_s": length} for onset, length in events],
        "gate_open_fraction": opened,
        "no_signal_fraction": silent,
        "duration_s": duration_s,
    }
    gate = (
        "This model's gate is always open."
        if data.always_open
        else f"The gate was open for {opened:.1%} of it."
    )
    rows = [
        ("warning", "onset (s)", "duration (s)"),
        *((str(n), f"{a:.1f}", f"{b:.1f}") for n, (a, b) in enumerate(events, 1)),
    ]
    summary = f"{len(events)} warning{'s' * (len(events) != 1)} in {duration_s:.0f} s. {gate}"
    report(json, result, table(rows) if events else "", summary)
