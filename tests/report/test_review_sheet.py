"""The review page's sheet for a clinician, on paper and on a phone."""

import datetime
import re

import pytest

from support.review import opened, press
from support.wearer import write_night

_CUT_OFF = """(within) => [...document.querySelectorAll(within)].filter((each) =>
    each.getBoundingClientRect().right > document.documentElement.clientWidth
    || each.scrollWidth > each.clientWidth + 1).map((each) => each.outerHTML.slice(0, 80))"""
NAME = "Anna Maria Wilhelmina Lindqvist-Okafor of the children's ward, bed 12"


def diary(folder, days, apart=1, seizures=1):
    """Half a minute on each of those days, with labelled seizures; and one file with no date."""
    first, rows = datetime.datetime(2026, 1, 1), ["file,patient,onset,end,file start"]
    data = write_night(folder / "undated.edf", 30).read_bytes()
    for day in range(days):
        start = first + datetime.timedelta(days=day * apart, hours=day % 24)
        (folder / f"a_night_with_a_long_name_{day}.edf").write_bytes(data)
        for at in range(seizures):
            rows.append(f'a_night_with_a_long_name_{day}.edf,"{NAME}",{at},{at + 0.5},{start}')
    (folder / "in.csv").write_text("\n".join([*rows, f'undated.edf,"{NAME}",1,9,']))
    return folder / "in.csv"


def cells(page, table):
    return [row.split("\t") for row in page.inner_text(table).splitlines()]


@pytest.mark.parametrize(
    ("days", "apart", "period", "rows"),
    [(31, 1, "Day", 31), (42, 5, "Week from", 30), (73, 5, "Month", 12)],
)
def test_it_is_one_whole_sheet_on_a4_and_letter(page, tmp_path, days, apart, period, rows):
    opened(page, tmp_path, diary(tmp_path, days, apart, seizures=20))
    (title, *_), *counted = cells(page, "#days")
    assert (title, len(counted)) == (period, rows + 1)
    assert sum(int(row[2]) for row in counted) == 20 * days + 1
    assert sum(int(row[1]) for row in cells(page, "#hours")[1:]) == 20 * days + 1
    margins = dict.fromkeys(("top", "bottom", "left", "right"), "2cm")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b(?!s)", page.pdf(format=paper, margin=margins))) == 1
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 642, "height": 900})  # 17 cm
    assert page.evaluate(_CUT_OFF, "td, th") == []


def test_on_a_phone_no_count_and_no_name_is_cut(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 800})
    opened(page, tmp_path, diary(tmp_path, 25))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(_CUT_OFF, "td, th, .timeline span, #events small") == []


def test_it_is_of_the_patient_who_is_chosen_and_says_where_the_labels_are_from(page, tmp_path):
    write_night(tmp_path / "a.edf", 900, [200, 600])
    write_night(tmp_path / "b.edf", 400, [200], seed=1)
    rows = ["a.edf,anna,200,245,2026-03-01 23:50:00", "b.edf,bo,,,"]
    (tmp_path / "in.csv").write_text("\n".join(["file,patient,onset,end,file start", *rows]))
    opened(page, tmp_path, tmp_path / "in.csv")
    assert cells(page, "#days")[1:] == [
        ["2026-03-01", "0.2", "1", "0", "0", "0:00:45"],
        ["2026-03-02", "0.1", "0", "1", "0", ""],
    ]
    press(page, "j", "s", "j")
    assert "(bo)" in page.inner_text("#title")
    assert page.inner_text("#whose") == "anna, 2026-03-01 to 2026-03-02"
    assert "1 had that label already, and 1 got it in this browser" in page.inner_text("#totals")
    page.select_option("#patient", "bo")
    assert "0 confirmed seizures and 1 unconfirmed" in page.inner_text("#totals")
