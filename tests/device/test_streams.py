"""`edge record` on other people's hardware, with the model on the host."""

import json
import os
import pty
import resource
import signal
import socket
import subprocess
import sys
import termios
import threading
import time
import tracemalloc
from contextlib import contextmanager
from datetime import datetime

import numpy as np
import pytest

import edge
from edge.device.board.link import open_port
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


def test_batches_over_a_real_connection_lose_nothing_and_show_their_lateness(tmp_path):
    def serve():
        with listener.accept()[0] as connection:
            for batch in np.split(background(6), 3):
                time.sleep(2)
                connection.sendall(as_text(batch))
            time.sleep(1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        source = f"text:socket://127.0.0.1:{listener.getsockname()[1]}"
        flags = ("--rate", 250, "--unit", "uV", "--seconds", 6)
        result = command("record", source, "-o", tmp_path / "a.bdf", *MODEL, *flags)
    assert "NO SIGNAL: nothing comes" in result.err
    np.testing.assert_allclose(microvolts(tmp_path / "a.bdf"), background(6), atol=0.03)


@contextmanager
def recording_a_seizure(path, **how):
    """In a process of its own."""
    with text_source(as_text(seizure(250))) as source:
        flags = ["--rate", "250", "--unit", "uV", "--seconds", "60", "--json-lines"]
        words = [sys.executable, "-m", "edge", "record", source, "-o", path, *flags]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | how
        with subprocess.Popen(
            [*words, "--model=builtin:scalp-v3"], text=True, **streams
        ) as process:
            yield process


def seconds_in(path):
    return int(path.read_bytes()[236:244] or 0) if path.exists() else 0


def test_a_stopped_terminal_stops_neither_the_watch_nor_the_file(tmp_path):
    (master, terminal), path = pty.openpty(), tmp_path / "a.bdf"
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
    with recording_a_seizure(path, stderr=terminal) as process:
        deadline = time.monotonic() + 100
        while time.monotonic() < deadline and seconds_in(path) < 60:
            time.sleep(0.1)
        while_stopped = seconds_in(path)
        termios.tcflow(terminal, termios.TCOON)
        assert (while_stopped, "warning" in process.communicate()[0]) == (60, True)
    os.close(master), os.close(terminal)


def test_a_reader_that_has_gone_is_told_of_and_ends_nothing(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with recording_a_seizure(tmp_path / "a.bdf", stdout=writing) as process:
        assert "has gone, so warnings" in process.communicate()[1]
    os.close(writing)
    assert (process.returncode, seconds_in(tmp_path / "a.bdf")) == (0, 60)


def test_a_full_disk_ends_the_file_and_not_the_alarms(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_500, 10_500))

    with recording_a_seizure(tmp_path / "a.bdf", preexec_fn=limit) as process:
        alarms, told = process.communicate()
    assert (process.returncode, "warning" in alarms) == (1, True)
    assert "first 10 s are whole" in told and "50 s after that" in told
    np.testing.assert_allclose(microvolts(tmp_path / "a.bdf"), seizure(250)[:2500], atol=0.03)


def test_a_serial_port_serves_one_command():
    master, terminal = pty.openpty()
    with open_port(os.ttyname(terminal)):
        assert "in use by another program" in refusal("check", os.ttyname(terminal))
    os.close(master), os.close(terminal)


def test_volts_get_the_hint_about_the_unit(tmp_path):
    with text_source("".join(f"{x / 1e6}\n" for x in background(4)).encode()) as source:
        flags = ("--rate", 250, "--unit", "uV", "--seconds", 5)
        assert "--unit" in command("record", source, "-o", tmp_path / "a.bdf", *MODEL, *flags).err


def test_ant_neuros_volts_are_scaled_and_a_wifi_board_asks_for_its_port(tmp_path):
    shim = pytest.importorskip("brainflow.board_shim")
    assert "IP:PORT" in refusal("record", "brainflow:cyton-wifi", "-o", tmp_path / "a.bdf", *MODEL)
    layout = shim.BoardShim.get_board_descr(shim.BoardIds.ANT_NEURO_EE_411_BOARD)
    rows = np.zeros((4000, layout["num_rows"]))
    rows[:, layout["timestamp_channel"]] = 1.7e9 + np.arange(4000) / 20_000
    rows[:, layout["eeg_channels"][0]] = background(16) / 1e6
    np.savetxt(tmp_path / "raw.csv", rows, "%.12f", "\t")
    flags = ("--playback", tmp_path / "raw.csv", "--channel", 1)
    edge_json("record", "brainflow:ant-neuro-ee-411", "-o", tmp_path / "a.bdf", *MODEL, *flags)
    np.testing.assert_allclose(microvolts(tmp_path / "a.bdf"), background(16), atol=0.03)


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


@pytest.fixture
def outlet_of(tmp_path, monkeypatch):
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    pylsl = pytest.importorskip("pylsl")

    def outlet_of(name, kind, labels):
        info = pylsl.StreamInfo(name, kind, len(labels), 256, "float32", f"{name}-{labels[0]}")
        info.set_channel_labels(labels)
        info.set_channel_units("microvolts")
        return pylsl.StreamOutlet(info)

    return outlet_of


def test_two_streams_of_eeg_with_one_name_are_refused(tmp_path, outlet_of):
    name = f"two{os.getpid()}"
    outlets = [outlet_of(name, "EEG", [label]) for label in ("T3", "T4")]
    message = refusal("record", f"lsl:{name}", "-o", tmp_path / "a.bdf", *MODEL)
    assert all(outlet.get_info().source_id() in message for outlet in outlets)


def test_an_lsl_stream_is_chosen_by_its_type_and_its_channel(tmp_path, outlet_of):
    name = f"test{os.getpid()}"
    others = [outlet_of(name, "PPG", ["T5", "T3"]), outlet_of(name, "EEG", ["C3", "C4"])]
    outlet = outlet_of(name, "EEG", ["T3", "T5"])

    def send():
        outlet.wait_for_consumers(30)
        start = time.monotonic()
        for number, second in enumerate(np.split(seizure(256), 60)):
            time.sleep(0.04)
            outlet.push_chunk([[value, 0] for value in second], start + number + 1)

    (sender := threading.Thread(target=send)).start()
    flags = ("--channel", "T3-T5", "--seconds", 58, "--json-lines")
    result = command("record", f"lsl:{name}", "-o", tmp_path / "a.bdf", *MODEL, *flags)
    sender.join()
    assert not any(other.have_consumers() for other in others)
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
