"""Mutated labels, text and headers, read as the commands read them. Only an EdgeError may come out.

python tests/fuzz/readers.py SECONDS [SEED]
"""

import contextlib
import io
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.device.board.link import unframe
from edge.device.power.capture import read_capture
from edge.model.settings import Labels, load_settings
from edge.recordings.datasets.annotated import labels_of
from edge.recordings.datasets.discover import find_labels, survey
from edge.recordings.files import open_recording, select_signal
from edge.recordings.recording import ReadOptions
from edge.recordings.side import possible_sides, side_values
from edge.scoring.timeline import build_timelines

SAMPLES = Path(__file__).parents[1] / "samples"
WAVE = np.round(30 * np.sin(np.arange(40) * 1.7), 2).tolist()
SUMMARY = (
    "File Name: a_{}.edf\nFile Start Time: 23:44:29\nFile End Time: 24:44:29\nNumber of Seizures in"
    " File: 1\nSeizure 1 Start Time: 10 seconds\nSeizure 1 End Time: 20 seconds\n\n"
)
SEEDS = {
    "a.csv": (
        "Title\ntime (s),T3 (uV),T5\n"
        + "".join(f"{n / 250},{x},{-x}\n" for n, x in enumerate(WAVE))
    ),
    "b.csv": (
        "t;x\n"
        + "".join(f"10:00:00,{4 * n:03};{x}\n".replace(".", ",") for n, x in enumerate(WAVE))
    ),
    "c.txt": "".join(f"{x}\n" for x in WAVE),
    "d.txt": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        + "".join(f"{(n + 240) % 256}, {x}, {x}, 0\n" for n, x in enumerate(WAVE))
    ),
    "labels.csv": (
        "file,patient,onset,end,file start\na.edf,p,1.5,0:00:09,2024-01-01 10:00\nb.edf,p,,,\n"
    ),
    "a-summary.txt": SUMMARY.format(1) + SUMMARY.format(2),
    "Seizures-list-PN00.txt": (
        "File name: PN00-1.edf\nRegistration start time: 19.39.33\nRegistration end time:"
        " 20.22.58\nSeizure start time: 19.58.36\nSeizure end time: 19.59.46\n"
    ),
    "sub-1_events.tsv": "onset\tduration\teventType\trecordingDuration\n5.0\t6\tsz\t99\n9\t\tx\n",
    "annotations_2017_A.csv": "1,2\n0,1\n1,1\n0,\n",
    "a.csv_bi": (
        "# version = csv_v1.0.0\n# duration = 301.00 secs\n#\n"
        "channel,start_time,stop_time,label,confidence\n"
        "TERM,0.0,36.8,bckg,1.0\nTERM,36.8,237.2,seiz,1.0\n"
    ),
    "muse.csv": "timestamps,TP9,AF7\n"
    + "".join(f"{1.6e9 + n / 256:.3f},{x},{x}\n" for n, x in enumerate(WAVE)),
    "flow.csv": "".join(
        f"{n // 2}\t{x}\t{x}\t{x}\t{x}\t0\t{1.6e9 + n / 200}\t0\n" for n, x in enumerate(WAVE)
    ),
    "emotiv.csv": "title:a, sampling:128, labels:COUNTER INTERPOLATED AF3\n"
    + "".join(f"{n},0,{x}\n" for n, x in enumerate(WAVE)),
    "units.csv": "Date,Fp1\n,uV\n"
    + "".join(f"1/2/2024 10:00:00.{4 * n:03},{x}\n" for n, x in enumerate(WAVE)),
    "monitor.txt": "".join(f"10:00:00.{4 * n:03} -> [a:{x}, b:{x}]\n" for n, x in enumerate(WAVE)),
    "osc.csv": "".join(
        f"{1.6e9 + n / 220}, /m/{'eeg' if n % 4 else 'acc'}, {x}\n" for n, x in enumerate(WAVE)
    ),
    "bursts.csv": "time,T7,acc\n"
    + "".join(
        f"{n // 8 * 0.04},{x},\n" + f"{n / 200},,{n}\n" * (n % 2) for n, x in enumerate(WAVE)
    ),
    "card.txt": "%START AT\n00001F40\n" + "".join(f"{n:02X}{',00031A' * 8}\n" for n in range(40)),
    "plux.txt": '# OpenSignals\n# {"a": {"label": ["A1"], "sampling rate": 100}}\n'
    + "".join(f"{n % 16}\t{x}\n" for n, x in enumerate(WAVE)),
    "vibe.csv": "Time:250Hz,Epoch,T7,Event Id\n"
    + "".join(f"{n / 250},0,{x},\n" for n, x in enumerate(WAVE)),
    "rows.csv": "".join(f"{name},{','.join(map(str, WAVE * 4))}\n" for name in ("T3", "T5")),
    "a.edf.seizures": bytes.fromhex("0058 04fc 2323 2074 00ec 0000 0010 0080 2884 0000"),
    "a.bdf": (SAMPLES / "recording-v1.bdf").read_bytes().replace(b"BDF+C", b"BDF+D"),
    "s.toml": (SAMPLES / "settings-v1.toml").read_bytes(),
    "meter.csv": "Time,Main current\n,mA\n"
    + "".join(f"20240301T1000{n:02}.5Z,{x}\n" for n, x in enumerate(WAVE)),
    "ppk.csv": (
        "Timestamp(ms),Current(uA),D0-D7\n"
        + "".join(f"{n / 100},{x},{n % 2}0000000\n" for n, x in enumerate(WAVE))
    ),
}
TOKENS = [
    *(bytes([byte]) for byte in b',;\t\n\r"-.: 0#%\0\xff\x14'),
    b"1e999",
    b"1e-320",
    b"nan",
    b"inf",
    b"-1",
    b"9" * 30,
    b"99999999",
    b"\xff\xfe",
    "²٣".encode(),
    b"2024-13-01",
    b"../",
]


def mutate(data, chooser):
    for _ in range(chooser.choice((1, 1, 2, 3, 8))):
        at, size = chooser.randrange(len(data) + 1), chooser.choice((0, 1, 1, 2, 8, 60, 9999))
        other = chooser.randrange(len(data) + 1)
        insert = chooser.choice(
            (
                b"",
                chooser.choice(TOKENS),
                chooser.choice(TOKENS),
                chooser.randbytes(1),
                data[other : other + 40],
            )
        )
        data = data[:at] + insert + data[at + chooser.choice((size, len(insert))) :]
    return data


def read(path):
    unframe(path.read_bytes()[:300])
    if path.suffix == ".toml":
        load_settings(path)
    elif path.name in ("ppk.csv", "meter.csv"):
        read_capture(path, 0, 3.3, 100)
    elif dataset := find_labels(path):
        build_timelines(survey(dataset, None), "predict", Labels())
    else:
        recording = open_recording(path, 250)
        labels_of(recording), recording.duration_s()
        sides = tuple(possible_sides(recording)[:3])
        signal = select_signal(recording, ReadOptions("1", 250, sides=sides))
        signal.read(0, min(signal.length, 5000)), side_values(signal, 0, 9)


def fuzz(seed, rounds=None, seconds=None):
    """Returns how many inputs were read, and how many refused."""
    chooser, counts, deadline = random.Random(seed), [0, 0], time.monotonic() + (seconds or 1e9)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(),
        reporting(notify=lambda _: None),
    ):
        warnings.simplefilter("error")
        while sum(counts) != rounds and time.monotonic() < deadline:
            name, data = chooser.choice(list(SEEDS.items()))
            (path := Path(folder) / name).write_bytes(
                data := mutate(data if isinstance(data, bytes) else data.encode(), chooser)
            )
            try:
                read(path)
                counts[0] += 1
            except EdgeError:
                counts[1] += 1
            except Exception as error:
                error.add_note(f"The input was {name}: {data!r}")
                raise
    return counts


if __name__ == "__main__":
    print(
        "{} inputs read and {} refused, with no finding".format(
            *fuzz(int([*sys.argv, "1"][2]), seconds=float(sys.argv[1]))
        )
    )
