from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.bench import signal_for_bench
from edge.cli.shared import read_options, report, table
from edge.common.errors import EdgeError


def _measured_lines(found: dict[str, Any]) -> list[str]:
    lines = [
        "Measured: {mean_current_ma:.4g} mA over {duration_s:.4g} s, or {charge_uc:.6g} uC.".format(
            **found
        )
    ]
    if found["inferences"]:
        lines.append(
            "{inferences} inferences: {inference_ms:.4g} ms each ({worst_inference_ms:.4g} at"
            " worst), and {energy_per_inference_uj:.4g} uJ at {supply_v:g} V.".format(**found)
        )
    else:
        lines.append(
            "No inference was seen. Wire the inference pin to a digital input, export it, and name"
            " it with --pin."
        )
    return [
        *lines,
        "At that current, {battery_mah:g} mAh would last {battery_life_h:.4g} h.".format(**found),
    ]


def _estimate_lines(found: dict[str, Any]) -> list[str]:
    total = found["mean_current_ma"]
    rows = [
        (name.replace("_", " "), f"{1000 * part:,.2f}", f"{part / total:.2%}")
        for name, part in found["split_ma"].items()
    ]
    return [
        "An estimate for {board}, not a measurement, with the gate open {gate_open_fraction:.1%} of"
        " the time.".format(**found),
        table([("", "uA", "share"), *rows, ("all", f"{1000 * total:,.2f}", "")]),
        "An inference takes {inference_ms:.3g} ms and {energy_per_inference_uj:,.1f} uJ.".format(
            **found
        ),
        (
            f"A battery of {found['profile']['battery_mah']['value']:g} mAh lasts"
            f" {found['battery_life_h']:.4g} h."
        ),
        "The processor cannot keep up with this model." * (found["awake_fraction"] > 1),
    ]


def command(
    model: Annotated[
        Path | None, Argument(metavar="[MODEL]", help="A model.edge.", show_default=False)
    ] = None,
    recording: Annotated[
        Path | None,
        Argument(
            metavar="[RECORDING]",
            help="For its share of open frames; without one, 100% is assumed.",
            show_default=False,
        ),
    ] = None,
    board: Annotated[
        str, Option(metavar="B", help="microbit, stm32f405, nrf52840dk, or the folder of your own.")
    ] = "nrf52840dk",
    profile: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Your own copy of the board's power.toml.")
    ] = None,
    capture: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Measure from a Nordic PPK2 export instead.")
    ] = None,
    pin: Annotated[
        int,
        Option(
            min=0, max=7, metavar="N", help="The PPK2 input that the inference pin is wired to."
        ),
    ] = 0,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    json: o.Json = False,
) -> None:
    """Estimate current and battery life, or measure them from a power profiler's capture."""
    from edge.device.boards import find_board
    from edge.device.power import estimate, read_profile

    chosen = find_board(board)
    figures = read_profile(profile or chosen.folder / "power.toml")
    if capture:
        from edge.device.capture import read_capture

        found = read_capture(capture, pin, figures.supply_v.value)
        battery_mah, current_ma = figures.battery_mah.value, found["mean_current_ma"]
        found |= {
            "battery_mah": battery_mah,
            "battery_life_h": battery_mah / current_ma if current_ma > 0 else float("inf"),
        }
        report(json, found, *_measured_lines(found))
        return
    if model is None:
        raise EdgeError(
            "There is nothing to work from. Give a MODEL to estimate, or --capture FILE.csv to"
            " measure."
        )
    from edge.device.bench import Build, bench_model
    from edge.native.runtime import load_model

    loaded = load_model(model)
    counts, open_share = signal_for_bench(
        loaded, recording, read_options(channel, rate, unit, loaded)
    )
    cost = bench_model(loaded, Build(chosen.cpu), counts)
    found = estimate(
        figures,
        loaded.rate_hz,
        cost["cycles_per_second"],
        cost["cycles_per_inference"],
        1.0 if open_share is None else open_share,
    )
    found = {"board": chosen.name, **found}
    report(json, found, *_estimate_lines(found))
