"""Debian's Firefox through Marionette, with the few calls of a Playwright page that we use."""

import contextlib
import json
import shutil
import socket
import time
from types import SimpleNamespace

from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette


class Tab:
    def __init__(self, driver, downloads):
        self._driver, self._downloads = driver, downloads
        self._handle = driver.open("tab")["handle"]
        self.keyboard = SimpleNamespace(press=lambda key: self.press("body", key))

    @property
    def _front(self):
        self._driver.switch_to_window(self._handle)
        return self._driver

    def bring_to_front(self):
        self._driver.switch_to_window(self._handle)

    def goto(self, url):
        self._front.navigate(url)

    def reload(self):
        self._front.refresh()

    def evaluate(self, function):
        """Only a script of the page's own sees its constants."""
        run = "document.head.appendChild(document.createElement('script')).text = arguments[0];"
        own = f"document.body.dataset.result = JSON.stringify(({function})())"
        return json.loads(
            self._front.execute_script(f"{run} return document.body.dataset.result", [own])
        )

    def wait_for_timeout(self, milliseconds):
        time.sleep(milliseconds / 1000)

    def click(self, selector):
        self._front.find_element("css selector", selector).click()

    def fill(self, selector, text):
        self.click(selector)
        self._front.execute_script("document.activeElement.select()")
        self.press(selector, text)

    def press(self, _, key):
        typed = Keys.ENTER if key == "Enter" else key
        self._front.actions.sequence("key", "keys").send_keys(typed).perform()

    @contextlib.contextmanager
    def expect_download(self):
        file = self._downloads / "labels.csv"

        def save_as(path):
            for _ in range(200):
                if list(self._downloads.iterdir()) == [file] and file.stat().st_size:
                    break
                time.sleep(0.05)
            path.parent.mkdir(exist_ok=True)
            file.rename(path)

        yield SimpleNamespace(value=SimpleNamespace(save_as=save_as))


@contextlib.contextmanager
def two_tabs(folder):
    (downloads := folder / "downloads").mkdir()
    preferences = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
        "network.dns.disabled": True,
    }
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    driver = Marionette(
        bin=shutil.which("firefox-esr"),
        port=port,
        headless=True,
        prefs=preferences,
        gecko_log=str(folder / "firefox.log"),
    )
    try:
        driver.start_session()
        yield [Tab(driver, downloads) for _ in range(2)]
    finally:
        driver.instance.close(clean=True)
        driver.cleanup()
