from functools import cache, partial

import pytest

import edge
from edge.native.runtime import model_from
from nights.quick import Quick
from support.board import build_board
from support.chips import MODEL, Build
from support.models import plain, with_trees


@pytest.fixture(scope="session")
def built_in():
    return model_from(
        with_trees(
            plain(
                signal={"rate_hz": 250},
                gate={"dfm": 1.0},
                alarm={"warning_s": 10},
                labels={"horizon_s": 5},
            ),
            count=8,
        )
    )


@pytest.fixture(scope="session")
def board_library(built_in, tmp_path_factory):
    return build_board(built_in, tmp_path_factory.mktemp("board"))


@pytest.fixture(scope="session")
def two_level_library(tmp_path_factory):
    return build_board(edge.load_model(MODEL), tmp_path_factory.mktemp("board"))


@pytest.fixture(scope="session")
def build_for(tmp_path_factory):
    return cache(lambda name, *more: Build(tmp_path_factory.mktemp(name), name, *more))


@pytest.fixture(scope="session")
def wearing(tmp_path_factory):
    """Makes the wearable's application on the host, with those microvolts at its electrodes."""
    Quick.build(folder := tmp_path_factory.mktemp("quick"))
    return partial(Quick, folder)
