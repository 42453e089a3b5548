import pytest
from playwright.sync_api import expect

from tests.page.support import BRACKET, Server

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("served")) as server:
        yield server


@pytest.fixture
def visit(browser):
    """Opens a tab. A script's error, a dialog that no test expects, or a request to another host fails the test."""
    context, troubles = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(30_000)
    context.on("request", lambda request: "//127.0.0.1:" in request.url or troubles.append(request.url))

    def visit(server, job=None):
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: dialog.type == "prompt" or troubles.append(dialog.message))
        page.goto(f"{server.address}page/browser/?job={job}" if job else server.address)
        page.wait_for_selector("#canvas .node" if job else "#examples .card, #canvas .node")
        return page

    yield visit
    context.close()
    assert not troubles


@pytest.fixture
def job(server, request):
    """The name of a problem file of this test's own, in the server's folder."""
    name = f"{request.node.originalname[-40:]}.toml"
    (server.folder / name).write_text(BRACKET)
    return name
