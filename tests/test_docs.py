"""The manual's commands, settings and links are real."""

import re
import shutil
import socket
import subprocess
import sys
import tomllib

import pytest
import typer

from edge.cli import app
from edge.common.results import plain
from edge.model.settings import Settings, load_settings
from edge.simulation.cohort import invent_timeline, write_cohort
from support.cli import edge
from support.data import ROOT, need, real
from support.manual import blocks, commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_tutorial_leads_from_the_demo_to_a_verified_board(demo_run, tmp_path, monkeypatch):
    need("qemu-system-arm")
    first, *rest = commands(ROOT / "docs/tutorial.md")
    assert first == ["demo", "-o", "demo"]
    shutil.copytree(demo_run, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    assert "seizure_count: 1" in edge("inspect", "demo/recording.edf").out
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    emulator, verified = None, []
    try:
        for words in ([word.replace("5555", port) for word in line] for line in rest):
            if "--emulate" in words:
                emulator = subprocess.Popen(
                    [sys.executable, "-m", "edge", *words], stdout=subprocess.PIPE, text=True
                )
                assert emulator.stdout.readline() == f"socket://127.0.0.1:{port}\n"
                continue
            result = edge(*words)
            assert result.status == 0, (words, result)
            verified += re.findall(r"(\d+) inferences, 0 mismatches", result.out)
    finally:
        if emulator:
            emulator.terminate()
            emulator.communicate()
    assert len(verified) == 2 and min(map(int, verified)) > 0


@pytest.mark.long
def test_the_python_page_leads_from_files_to_a_verified_library(tmp_path, monkeypatch):
    example, own_tests, arrays = blocks(ROOT / "docs/python.md", "python")
    for seed, (name, hours) in enumerate({"recordings": 5, "others": 1}.items()):
        entries = invent_timeline(1, hours, seizures=hours, seed=seed, cluster_share=0)
        write_cohort(tmp_path / name, entries, 1, seed)
    shutil.copyfile(real("scalp/temporal-seizure.edf"), tmp_path / "night.edf")
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    exec(arrays, {})
    assert (tmp_path / "lib/include/edge/model.h").exists()
    (tmp_path / "test_mine.py").write_text(own_tests)
    result = subprocess.run([sys.executable, "-m", "pytest"], capture_output=True, text=True)
    assert "3 passed" in result.stdout, result.stdout


def test_the_readmes_first_commands_need_no_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = [edge(*words) for words in commands(ROOT / "README.md")[:2]]
    assert [(result.status, "warning" in result.err) for result in results] == [(0, False)] * 2
    assert re.search(r"[1-9]\d* inferences, 0 mismatches", results[1].out)


def test_the_c_pages_examples_compile(tmp_path):
    edge("compile", "builtin:scalp-v3", "-o", tmp_path)
    start, interrupt, _ = blocks(ROOT / "docs/c.md", "c")
    (tmp_path / "mine.c").write_text(
        f"void show(int, int);\nint read_adc(void);\n{start}{interrupt}"
    )
    subprocess.run(
        ["cc", "-Wall", "-Werror", "-Iinclude", "-c", "mine.c"], cwd=tmp_path, check=True
    )


def test_the_porting_pages_example_compiles_and_links(tmp_path):
    edge("compile", "builtin:scalp-v3", "-o", tmp_path)
    (tmp_path / "mine.c").write_text(*blocks(ROOT / "docs/porting.md", "c"))
    flags = ("-Wall", "-Werror", "-Iinclude", "-r", "-o", "mine.o")
    subprocess.run(["cc", *flags, "mine.c", *tmp_path.glob("src/*.c")], cwd=tmp_path, check=True)
    assert "edge_" not in subprocess.check_output(["nm", "-u", tmp_path / "mine.o"], text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_parses_and_every_link_leads_somewhere(page):
    known = typer.main.get_command(app).commands
    for name, *arguments in commands(page):
        assert known[name].make_context(name, arguments).params
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = path.read_text("utf-8").lower().replace(",", "").replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in headings


def test_the_settings_page_has_every_setting_with_its_default(tmp_path):
    [text] = blocks(ROOT / "docs/settings.md", "toml")
    (tmp_path / "s.toml").write_text(text)
    assert load_settings(tmp_path / "s.toml") == Settings()
    listed = tomllib.loads(re.sub(r"^# ", "", text, flags=re.MULTILINE))
    assert {table: set(keys) for table, keys in listed.items()} == {
        table: set(keys) for table, keys in plain(Settings()).items()
    }
