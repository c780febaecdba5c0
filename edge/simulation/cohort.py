"""A seeded cohort of made-up patients, written as EDF in CHB-MIT's layout."""

import math
from dataclasses import replace
from datetime import time
from pathlib import Path

import edfio
import numpy as np
from joblib import Parallel, delayed

from edge.common.arrays import Array
from edge.common.console import progress
from edge.common.errors import EdgeError
from edge.recordings.datasets.chbmit import SIMULATED_MARK
from edge.recordings.datasets.dataset import Entry
from edge.recordings.recording import Seizure
from edge.recordings.stamps import DAY_S
from edge.simulation.eeg import RATE_HZ, Patient, make_patient, night, synthesize

CHANNEL = "FP1-F7"
_FILE_S, _BETWEEN_FILES_S, _LEAST_SPACING_S = 3600, 7, 3000
_RANGE_UV = 3000
_NIGHT_PREFERENCE, _DRAWS = 0.5, 200


def _onsets(
    random: np.random.Generator, count: int, total_s: int, clock_s: int, cluster_share: float
) -> Array:
    """Seizures that lead are 50 min apart or more, and likelier at night. The others follow one
    within 4 to 14 min."""
    followers = min(int(random.binomial(count, cluster_share)), max(count - 1, 0))
    leads = count - followers
    slack_s = total_s - leads * _LEAST_SPACING_S
    spacing_s = _LEAST_SPACING_S * (np.arange(leads) + 0.6)
    draws = np.sort(random.uniform(0, slack_s, (_DRAWS, leads))) + spacing_s
    likelihood = np.prod(1 + _NIGHT_PREFERENCE * night(clock_s + draws), axis=1)
    onsets = list(random.choice(draws, p=likelihood / likelihood.sum()))
    latest = list(onsets)
    for _ in range(followers):
        cluster = int(random.integers(leads))
        room_s = total_s - 120 - latest[cluster]
        latest[cluster] += min(random.uniform(240, 840), room_s / 2)
        onsets.append(latest[cluster])
    return np.sort(onsets)


def invent_timeline(
    patients: int, hours: float, seizures: int, seed: int, cluster_share: float = 0.3
) -> list[Entry]:
    """Files of an hour, a few seconds apart."""
    total_s = round(hours * 3600)
    if total_s < seizures * _LEAST_SPACING_S:
        raise EdgeError(
            f"{seizures} seizures do not fit in {hours:g} h. Allow 50 minutes for each, with"
            " --hours or --seizures."
        )
    entries = []
    for number in range(1, patients + 1):
        random, name = np.random.default_rng((seed, number)), f"sim{number:02}"
        lengths, clock_s = random.integers(30, 80, seizures).tolist(), int(random.integers(DAY_S))
        onsets = _onsets(random, seizures, total_s, clock_s, cluster_share)
        for index in range(math.ceil(total_s / _FILE_S)):
            length_s = min(_FILE_S, total_s - index * _FILE_S)
            inside = tuple(
                Seizure(at := max(min(int(onset) % _FILE_S, length_s - lasts), 0), at + lasts)
                for onset, lasts in zip(onsets, lengths, strict=True)
                if onset // _FILE_S == index
            )
            start_s = clock_s + index * (_FILE_S + _BETWEEN_FILES_S)
            entries.append(
                Entry(Path(f"{name}_{index + 1:02}.edf"), name, inside, length_s, start_s)
            )
    return entries


def _clock(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"


def _summary(entries: list[Entry]) -> str:
    lines = [
        SIMULATED_MARK,
        f"Data Sampling Rate: {RATE_HZ} Hz",
        "",
        "Channels in EDF Files:",
        f"Channel 1: {CHANNEL}",
    ]
    for entry in entries:
        lines += ["", f"File Name: {entry.path.name}"]
        if entry.start_s is not None and entry.duration_s:
            lines.append(f"File Start Time: {_clock(entry.start_s % DAY_S)}")
            lines.append(f"File End Time: {_clock(entry.start_s % DAY_S + entry.duration_s)}")
        lines.append(f"Number of Seizures in File: {len(entry.seizures)}")
        for seizure in entry.seizures:
            lines.append(f"Seizure Start Time: {seizure.onset_s:.10g} seconds")
            lines.append(f"Seizure End Time: {seizure.end_s:.10g} seconds")
    return "\n".join(lines) + "\n"


def _write_file(path: Path, entry: Entry, patient: Patient, seed: tuple[int, ...]) -> None:
    start_s = entry.start_s or 0
    microvolts = synthesize(patient, seed, start_s, math.ceil(entry.duration_s or 0))
    signal = edfio.EdfSignal(
        np.clip(microvolts, -_RANGE_UV, _RANGE_UV),
        RATE_HZ,
        label=CHANNEL,
        physical_dimension="uV",
        physical_range=(-_RANGE_UV, _RANGE_UV),
    )
    starts_at = time.fromisoformat(_clock(start_s % DAY_S // 1))
    edfio.Edf([signal], patient=edfio.Patient(name="Simulated"), starttime=starts_at).write(path)


def write_cohort(folder: Path, entries: list[Entry], strength: float, seed: int) -> float:
    """Writes a file for each entry, and returns the hours in all."""
    jobs, total_s = [], 0.0
    for number, name in enumerate(dict.fromkeys(entry.patient for entry in entries)):
        listed = [entry for entry in entries if entry.patient == name]
        (folder / name).mkdir(parents=True)
        (folder / name / f"{name}-summary.txt").write_text(_summary(listed), "utf-8")
        own, end_s = [], 0.0
        for entry in listed:  # a file with no clock time is made an hour after the one before
            length_s = entry.duration_s or max([_FILE_S, *(s.end_s for s in entry.seizures)])
            start_s = end_s + _FILE_S if entry.start_s is None else entry.start_s
            own.append(replace(entry, start_s=start_s, duration_s=length_s))
            end_s, total_s = max(end_s, start_s + length_s), total_s + length_s
        seizures = [
            Seizure((e.start_s or 0) + s.onset_s, (e.start_s or 0) + s.end_s)
            for e in own
            for s in e.seizures
        ]
        patient = make_patient(
            seed=(seed, number, 0),
            start_s=min(e.start_s or 0 for e in own),
            end_s=end_s,
            seizures=seizures,
            strength=strength,
        )
        for index, entry in enumerate(own, 1):
            jobs.append(
                delayed(_write_file)(
                    folder / name / entry.path.name, entry, patient, (seed, number, index)
                )
            )
    list(progress(Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), "simulating"))
    return total_s / 3600
