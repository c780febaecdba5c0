"""`edge record` on other people's hardware, with the model on the host."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager
from datetime import datetime

import numpy as np
import pytest

import edge
from edge.device.board.record import Recorder
from edge.device.streams.following import chunks_of
from edge.device.streams.losses import LossFinder
from edge.recordings.formats.bdf_writer import BdfWriter
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import microvolts, real
from support.models import background

MODEL = ("--model", "builtin:scalp")


def seizure(rate):
    """A minute of real EEG, with a seizure in its second half."""
    recording = edge.read_recording(real("scalp/temporal-seizure.edf"), channel="T3-T5")
    model = edge.adapt("builtin:scalp", model_rate=rate).model
    counts = model.to_counts(recording.microvolts, recording.rate_hz)
    return counts[150 * rate : 210 * rate] * model.uv_per_count


def as_text(values):
    return "".join(f"{value:.2f}\r\n" for value in values).encode()


@contextmanager
def text_source(*visits):
    """Each connection gets the next of these, and is then closed."""

    def serve():
        for data in visits:
            with listener.accept()[0] as connection:
                time.sleep(0.3)  # pyserial throws away what comes as it opens a port
                connection.sendall(data)
                time.sleep(1.5)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"text:socket://127.0.0.1:{listener.getsockname()[1]}"


def assert_run_gives_what_was_shown(result, path):
    assert result.status == 0, result.err
    shown = [json.loads(line)["onset_s"] for line in result.out.splitlines()]
    assert shown == [
        event["onset_s"] for event in edge_json("run", "builtin:scalp", path)["events"]
    ]
    assert len(shown) == 1 and 35 < shown[0] < 50


def test_text_at_another_rate_warns_of_a_real_seizure_as_its_file_does(tmp_path):
    flags = ("--rate", 200, "--unit", "uV", "--seconds", 60, "--json-lines")
    with text_source(as_text(seizure(200))) as source:
        result = command("record", source, "-o", tmp_path / "a.bdf", *MODEL, *flags)
    assert "adapted to 200 Hz" in result.err
    assert_run_gives_what_was_shown(result, tmp_path / "a.bdf")
    np.testing.assert_allclose(microvolts(tmp_path / "a.bdf")[:12000], seizure(200), atol=0.03)


def test_a_source_that_goes_quiet_is_no_signal_and_is_reconnected(tmp_path):
    first, second = background(4), background(90, seed=1)
    with text_source(as_text(first), as_text(second)) as source:
        flags = ("--rate", 250, "--unit", "uV", "--seconds", 80)
        result = edge_json("record", source, "-o", tmp_path / "a.bdf", *MODEL, *flags)
    saved = microvolts(tmp_path / "a.bdf")
    lost = np.flatnonzero(np.isnan(saved))
    assert lost.tolist() == list(range(1000, 1000 + result["lost_samples"]))
    assert result["no_signal_s"]["lost samples"] >= 1.5
    np.testing.assert_allclose(saved[lost[-1] + 1 :][:500], second[:500], atol=0.03)


def test_ctrl_c_leaves_a_whole_file(tmp_path):
    path = tmp_path / "a.bdf"
    with text_source(as_text(background(3))) as source:
        words = ["record", source, "-o", path, *MODEL, "--rate", "250", "--unit", "uV"]
        with subprocess.Popen(
            [sys.executable, "-m", "edge", *words],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            assert any("no signal" in line.lower() for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 0
    np.testing.assert_allclose(microvolts(path)[:750], background(3), atol=0.03)


def test_brainflows_synthetic_board(tmp_path):
    pytest.importorskip("brainflow")
    flags = ("--channel", 2, "--seconds", 2)
    result = edge_json("record", "brainflow:synthetic", "-o", tmp_path / "a.bdf", *MODEL, *flags)
    assert result["duration_s"] >= 2
    assert np.nanstd(microvolts(tmp_path / "a.bdf")) > 5


def test_brainflows_playback_of_a_real_seizure_with_lost_packets(tmp_path):
    pytest.importorskip("brainflow")
    rows = np.zeros((15000, 24))
    rows[:, 0], rows[:, 1] = np.arange(15000) % 256, seizure(250) + 40_000
    rows[:, 22] = 1.7e9 + np.arange(15000) / 25_000  # it plays at the pace of these stamps
    np.savetxt(tmp_path / "raw.csv", np.delete(rows, range(5000, 5012), 0), "%.6f", "\t")
    flags = ("--playback", tmp_path / "raw.csv", "--channel", 1, "--json-lines")
    result = command("record", "brainflow:cyton", "-o", tmp_path / "a.bdf", *MODEL, *flags)
    assert_run_gives_what_was_shown(result, tmp_path / "a.bdf")
    lost = np.flatnonzero(np.isnan(microvolts(tmp_path / "a.bdf")))
    assert lost.tolist() == list(range(5000, 5012))


LOOPBACK_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[log]
level = -2
"""


def test_an_lsl_stream(tmp_path, monkeypatch):
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    pylsl = pytest.importorskip("pylsl")
    info = pylsl.StreamInfo(name := f"test{os.getpid()}", "EEG", 2, 256, "float32", name)
    info.set_channel_labels(["T3", "T5"])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)

    def send():
        outlet.wait_for_consumers(30)
        start = pylsl.local_clock()
        for number, second in enumerate(np.split(seizure(256), 60)):
            time.sleep(0.04)
            outlet.push_chunk([[value, 0] for value in second], start + number + 1)

    (sender := threading.Thread(target=send)).start()
    flags = ("--channel", "T3-T5", "--seconds", 58, "--json-lines")
    result = command("record", f"lsl:{name}", "-o", tmp_path / "a.bdf", *MODEL, *flags)
    sender.join()
    assert_run_gives_what_was_shown(result, tmp_path / "a.bdf")


def test_nothing_is_kept_for_each_second_of_stream(tmp_path):
    model, finder, eeg = edge.load_model("builtin:scalp"), LossFinder(250), background(10)
    held = []

    def blocks():
        for number in range(60):
            if number % 20 == 19:
                held.append(tracemalloc.get_traced_memory()[0])
            places = 2500 * number + np.arange(2500.0)
            yield finder.add(eeg, places / 250, places % 256)

    with (tmp_path / "a.bdf").open("wb") as file:
        recorder = Recorder(BdfWriter(file, 250, 0.022352, datetime(2020, 1, 1)), 0.022352)
        tracemalloc.start()
        for chunk in chunks_of(model, blocks()):
            recorder.add(chunk)
        tracemalloc.stop()
    assert held[2] - held[1] < 4000  # in 400 frames


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("text:socket://127.0.0.1:1", *MODEL), "--rate"),
        (("text:x", "--rate", 250, "--unit", "uV"), "--model"),
        (("socket://127.0.0.1:1", *MODEL), "edge upload"),
    ],
)
def test_what_a_source_lacks_is_named(tmp_path, arguments, words):
    assert words in refusal("record", *arguments, "-o", tmp_path / "a.bdf")
    assert not list(tmp_path.iterdir())
