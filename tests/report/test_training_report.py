"""report.html in a browser."""

import pytest

import edge
from support.wearer import night

_CUT_OFF = """() => [...document.querySelectorAll("td, th, img, p, li")]
    .filter(each => each.getBoundingClientRect().right > document.documentElement.clientWidth)
    .map(each => each.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory, demo_run):
    """A detector's, which has the widest table, and a predictor's."""
    folder = tmp_path_factory.mktemp("report")
    people = {
        f"a_patient_with_a_very_long_name_{seed}": edge.Recording(
            night(400, [100, 300], seed), 250, [(100, 140), (300, 340)]
        )
        for seed in range(2)
    }
    edge.train(people, task="detect", config={"training": {"trees": 8}}, output=folder, jobs=1)
    return [(each / "report.html").as_uri() for each in (folder, demo_run)]


@pytest.mark.parametrize(
    ("media", "width"), [("screen", 360), ("screen", 800), ("screen", 1040), ("print", 642)]
)
def test_nothing_is_cut_off_on_a_phone_or_on_a4_with_margins_of_2_cm(browser, pages, media, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    for url in pages:
        page.goto(url)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate(_CUT_OFF) == []


def test_the_first_screen_has_the_scores_the_verdict_and_the_cost(browser, pages):
    page = browser.new_page(viewport={"width": 1280, "height": 600})
    wanted = ("seizures found", "false alarms a day", "The model beats", "of flash", "of RAM")
    for url in pages:
        page.goto(url)
        for words in (*wanted, "instructions a second"):
            box = page.get_by_text(words).first.bounding_box()
            assert box["y"] + box["height"] < 600, words
    assert page.get_by_alt_text("The ROC curve").is_visible()
    assert page.get_by_role("cell", name="Validation", exact=True).is_visible()
