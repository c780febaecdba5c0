import shutil

import pytest

from support.data import need


@pytest.fixture(scope="module")
def browser():
    need("chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
