"""A night's EEG, in microvolts at 250 Hz: calm, with a seizure at each onset of its plan."""

from functools import cache
from pathlib import Path

import numpy as np
from scalp_sets import RATE_HZ, WITH_SEIZURES, read_people

import edge
from edge.common.arrays import Floats
from edge.simulation import eeg
from nights.plan import SEIZURE_S, Plan

_Clip = tuple[Floats, Floats]
"""Calm, and the seizure that followed it."""


@cache
def _real_clips(folder: Path) -> list[_Clip]:
    def cut(recording: edge.Recording) -> _Clip:
        onset = round(recording.seizures[0].onset_s * RATE_HZ)
        signal = np.nan_to_num(recording.microvolts)
        signal = signal - np.median(signal[:onset])
        return signal[: onset - 2 * RATE_HZ], signal[onset - 2 * RATE_HZ :]

    return [cut(each) for own in read_people(folder, WITH_SEIZURES).values() for each in own]


def _simulated_clip(seed: int) -> _Clip:
    """The seizure is a rhythm that wavers, and slows down."""
    patient = eeg.Patient(0, np.ones(8), alpha_hz=10, bursts=[])
    calm = eeg.synthesize(patient, (seed,), 0, 180)
    samples = SEIZURE_S * RATE_HZ
    wavering = np.random.default_rng(seed).normal(1, 0.2, samples // 125).repeat(125)
    phase = 2 * np.pi * np.cumsum(np.linspace(8, 3, samples) * wavering) / RATE_HZ
    return calm[:-samples], calm[-samples:] + 60 * (np.sin(phase) + 0.4 * np.sin(2 * phase))


def _strung(plan: Plan, calm: Floats, seizure: Floats) -> Floats:
    """The calm runs back and forth to fill the time, and leads into each seizure as it did."""
    night = np.zeros(0)
    for onset_s in plan.onsets_s:
        lacking = onset_s * RATE_HZ - len(night)
        lead_in = np.pad(calm, (lacking, 0), "reflect")[-lacking:]
        night = np.concatenate([night, lead_in, seizure[: SEIZURE_S * RATE_HZ]])
    rest = (plan.seconds + 60) * RATE_HZ - len(night)
    return np.concatenate([night, np.pad(calm, (0, rest), "reflect")[:rest]])


def night_eeg(plan: Plan, folder: Path | None) -> Floats:
    """From one real recording of the test data in that folder. With None it is simulated."""
    clips = [_simulated_clip(plan.seed)] if folder is None else _real_clips(folder)
    return _strung(plan, *clips[plan.seed % len(clips)])
