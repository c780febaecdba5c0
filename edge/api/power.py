"""What `edge power` does."""

from pathlib import Path

from edge.api.checking import signal_for_bench
from edge.api.recordings import read_options
from edge.common.errors import EdgeError
from edge.device.board.boards import find_board
from edge.device.power.capture import Measurement, read_capture
from edge.device.power.estimate import Estimate, estimate, read_profile
from edge.device.processor.bench import bench_model
from edge.device.processor.toolchain import Build
from edge.native.runtime import load_model


def power(
    model: Path | None,
    recording: Path | None,
    *,
    board: str,
    profile: Path | None,
    capture: Path | None,
    pin: int,
    channel: str | None,
    rate: float | None,
    unit: str | None,
) -> Estimate | Measurement:
    chosen = find_board(board)
    figures = read_profile(profile or chosen.folder / "power.toml")
    if capture:
        return read_capture(capture, pin, figures.supply_v.value, figures.battery_mah.value)
    if model is None:
        raise EdgeError(
            "There is nothing to work from. Give a MODEL to estimate, or --capture FILE.csv to"
            " measure."
        )
    loaded = load_model(model)
    counts, open_share = signal_for_bench(
        loaded, recording, read_options(channel, rate, unit, loaded)
    )
    cost = bench_model(loaded, Build(chosen.cpu), counts)
    share = 1.0 if open_share is None else open_share
    return estimate(
        chosen.name,
        figures,
        loaded.rate_hz,
        cost.cycles_per_second,
        cost.cycles_per_inference,
        share,
    )
