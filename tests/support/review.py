"""Working a review page."""

import csv

from support.cli import edge_json

MODEL = "builtin:scalp-v3"


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def save(page, path):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return path


def opened(page, tmp_path, *given, name="a.html"):
    edge_json("review", MODEL, *given, "-o", tmp_path / name, "--force")
    page.goto((tmp_path / name).as_uri())
    return page


def marks_in(table):
    return [row[-3:] for row in list(csv.reader(table.read_text().splitlines()))[1:] if row[-1]]


def type_into(page, box, text):
    page.fill(box, text)
    page.press(box, "Enter")
