"""Random work on review pages in two tabs, against a plain model of what the user did.

For other seeds: EDGE_REVIEW_SEEDS=0:200 pytest tests/report/test_review_marks.py
"""

import csv
import os
import random
from dataclasses import dataclass, field, replace

import pytest

import edge
from support.cli import edge_json
from support.data import need
from support.review import MODEL, marks_in, opened, press, save, type_into
from support.wearer import write_night

SEEDS = range(*map(int, os.environ.get("EDGE_REVIEW_SEEDS", "0:2").split(":")))
KEYS = {"seizure": "s", "not a seizure": "n", "unsure": "u", "": "c"}
FREE_S = (40, 440)
"""Where seizures are added. Like the alarms, these are far enough apart never to meet."""
_LISTED = """() => allEvents().map(({ recording, label }) =>
    [recordings.indexOf(recording), label.onset, label.end, label.mark])"""


@dataclass(frozen=True)
class Label:
    file: int
    onset: float
    end: float
    mark: str
    place: float
    is_alarm: bool


@dataclass
class Tab:
    page: object
    undoable: list = field(default_factory=list)


class User:
    """`labels` is the model: what the user last did to each event, in whichever tab."""

    def __init__(self, seed, folder, pages, names):
        self.random, self.folder, self.names = random.Random(seed), folder, names
        for n in range(2):
            write_night(folder / f"anna/{n}.edf", 560, [240], n)
        self.sources, self.tabs = [folder / "anna"], [Tab(page) for page in pages]
        self.labels = [
            Label(n, e["onset_s"], e["onset_s"] + e["duration_s"], "", e["onset_s"], is_alarm=True)
            for n, e in enumerate(self.remake(self.tabs[0]))
        ]
        self.remake(self.tabs[1])

    def shown(self):
        return {n: label for n, label in enumerate(self.labels) if label.mark or label.is_alarm}

    def do(self, tab, number, **changes):
        before = self.labels[number]
        if (after := replace(before, **changes)) != before:
            self.labels[number] = after
            tab.undoable.append((number, before, after))

    def choose(self, tab):
        number, label = self.random.choice(list(self.shown().items()))
        at = tab.page.evaluate(_LISTED).index([label.file, label.onset, label.end, label.mark])
        tab.page.click(f"#events button:nth-child({at + 1})")
        return number, label

    def mark(self, tab):
        (number, _), mark = self.choose(tab), self.random.choice(list(KEYS))
        press(tab.page, KEYS[mark])
        self.do(tab, number, mark=mark)

    def move(self, tab):
        number, label = self.choose(tab)
        onset = round(label.place) + self.random.randint(-9, 9)
        type_into(tab.page, "#onset", str(onset))
        self.do(tab, number, onset=onset)

    def is_taken(self, file, place):
        return any((each.file, each.place) == (file, place) for each in self.shown().values())

    def add(self, tab):
        (_, near), at = self.choose(tab), self.random.choice(FREE_S)
        if not self.is_taken(near.file, at):
            type_into(tab.page, "#goto", str(at))
            press(tab.page, "a")
            self.labels.append(Label(near.file, at, at + 30, "", at, is_alarm=False))
            self.do(tab, len(self.labels) - 1, mark="seizure")

    def undo(self, tab):
        press(tab.page, "z")
        if tab.undoable:
            number, before, after = tab.undoable.pop()
            is_in_the_way = number not in self.shown() and self.is_taken(after.file, after.place)
            if self.labels[number] == after and not is_in_the_way:
                self.labels[number] = before

    def save(self, tab):
        table = save(tab.page, self.folder / f"{len(self.sources)}/labels.csv")
        self.sources.append(table)
        with table.open(encoding="utf-8-sig") as file:
            rows = [row for row in csv.DictReader(file) if row["review"]]
        found = [
            [int(r["file"][-5]), float(r["onset"]), float(r["end"]), r["review"]] for r in rows
        ]
        assert sorted(found) == [each for each in self.expected() if each[-1]]

    def remake(self, tab):
        """From the latest table, or from any before it."""
        source = self.random.choice([self.sources[-1], self.random.choice(self.sources)])
        asked = self.random.choice([(), ("--at", "0.edf@520")]) if len(self.sources) > 1 else ()
        path = self.folder / self.random.choice(self.names)
        made = edge_json("review", MODEL, source, *asked, "-o", path, "--force", "--jobs", 1)
        tab.page.goto(path.as_uri())
        tab.undoable.clear()
        return made["events"]

    def reload(self, tab):
        tab.page.reload()
        tab.undoable.clear()

    def expected(self):
        return sorted(
            [each.file, each.onset, each.end, each.mark] for each in self.shown().values()
        )

    def work(self, steps):
        kinds = ["mark"] * 4 + ["move", "add", "undo", "save", "remake"] * 2 + ["reload"]
        for kind in self.random.choices(kinds, k=steps):
            front = self.random.choice(self.tabs)
            front.page.bring_to_front()
            getattr(self, kind)(front)
            for tab in self.tabs:
                self.check(tab.page, kind)

    def check(self, page, kind):
        for _ in range(100):  # the browser tells the other tab a moment later
            found = sorted(each for each in page.evaluate(_LISTED) if each[1] != 520)
            if found == self.expected():
                return
            page.wait_for_timeout(50)
        assert found == self.expected(), f"after {kind}"


@pytest.mark.parametrize("seed", SEEDS)
def test_random_work_in_two_tabs_loses_nothing(page, tmp_path, seed):
    second = page.context.new_page()
    User(seed, tmp_path, [page, second], ["a.html", "b.html"]).work(50)


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_nor_in_firefox_which_keeps_the_edits_of_each_pages_name_apart(tmp_path, seed):
    need("firefox-esr")
    with pytest.importorskip("support.firefox").two_tabs(tmp_path) as pages:
        User(seed, tmp_path, pages, ["a.html"]).work(50)


def test_a_table_that_was_changed_by_hand_overrules_only_the_edits_before_it(page, tmp_path):
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 1100, [200, 600, 1000]))
    press(page, "s", "j", "s", "j", "s")
    table = save(page, tmp_path / "saved/labels.csv")
    press(page, "n")
    title, first, _, third = table.read_text().splitlines()
    table.write_text("\n".join([title, first.replace(",seizure", ",unsure"), third]))
    opened(page, tmp_path, table)
    marks = [row[2] for row in marks_in(save(page, table))]
    assert marks == ["unsure", "not a seizure"]
    assert not opened(page, tmp_path, table).is_visible("#unsaved")


def test_undo_and_discard_on_an_older_page_spare_the_work_of_a_newer(page, tmp_path):
    path = write_night(tmp_path / "a.edf", 400, [200])
    press(opened(page, tmp_path, path), "n")
    newer = opened(page.context.new_page(), tmp_path, path, name="b.html")
    press(newer, "s")
    page.wait_for_selector("text=· seizure")
    press(page, "z")
    assert "Another tab" in page.inner_text("#message")
    table = save(newer, tmp_path / "saved/labels.csv")
    older = opened(page.context.new_page(), tmp_path, path)
    older.on("dialog", lambda dialog: dialog.accept())
    older.click("#discard")
    assert older.inner_text("#progress") == "0 of 1 events marked."
    assert opened(newer, tmp_path, table).inner_text("#progress") == "1 of 1 events marked."


def test_a_mark_meets_its_alarm_at_another_sensitivity(page, tmp_path):
    press(opened(page, tmp_path, path := write_night(tmp_path / "a.edf", 400, [200])), "n")
    opened(page, tmp_path, path, "--sensitivity", -2)
    assert page.inner_text("#progress") == "1 of 1 events marked."


def test_a_copied_id_or_a_spoilt_time_is_not_believed(tmp_path):
    write_night(tmp_path / "a.edf", 100)
    rows = [f"a.edf,1/2/2027 17:55,t50.00,{at},{at + 9},seizure" for at in (10, 50)]
    (tmp_path / "labels.csv").write_text(
        "\n".join(["file,review time,review id,onset,end,review", *rows])
    )
    dataset = edge.open_dataset(tmp_path)
    assert (dataset.review_ids, dataset.review_times, dataset.seizure_count) == ({}, {}, 2)
    assert "review time has been changed" in dataset.problems[0]


def test_edits_do_not_pass_to_other_eeg_under_the_same_name(page, tmp_path):
    press(opened(page, tmp_path, write_night(tmp_path / "a.edf", 400, [200])), "s")
    opened(page, tmp_path, write_night(tmp_path / "a.edf", 400, [200], seed=1))
    assert page.inner_text("#progress") == "0 of 1 events marked."
