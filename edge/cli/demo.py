import shutil
import tempfile
from pathlib import Path

from edge.cli import options as o
from edge.cli.shared import report, workers
from edge.cli.train import RUN_FILES, write_run
from edge.common.console import say
from edge.common.output import new_folder


def command(output: o.OutputFolder, force: o.Force = False, json: o.Json = False) -> None:
    """Train, compile and verify a predictor on simulated EEG, in about a minute."""
    from edge.compiler.library import write_library
    from edge.device.emulator import EmulatedCore, link_model
    from edge.device.toolchain import CPUS
    from edge.device.verify import verify
    from edge.model.settings import load_settings
    from edge.native.runtime import data_of
    from edge.recordings.counts import count_blocks
    from edge.recordings.datasets.dataset import Entry
    from edge.recordings.datasets.discover import open_dataset
    from edge.recordings.files import open_signal
    from edge.recordings.recording import ReadOptions, Seizure
    from edge.report.verdict import verdict
    from edge.training.cohort import prepare
    from edge.training.experiment import train
    from edge.training.simulate import invent_timeline, simulate

    owns = (*RUN_FILES, "recording.edf", "lib/CMakeLists.txt")
    with (
        new_folder(output, force, owns) as stage,
        tempfile.TemporaryDirectory() as scratch,
        workers(None, None),
    ):
        say("Simulating four patients. This EEG is made up, with a warning sign planted in it.")
        simulate(
            cohort := Path(scratch) / "simulated patients",
            invent_timeline(4, 12, 7, seed=0),
            1.0,
            seed=0,
        )
        settings = load_settings(flags={"gate": {"tuning_trials": 12}})
        experiment = train(
            prepare(open_dataset(cohort), ReadOptions(), False, "predict", settings.labels),
            settings,
        )
        write_run(stage, experiment)
        model, cpu = experiment.main.model, CPUS["cortex-m4"]
        write_library(model, stage / "lib", "speed")

        # Ten more minutes, of a patient whom the model has not met, for verify and the tutorial.
        entry = Entry(Path("recording.edf"), "another", (Seizure(520, 580),), duration_s=600)
        simulate(Path(scratch), [entry], 1.0, seed=1)
        shutil.copyfile(Path(scratch) / entry.patient / entry.path, stage / entry.path)
        blocks = count_blocks(open_signal(stage / "recording.edf", ReadOptions()), data_of(model))
        checked = verify(
            model,
            EmulatedCore(model, link_model(model, cpu, "clang", "speed", True), cpu).push,
            blocks,
        )

    test = experiment.metrics["test"]
    report(
        json,
        {"simulated": True, "test": test, "verify": checked},
        verdict("predict", test, simulated=True),
        f"An emulated Cortex-M4 ran {checked['frames']} frames and {checked['inferences']}"
        f" inferences, with {checked['mismatches']} mismatches against the Python twin.",
        f"Wrote {output / 'model.edge'}, the C library {output / 'lib'}, and"
        f" {output / 'report.html'}.",
    )
    raise SystemExit(1 if checked["mismatches"] else 0)
