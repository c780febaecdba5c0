"""The key's file, the record of its builds, and flashing an image only once."""

import errno
import os
import shutil

import pytest

from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.device.board import flash
from edge.device.radio import keys
from edge.device.radio.keys import RANGE, key_for_build
from support.chips import KEY
from support.cli import edge as command
from support.cli import refusal
from support.data import ROOT

DAY_S = 86_400


def test_a_key_that_is_copied_alone_starts_from_the_clock_and_says_so(tmp_path, monkeypatch):
    built = [key_for_build(tmp_path / "k") for _ in range(20)]
    for days in (0, 1):
        monkeypatch.setattr(keys.time, "time", lambda days=days: 1.8e9 + days * DAY_S)
        with reporting(notify=(notices := []).append):
            built.append(key_for_build(copy := shutil.copy(tmp_path / "k", tmp_path / f"{days}")))
        assert "builds is missing" in notices[0]
    assert {key.secret for key in built} == {built[0].secret}
    assert built[19].end_counter < built[20].first_counter
    assert built[21].first_counter - built[20].first_counter == 4 * DAY_S
    assert key_for_build(copy).first_counter == built[21].end_counter


def test_with_no_record_and_a_wrong_clock_it_is_refused(tmp_path, monkeypatch):
    key_for_build(tmp_path / "k")
    (tmp_path / "k.builds").write_text("")
    monkeypatch.setattr(keys.time, "time", lambda: 60)
    with pytest.raises(EdgeError, match="set the clock"):
        key_for_build(tmp_path / "k")


def test_a_released_key_goes_on_behind_its_builds(tmp_path):
    for suffix in ("", ".builds"):
        shutil.copy(ROOT / f"tests/samples/key-v1{suffix}", tmp_path / f"k{suffix}")
    (tmp_path / "k").chmod(0o600)
    first, second = (key_for_build(tmp_path / "k") for _ in range(2))
    assert (first.first_counter, second.first_counter) == (3 * 2**24, 3 * 2**24 + RANGE)


def test_the_last_range_ends_with_the_counter(tmp_path):
    key_for_build(tmp_path / "k")
    (tmp_path / "k.builds").write_text("2026-01-01 00:00 0\n" * 255)
    assert key_for_build(tmp_path / "k").end_counter == 2**32 - 1
    with pytest.raises(EdgeError, match="no counter values left"):
        key_for_build(tmp_path / "k")


def test_a_full_disk_leaves_no_key_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space") as raised:
        key_for_build(tmp_path / "k")
    assert raised.value.filename == str(tmp_path / "k")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def image(build_for, tmp_path):
    return shutil.copytree(build_for("nrf52840dk", "max30003", KEY).folder, tmp_path / "fw")


def test_an_image_whose_flashing_was_interrupted_is_not_flashed_again(image, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(flash, "_await_verdict", interrupt)
    with pytest.raises(KeyboardInterrupt):
        flash.flash(image, tmp_path, None, dry_run=False)
    assert "flashed before" in refusal("flash", image, "--drive", tmp_path)


def test_a_kit_with_no_drag_and_drop_or_no_probe_does_not_use_the_image_up(
    image, tmp_path, monkeypatch
):
    (drive := tmp_path / "JLINK").mkdir()
    (drive / "FAIL.TXT").write_text(
        "The currently active SWD interface does not support MSD drag and drop.\r\n"
    )
    assert "Leave out --drive" in refusal("flash", image, "--drive", drive)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "pyocd.py").write_text("raise SystemExit('No connected debug probes')")
    assert "SEGGER" in command("flash", image).err
    (tmp_path / "pyocd.py").write_text("")
    assert "power off and on" in command("flash", image).out
