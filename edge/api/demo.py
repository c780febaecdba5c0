"""What `edge demo` does."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from edge.api.checking import verify
from edge.api.training import RUN_FILES, train, write_run
from edge.common.console import say
from edge.common.output import new_folder
from edge.common.results import Result
from edge.common.words import lines
from edge.compiler.library import write_library
from edge.device.processor.verify import Verification
from edge.recordings.datasets.dataset import Entry
from edge.recordings.recording import Seizure
from edge.scoring.scores import Scores
from edge.simulation.cohort import invent_timeline, write_cohort


@dataclass(frozen=True)
class Demo(Result):
    simulated: bool
    test: Scores
    verify: Verification

    def __str__(self) -> str:
        checked = self.verify
        return lines(
            self.test.verdict(simulated=True),
            f"An emulated Cortex-M4 ran {checked.frames} frames and {checked.inferences}"
            f" inferences, with {checked.mismatches} mismatches against the Python twin.",
        )


def demo(output: Path, force: bool) -> Demo:
    owns = (*RUN_FILES, "recording.edf", "lib/CMakeLists.txt", "lib/src/*.c")
    with new_folder(output, force, owns) as stage, tempfile.TemporaryDirectory() as scratch:
        say("Simulating four patients. This EEG is made up, with a warning sign planted in it.")
        cohort = Path(scratch) / "simulated patients"
        write_cohort(cohort, invent_timeline(4, 12, 7, seed=0, cluster_share=0), 1.0, seed=0)
        run = train(cohort, config={"gate": {"tuning_trials": 12}})
        write_run(stage, run)
        write_library(run.model, stage / "lib", "speed")

        # Ten more minutes, of a patient whom the model has not met, for verify and the tutorial.
        entry = Entry(Path("recording.edf"), "another", (Seizure(520, 580),), duration_s=600)
        write_cohort(Path(scratch), [entry], 1.0, seed=1)
        shutil.copyfile(Path(scratch) / entry.patient / entry.path, stage / entry.path)
        return Demo(True, run.test, verify(run.model, stage / entry.path, target="cortex-m4"))
