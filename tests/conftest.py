import os
import re
from collections import Counter

import numpy as np
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from edge.common.console import print_warning, reporting
from support.cli import edge_json
from support.data import real

settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the long tests too")


def pytest_collection_modifyitems(items):
    """The longest go first. At the end of a run they would leave the other workers idle."""
    items.sort(key=lambda item: item.path.name != "test_detector.py")


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not item.config.getoption("--all"):
        pytest.skip("--all")


def pytest_terminal_summary(terminalreporter):
    """Each reason for a skip names what the test needs."""
    reasons = Counter(
        re.sub(r"could not import '(\w+).*", r"\1", report.longrepr[2].removeprefix("Skipped: "))
        for report in terminalreporter.stats.get("skipped", [])
    )
    if reasons:
        needs = ", ".join(f"{count} that need {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped: {needs}.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI everything that a test needs is there, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI") and item.config.getoption("--all"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def shared_folder(tmp_path_factory):
    """One folder for all the workers of a run. It also holds the cache."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["EDGE_CACHE"] = str(folder / "cache")
    os.environ["CMAKE_GENERATOR"] = "Ninja"  # pip installs it, and a machine may have no make
    return folder


@pytest.fixture(autouse=True)
def _notices_as_on_the_command_line():
    with reporting(notify=print_warning):
        yield


def _once(folder, *arguments):
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            edge_json(*arguments, "-o", folder)
    return folder


@pytest.fixture(scope="session")
def bonn_run(shared_folder):
    return _once(shared_folder / "bonn", "train", real("bonn"), "--task", "detect")


@pytest.fixture(scope="session")
def bonn_network(shared_folder):
    pytest.importorskip("torch")
    return _once(
        shared_folder / "bonn-cnn", "train", real("bonn"), "--task", "detect", "--classifier", "cnn"
    )


@pytest.fixture(scope="session")
def demo_run(shared_folder):
    return _once(shared_folder / "demo", "demo")


@pytest.fixture(scope="session")
def small_cohort(shared_folder):
    return _once(
        shared_folder / "cohort", "simulate", "--patients", 3, "--hours", 6, "--seizures", 4
    )


@pytest.fixture(scope="session")
def bench_rows():
    with np.load(real("bench/tree-rows.npz")) as stored:
        return stored["features"], stored["labels"]


@pytest.fixture(scope="session")
def bench_catboost(bench_rows):
    import catboost

    return catboost.CatBoostClassifier(
        200, depth=6, random_seed=0, verbose=0, allow_writing_files=False
    ).fit(*bench_rows)
