"""The page's server on a thread, and a browser that uses it as a person would."""

import threading
from contextlib import contextmanager

from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from fertsim.commands.app import server as serving


@contextmanager
def served(language="en"):
    """Give the port of a running server."""
    with serving.listening(0) as listener:
        server = serving.server(listener, language)
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        assert listener.getsockname()[0] == "127.0.0.1"
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()


class Page:
    def __init__(self, driver):
        self.driver = driver

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def until(self, done):
        return WebDriverWait(self.driver, 120, 0.03).until(lambda _: done())

    def settled(self):
        self.until(lambda: self["results"].get_attribute("data-state") in ("final", "stopped"))

    def resize(self, width, height):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def reveal(self, name):
        """Open the tab and the fold that hide an element, and return the element."""
        code = "return arguments[0].closest(arguments[1])"
        if panel := self.driver.execute_script(code, self[name], "[role=tabpanel][hidden]"):
            self[panel.get_attribute("aria-labelledby")].click()
        if fold := self.driver.execute_script(code, self[name], "details:not([open])"):
            fold.find_element("tag name", "summary").click()
        return self[name]

    def type(self, name, text):
        self.reveal(name).send_keys(Keys.CONTROL, "a", Keys.NULL, text or Keys.DELETE)

    def choose(self, name, text):
        Select(self.reveal(name)).select_by_visible_text(text)

    def value(self, name):
        return self[name].get_property("value")

    def text(self, name):
        """An element's text, even in a closed tab, with plain spaces."""
        return self[name].get_property("textContent").replace("\u00a0", " ")

    def figures(self):
        code = "return [...arguments[0].querySelectorAll('strong')].map(each => each.innerText)"
        return self.driver.execute_script(code, self["figures"])

    def table(self, name):
        """The rows by their first cell, each cell without its remark."""
        code = "return [...arguments[0].querySelectorAll('tr')].map(row => [...row.cells].map(cell =>"
        code += " (cell.querySelector('span')?.firstChild ?? cell).textContent))"
        return {row[0]: row[1:] for row in self.driver.execute_script(code, self[f"{name}-table"])}

    def traces(self, name):
        code = "return [...arguments[0].querySelectorAll('.js-plotly-plot')].map(each => each.data.length)"
        return self.driver.execute_script(code, self[name])

    def download(self, button, path):
        behaviour = {"behavior": "allow", "downloadPath": str(path.parent)}
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
        self.reveal(button).send_keys(Keys.ENTER)
        self.until(path.exists)
        return path
