from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.shared import CROSS_TARGETS, is_edge_model, is_port, read_options, report, table
from edge.common.console import say
from edge.common.errors import EdgeError

if TYPE_CHECKING:
    from edge.common.arrays import Counts
    from edge.native.runtime import Model
    from edge.recordings.recording import ReadOptions


def signal_for_bench(
    model: "Model", recording: Path | None, options: "ReadOptions"
) -> tuple["Counts | None", float | None]:
    """The start of the recording's signal, and the share of all its frames that are open."""
    from edge.device.bench import sample_recording
    from edge.recordings.files import open_signal

    return (
        (None, None)
        if recording is None
        else sample_recording(model, open_signal(recording, options), recording)
    )


def _lines(cost: dict[str, Any]) -> list[str]:
    lines = [f"{cost['target']}, {cost['compiler']}, -O2, optimised for {cost['optimize']}"]
    if "stages" in cost:
        keys = (
            "flash_bytes",
            "ram_bytes",
            "stack_bytes",
            "instructions_shut",
            "instructions_open",
            "cycles_shut",
            "cycles_open",
        )
        rows: list[list[Any]] = [
            ["", "flash", "RAM", "stack", "instructions", "", "cycles", ""],
            ["a frame", "bytes", "bytes", "bytes", "gate shut", "open", "shut", "open"],
        ]
        rows += [[name, *(stage[key] for key in keys)] for name, stage in cost["stages"].items()]
        for kind, sizes in (("mean", [cost[key] for key in keys[:3]]), ("worst", [""] * 3)):
            counts = [
                cost["frames"][state][f"{kind}_{measure}"]
                for measure in ("instructions", "cycles")
                for state in ("shut", "open")
            ]
            rows.append([f"all, {kind}", *sizes, *counts])
        lines += [
            table(rows),
            (
                f"Of the flash, {cost['code_bytes']:,} bytes are code and {cost['model_bytes']:,}"
                " the model."
            ),
            (
                f"With the gate shut: {cost['instructions_per_second']:,} instructions a second, or"
                f" {cost['instructions_per_second_single_samples']:,} if samples are pushed one at"
                " a time."
            ),
        ]
        if cost["gate_open_fraction"] is not None:
            lines.append(
                f"With it open {cost['gate_open_fraction']:.1%} of the time:"
                f" {cost['mean_instructions_per_second']:,} instructions and"
                f" {cost['mean_cycles_per_second']:,} cycles a second."
            )
    else:
        lines.append(
            f"{cost['flash_bytes']:,} bytes of flash and {cost['stack_bytes']:,} of stack."
        )
    lines.append(
        f"An inference: {cost['instructions_per_inference']:,} instructions and"
        f" {cost['cycles_per_inference']:,} cycles."
    )
    lines.append(
        "Instructions are counted in an emulator. Cycles are estimates, for memory without wait"
        " states."
    )
    if board := cost.get("board"):
        shut, opened = (
            f"{board[key]:,}" if board[key] is not None else "n/a"
            for key in ("cycles_per_second", "cycles_per_inference")
        )
        lines.append(
            f"By the {board['name']}'s own timer: {shut} cycles a second with the gate shut and"
            f" {opened} an inference, which mean nothing if it is emulated. Its stack reached"
            f" {board['stack_bytes_seen']} bytes."
        )
    return lines


def command(
    model: o.AnyModelFile,
    recording: Annotated[
        Path | None,
        Argument(
            metavar="[RECORDING]",
            help="For its signal and its share of open frames.",
            show_default=False,
        ),
    ] = None,
    target: Annotated[
        str,
        Option(
            metavar="T", help="cortex-m0plus, cortex-m4, rv32imc, or a serial port or pyserial URL."
        ),
    ] = "cortex-m4",
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    input: o.Input = "int16",
    max_flash: o.MaxFlash = None,
    max_ram: o.MaxRam = None,
    max_cycles: o.MaxCycles = None,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    json: o.Json = False,
) -> None:
    """Measure flash, RAM, stack and instructions, stage by stage. Exit 1 if over a budget."""
    from edge.compiler.standalone import load_quantized
    from edge.device.bench import Build, bench_model
    from edge.device.board_bench import bench_board
    from edge.device.limits import Limits
    from edge.device.remote import connect
    from edge.device.toolchain import CPUS
    from edge.device.tree_bench import bench_trees
    from edge.native.runtime import load_model

    over_link, cpu, measured = is_port(target, CROSS_TARGETS), CPUS.get(target), {}
    if is_edge_model(model):
        loaded = load_model(model)
        counts, open_share = signal_for_bench(
            loaded, recording, read_options(channel, rate, unit, loaded)
        )
        if cpu is None:
            with connect(target) as device:
                cpu, measured["board"] = bench_board(device, loaded, counts)
        cost = (
            bench_model(loaded, build := Build(cpu, compiler, optimize), counts, open_share)
            | measured
        )
    elif over_link or recording or cpu is None:
        raise EdgeError(
            f"{model} is a bare tree model, which takes no recording and no board. Choose an"
            " emulated target."
        )
    else:
        cost = bench_trees(load_quantized(model, input), build := Build(cpu, compiler, optimize))
    cost["over_budget"] = Limits(build, max_flash, max_ram, max_cycles).broken_by(cost)
    report(json, cost, *_lines(cost))
    for excess in cost["over_budget"]:
        say(f"over budget: {excess}.")
    raise SystemExit(1 if cost["over_budget"] else 0)
