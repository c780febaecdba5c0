"""The log keeps its events, however many quiet hours follow."""

import pytest

from edge.api.device_log import read_log
from edge.model.frames import MISSING
from nights.flash import FlashKind
from support.models import background
from support.runtime import MODEL

SECOND = MODEL.to_counts(background(1))


def wear_for(port, hours, serves=True):
    """Only a second of each is run."""
    for _ in range(hours):
        port.now_ms += 3_600_000
        port.run(SECOND, serves)


def small(new_port, write_bytes=16, is_slow=False):
    """A slot of the log has 128 entries, or 64."""
    return new_port(FlashKind(write_bytes, 4096, 8, erase_is_slow=is_slow))


def felt(port):
    return [event for event in read_log(port.connect()).events if event.event == "felt seizure"]


@pytest.mark.long
def test_the_only_event_outlasts_a_year_of_hours(port):
    port.start().press()
    wear_for(port, 366 * 24)
    assert len(felt(port)) == 1


@pytest.mark.parametrize("is_slow", [False, True])
@pytest.mark.parametrize("serves", [False, True])
def test_it_keeps_its_date_too_and_the_latest_hours(c, new_port, is_slow, serves):
    port = small(new_port, is_slow=is_slow).start()
    port.press()
    [before] = felt(port)
    port.start()
    for day in range(25):
        wear_for(port, 24, serves)
        port.run(0 * SECOND + MISSING)
        port.call("set_clock", 1_800_000_000 + 86_400 * day)
    kinds = [kind for _, kind, _ in port.entries()]
    assert felt(port) == [before]
    assert kinds.count(c.EDGE_LOG_WORN) >= 96
    assert kinds.count(c.EDGE_LOG_CLOCK) < 15
    assert (port.call("faults"), port.flash.violations) == (0, [])


def test_of_too_many_events_it_keeps_the_newest(c, new_port):
    port = small(new_port).start()
    for _ in range(300):
        port.press()
        port.serve()
    newest = port.entries()[-64:]
    wear_for(port, 400)
    assert [entry for entry in port.entries() if entry[1] != c.EDGE_LOG_WORN][-64:] == newest


@pytest.mark.parametrize("write_bytes", [8, 32])
def test_a_power_cut_at_any_write_of_the_move_costs_no_event(c, new_port, write_bytes):
    for writes in range(45):
        port = small(new_port, write_bytes).start()
        for _ in range(6):
            port.press()
        events = port.entries()
        while not port.flash.pages_erased:
            port.flash.writes_left = -1
            port.now_ms += 3_600_000
            port.run(SECOND, serves=False)
            port.flash.writes_left = writes
            port.serve()
        wear_for(port, 5)
        port.flash.writes_left = -1
        wear_for(port.start(), 140)
        assert port.entries()[: len(events)] == events
        assert (port.call("faults"), port.flash.violations) == (0, [])


def test_if_the_power_never_lasts_for_the_move_the_log_still_goes_on(new_port):
    port = small(new_port, 32)
    for _ in range(150):
        port.flash.writes_left = -1
        port.start().flash.writes_left = 8
        port.press()
        port.serve()
    assert port.entries()[-1][0] > 130


@pytest.mark.parametrize("failing", ["erase", "write"])
def test_flash_that_fails_in_the_move_is_a_fault(c, new_port, failing):
    port = small(new_port).start()
    for _ in range(120):
        port.press()
    port.flash.failing = {failing}
    port.serve()
    for _ in range(10):
        port.press()
    assert port.call("faults") & c.EDGE_FAULT_LOG
    assert len(port.entries()) > 120
