"""A real server in a folder of its own, and a browser's way about its page."""

import json
import re
import subprocess
import sys
import tomllib
import urllib.error
import urllib.request

import psutil

from jaxanneal.reading.toml_text import document_lines
from tests.support import bracket

MARKUP = "<img src=x onerror=alert(1)>"
# The comment and the seed have no form, and must outlast every edit.
BRACKET = "\n".join(["# Mine, and kept.", *document_lines(bracket(name=MARKUP, search={"seed": 5})), ""])


class Server:
    def __init__(self, folder, *arguments, port=0):
        self.folder = folder
        command = [sys.executable, "-m", "jaxanneal", "serve", *arguments, "--port", str(port), "--no-browser"]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.address, self.root, port = re.search(
            r"((http://127\.0\.0\.1:(\d+)/)\S+)", self.process.stdout.readline()
        ).groups()
        self.port = int(port)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            _, errors = self.process.communicate(timeout=60)
        finally:
            self.process.kill()
        assert "Traceback" not in errors, errors

    def request(self, url, body=None, **headers):
        """The status and the content."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            answer = opener.open(urllib.request.Request(url, body, headers), timeout=60)
        except urllib.error.HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.read()

    def call(self, action, **values):
        status, content = self.request(f"{self.address}api/{action}", json.dumps(values).encode())
        return status, json.loads(content)

    @property
    def worker(self):
        (worker,) = psutil.Process(self.process.pid).children()
        return worker


def settle(page):
    """Waits until the server has the page's text, and has read it."""
    page.wait_for_function("() => !localStorage.length && document.body.ariaBusy !== 'true'")


def document_on(page):
    settle(page)
    return tomllib.loads(page.input_value("#text"))


def type_at(page, tool, *places):
    """Uses a tool by the keyboard alone."""
    page.locator("#tools").get_by_role("button", name=tool).press("Enter")
    for place in places:
        page.fill("#place", place)
        page.press("#place", "Enter")
        settle(page)


def enter(page, label, value):
    field = page.locator("#form").get_by_label(label)
    field.fill(value)
    field.press("Enter")
    settle(page)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
    settle(page)
