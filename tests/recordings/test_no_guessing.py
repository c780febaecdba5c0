"""Readers look at what they chose, and say what they did not use."""

import json
import re
import struct
import subprocess

import numpy as np
import pytest
import scipy.io

from edge.device.radio.bthome import advertisement_in
from edge.device.radio.pcap import read_pcap
from support.cli import edge, edge_json, refusal, said
from support.data import need, real
from support.files import noise, write_edf

TWENTY = pytest.approx(20, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "right"),
    [
        (
            "pandas-unnamed-columns/eeg.csv --channel 1 --rate 250",
            {"channels": ["1", "2", "3"], "samples": 2500, "missing_samples": 0},
        ),
        (
            "enobio-easy/rec.easy --channel 1 --unit nV",
            {"mean_uv": pytest.approx(12_000, rel=0.01), "std_uv": TWENTY, "missing_samples": 0},
        ),
        ("minute-stamps/eeg.csv --rate 128", {"samples": 9216, "missing_samples": 0}),
        ("natus-text/export.txt --channel 1", {"rate_hz": 256, "std_uv": TWENTY}),
        ("natus-break/export.txt --channel C001", {"duration_s": 26}),
        ("nihon-kohden-text/export.m00 --channel T3-T5", {"rate_hz": 200, "std_uv": TWENTY}),
        ("bins-per-microvolt/export.mul --channel T3-T5 --rate 200", {"std_uv": TWENTY}),
        ("brainflow-npy/board.npy --channel 1 --rate 250", {"std_uv": TWENTY}),
        (
            "eeglab-struct-mat/rec.mat --channel 1",
            {"channels": ["T7", "T8"], "seizures": [{"onset_s": 2, "end_s": 6}]},
        ),
        ("labels-header-ignored/labels.csv", {"seizure_count": 2, "seizure_duration_s": 115}),
        *(
            (
                f"labels-{name}/labels.csv",
                {"seizure_duration_s": 70, "file_count": 2, "problems": []},
            )
            for name in ("spaced-titles", "other-titles", "clock-in-title", "plain-slash-date")
        ),
    ],
)
def test_right_values(arguments, right):
    name, *flags = arguments.split()
    facts = edge_json("inspect", real(f"awkward/{name}"), *flags)
    assert {key: facts[key] for key in right} == right


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("minute-stamps/eeg.csv --channel 1", "Give --rate"),
        ("neurosky-counts/record.csv --channel eegRawValue", "ADC counts"),
        ("neurosky-counts/record.csv --channel attention", "a constant, and no EEG.* eegRawValue"),
        ("seizure-column/eeg.csv --channel 1", "column seizure looks like labels, and is not read"),
        ("events-of-same-name/night.edf", "night.tsv looks like labels"),
    ],
)
def test_what_is_said(arguments, words):
    name, *flags = arguments.split()
    assert re.search(words, edge("inspect", real(f"awkward/{name}"), *flags).err)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.arange(2560) % 256, "a counter"),
        (np.arange(2560) / 3.7, "a clock"),
        (np.arange(2560) // 700 % 2, "a flag"),
    ],
)
def test_a_channel_that_is_no_eeg_is_named_in_any_format(tmp_path, values, kind):
    scipy.io.savemat(
        path := tmp_path / "a.mat", {"data": [values, noise(10)], "labels": ["A", "B"], "fs": 256}
    )
    assert f"channel A is {kind}, and no EEG. Choose with --channel: B" in said(
        "inspect", path, "--channel", "A"
    )
    assert "no EEG" not in said("inspect", path, "--channel", "B")


def test_a_stated_scale_that_is_not_used_and_a_rate_that_nothing_has(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "# Gain: 24\n# Sample rate: 4608\nEEG\n" + "".join(f"{v:.1f}\n" for v in noise(10))
    )
    told = said("inspect", path)
    assert "'# Gain: 24', which is not used" in told and "no EEG amplifier has" in told


@pytest.mark.parametrize(
    "variables",
    [
        {"data": {"trial": [noise(10), noise(10, seed=1)], "label": ["T7", "T8"], "fsample": 256}},
        {
            "data": np.r_[noise(10), noise(10, seed=1)],
            "datastart": [[1], [2561]],
            "dataend": [[2560], [5120]],
            "titles": ["T7", "T8"],
            "samplerate": [[256], [256]],
        },
    ],
    ids=["FieldTrip", "LabChart"],
)
def test_channels_keep_their_names(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    facts = edge_json("inspect", tmp_path / "a.mat", "--channel", "T8")
    assert (facts["channels"], facts["duration_s"]) == (["T7", "T8"], 10)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("recording,who,t0,t1", "do not say which columns"),
        ("File,Subject ID,Start_ms,End_ms", "not in seconds"),
        ("file,patient,EEG onset,Clinical onset", "Keep one"),
    ],
)
def test_a_header_is_never_passed_over(tmp_path, header, words):
    write_edf(tmp_path / "a.edf", {"T3": noise(100)})
    (tmp_path / "labels.csv").write_text(f"{header}\na.edf,anna,20,45\n")
    assert words in refusal("inspect", tmp_path / "labels.csv")


def test_bids_events_that_are_coded_as_numbers(tmp_path):
    stem = tmp_path / "sub-01/eeg/sub-01_task-rest"
    write_edf(stem.with_name(f"{stem.name}_eeg.edf"), {"T3": noise(100)})
    stem.with_name(f"{stem.name}_events.tsv").write_text(
        "onset\tduration\tvalue\n5\t1\t2\n20\t30\t7\n"
    )
    assert "codes its events as numbers" in said("inspect", tmp_path)
    levels = {"value": {"Levels": {"2": "eyes closed", "7": "seizure"}}}
    (tmp_path / "task-rest_events.json").write_text(json.dumps(levels))
    assert edge_json("inspect", tmp_path)["seizure_duration_s"] == 30


@pytest.mark.parametrize(
    "name", ["nrf-sniffer/air.pcapng", "hci-pcapng/air.pcapng", "btsnoop/btsnoop_hci.log"]
)
def test_captures_as_people_make_them(name):
    path = real(f"awkward/{name}")
    result = edge(
        "watch", "--key", path.with_name("made-up.key"), "--pcap", path, "--again", "--json-lines"
    )
    changes = [json.loads(line) for line in result.out.splitlines()]
    assert [each["time_s"] for each in changes if each["state"] == "warning"] == [1700000040]


def test_btmons_file_with_an_extended_report_is_read_as_tshark_reads_it(tmp_path):
    address, data = bytes(range(1, 7)), bytes.fromhex("020106") + b"\x06\x16\xd2\xfc\x40\x01\x50"
    report = b"\x10\0\1" + address + b"\1\0\xff\x7f\xc4" + bytes(9) + bytes([len(data)]) + data
    event = bytes([0x3E, len(report) + 2, 0x0D, 1]) + report
    record = struct.pack(">4Iq", len(event), len(event), 3, 0, 0x00DCDDB30F2F8000 + 5_000_000)
    (path := tmp_path / "a.log").write_bytes(
        b"btsnoop\0" + struct.pack(">II", 1, 2001) + record + event
    )
    [packet] = read_pcap(path)
    found = advertisement_in(packet)
    assert (packet.time_s, found.service_data) == (5, b"\x40\x01\x50")
    need("tshark")
    fields = [
        "-Tfields",
        "-ebthci_evt.bd_addr",
        "-eframe.time_epoch",
        "-ebtcommon.eir_ad.entry.service_data",
    ]
    theirs = subprocess.run(["tshark", "-nr", path, *fields], capture_output=True, text=True).stdout
    assert theirs.split() == [found.address.lower(), "5.000000000", "400150"]
