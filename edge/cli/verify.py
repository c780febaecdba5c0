from typing import Annotated, Any

from typer import Option

from edge.cli import options as o
from edge.cli.shared import CROSS_TARGETS, is_port, read_options, report
from edge.common.console import progress
from edge.common.errors import EdgeError


def command(
    model: o.ModelFile,
    recording: o.RecordingFile,
    target: o.Target = "host",
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    seconds: Annotated[
        float | None,
        Option(min=0.5, callback=o.finite, metavar="S", help="Only the start of the recording."),
    ] = None,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    json: o.Json = False,
) -> None:
    """Compare a target with the Python twin, in every value of every frame."""
    from edge.device.emulator import EmulatedCore, link_model
    from edge.device.remote import connect
    from edge.device.toolchain import CPUS
    from edge.device.verify import Push, host_target, verify
    from edge.native.runtime import data_of, load_model
    from edge.recordings.counts import count_blocks
    from edge.recordings.files import open_signal

    over_link, loaded = is_port(target, ("host", *CROSS_TARGETS)), load_model(model)
    signal = open_signal(recording, read_options(channel, rate, unit, loaded))
    length = int(min(seconds or 1e9, signal.length / signal.rate_hz) * loaded.rate_hz + 1e-6)
    if length < loaded.rate_hz // 2:
        raise EdgeError(
            f"{recording} is shorter than one frame, so there is nothing to compare. Check --rate."
        )

    def compare(push: Push) -> dict[str, Any]:
        step = 4096 if over_link else 32768
        blocks = count_blocks(signal, data_of(loaded), 0, length)
        parts = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
        return verify(loaded, push, progress(parts, -(-length // step), "comparing"))

    details = ""
    if over_link:
        with connect(target) as device:

            def replay() -> dict[str, Any]:
                device.start_replay(loaded)
                return compare(device.replay)

            result, status = device.surviving_resets(replay), device.refresh()
            result |= {
                "board": status.board,
                "retries": device.link.retries,
                "stack_bytes_seen": status.stack_used,
            }
            details = (
                f"The {status.board}'s stack reached {status.stack_used} of {status.stack_bytes}"
                f" bytes; {device.link.retries} packets were sent again."
            )
    elif target == "host":
        result = compare(host_target(loaded))
    else:
        image = link_model(loaded, CPUS[target], compiler, optimize, batch=True)
        result = compare(EmulatedCore(loaded, image, CPUS[target]).push)

    lines = [
        (
            f"{target}: {result['frames']} frames, {result['inferences']} inferences,"
            f" {result['mismatches']} mismatches."
        ),
        details,
    ]
    if first := result["first_mismatch"]:
        lines.append(
            "The first is in frame {frame}, stage {stage}, value {value}: the twin has {expected},"
            " the target {found}.".format(**first)
        )
    elif not result["inferences"]:
        lines.append(
            "The gate never opened, so the classifier was not compared. Try a recording with a"
            " seizure."
        )
    report(json, {"target": target, **result}, *lines)
    raise SystemExit(1 if result["mismatches"] else 0)
