"""What every front end must have, whichever are there."""

import pytest

import edge
from edge.common.bundled import bundled
from edge.device.front_ends import NAMES, front_end_named
from edge.device.profile import read_profile
from support.chips import MODEL, Build, moves
from support.cli import refusal


def test_the_released_ones_keep_their_numbers_on_the_link_and_none_is_used_twice():
    numbers = {name: front_end_named(name).link_number for name in NAMES}
    assert (numbers["ads1299"], numbers["max30003"]) == (0, 1)
    assert len(set(numbers.values())) == len(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_it_has_a_driver_a_current_and_a_chip_that_gives_the_firmware_a_signal(tmp_path, name):
    front_end = front_end_named(name)
    profile = read_profile(bundled("boards") / "nrf52840dk/power.toml")
    assert front_end.name == name
    assert front_end.currents_ma(profile)["front_end"].value > 0
    suited = front_end.suited(edge.load_model(MODEL))
    assert front_end.suited(suited).id == suited.id
    assert moves(Build(tmp_path, front_end=name).started(seconds=30), "signal", True)


def test_an_unknown_one_is_refused_with_the_known_ones():
    assert "ads1299, max30003" in refusal("power", MODEL, "--front-end", "ad8232")
