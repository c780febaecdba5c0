"""What `edge demo` does."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import edfio

from edge.api.running import Warnings, run
from edge.api.training import RUN_FILES, train, write_run
from edge.api.verifying import verify
from edge.common.console import reporting, say
from edge.common.output import new_folder
from edge.common.results import Result
from edge.common.words import lines
from edge.compiler.library import write_library
from edge.device.conformance.result import Verification
from edge.recordings.datasets.dataset import Entry
from edge.recordings.recording import Seizure
from edge.scoring.scores import Scores
from edge.simulation.cohort import invent_timeline, write_cohort

_DETECTOR, _SEIZURE = "builtin:scalp-v3", Seizure(520, 580)


def _compared(checked: Verification) -> str:
    return (
        f"An emulated Cortex-M4 ran {checked.frames} frames and {checked.inferences} inferences,"
        f" with {checked.mismatches} mismatches against the Python twin."
    )


def _detected(warnings: Warnings, checked: Verification) -> str:
    warned, suspected = (
        ", ".join(f"{event.onset_s:g} s" for event in events) or "no time"
        for events in (warnings.events, warnings.suspects)
    )
    return lines(
        f"In ten minutes of simulated EEG with a seizure at {_SEIZURE.onset_s:g} s, {_DETECTOR}"
        f" warned at {warned}, and suspected a seizure at {suspected}.",
        _compared(checked),
    )


@dataclass(frozen=True)
class Demo(Result):
    simulated: bool
    detector: Warnings
    detector_verify: Verification
    test: Scores
    verify: Verification
    """These two are the predictor's."""

    def __str__(self) -> str:
        return lines(
            _detected(self.detector, self.detector_verify),
            f"Then a predictor was trained. {self.test.verdict(simulated=True)}",
            _compared(self.verify),
        )


def _write_recording(path: Path, scratch: Path) -> None:
    entry = Entry(Path(path.name), "another", (_SEIZURE,), duration_s=600)
    # With none of the predictor's warning signs, which are rhythms that a detector should suspect.
    write_cohort(scratch, [entry], 0.0, seed=1)
    made = edfio.read_edf(scratch / entry.patient / entry.path, lazy_load_data=False)
    label = edfio.EdfAnnotation(_SEIZURE.onset_s, _SEIZURE.end_s - _SEIZURE.onset_s, "seizure")
    edfio.Edf(
        made.signals, patient=made.patient, starttime=made.starttime, annotations=[label]
    ).write(path)


def demo(output: Path, force: bool) -> Demo:
    owns = (*RUN_FILES, "recording.edf", "detector.png", "lib/CMakeLists.txt", "lib/src/*.c")
    with new_folder(output, force, owns) as stage, tempfile.TemporaryDirectory() as scratch:
        recording = stage / "recording.edf"
        _write_recording(recording, Path(scratch) / "one")
        say("First the built-in detector, on simulated EEG and an emulated Cortex-M4.")
        with reporting(progress=False):
            warnings = run(_DETECTOR, recording, plot=stage / "detector.png")
            checked = verify(_DETECTOR, recording, target="cortex-m4")

        say("Now a predictor, on four made-up patients with a warning sign planted in their EEG.")
        cohort = Path(scratch) / "simulated patients"
        write_cohort(cohort, invent_timeline(4, 12, 7, seed=0, cluster_share=0), 1.0, seed=0)
        say("Training takes about a minute.")
        trained = train(cohort, config={"gate": {"tuning_trials": 12}}, progress=False)
        write_run(stage, trained)
        write_library(trained.model, stage / "lib", "speed")
        predictor_checked = verify(trained.model, recording, target="cortex-m4", progress=False)
        return Demo(True, warnings, checked, trained.test, predictor_checked)
