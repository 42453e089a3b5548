"""Each guard, on a server and in folders that the test sets up."""

import base64
import http.server
import json
import shutil
import threading

import psutil
import pytest
from playwright.sync_api import expect

from jaxanneal.page.guard import MAX_BODY_BYTES
from jaxanneal.page.workspace import MAX_TEXT
from tests.page.support import BRACKET, MARKUP, Server, settle
from tests.support import DATA, cli

CATALOGUE = "name,D (mm),t (mm)\nSECRET 60.3x4,60.3,4\n"


def test_it_listens_only_on_the_loopback_address(server):
    listening = [each.laddr for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("path", ["", "page/browser/main.js", "reports/viewer/viewer.css", "api/home"])
def test_every_request_needs_the_token_its_own_host_and_its_own_origin(server, path):
    body = b"{}" if path.startswith("api") else None
    assert server.request(server.address + path, body)[0] == 200
    for address in server.root, f"{server.address[:-2]}/":
        assert server.request(address + path, body)[0] == 403
    for header in {"Host": f"other.invalid:{server.port}"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}:
        assert server.request(server.address + path, body, **header)[0] == 403


def test_in_a_browser_another_site_can_neither_ask_nor_frame_it_even_with_the_token(server, browser):
    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{server.address}"></iframe>'.encode())

    jobs = server.call("home")[1]["jobs"]
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as site, browser.new_page() as page:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        send = "(url) => fetch(url, { method: 'POST', mode: 'no-cors', body: '{}' }).catch(() => {})"
        page.evaluate(send, f"{server.address}api/new")
        assert not page.frames[1].locator(".brand").count() and server.call("home")[1]["jobs"] == jobs
        assert page.goto(server.root).status == 403 and "whole address" in page.content()
        site.shutdown()


def test_it_serves_none_of_the_packages_other_files(server):
    for path in "page/server.py", "page/browser/%2e%2e/server.py":
        assert server.request(server.address + path)[0] == 404


def test_it_keeps_to_its_folder(server, visit, job, tmp_path):
    (tmp_path / "outside.toml").write_text(BRACKET)
    (tmp_path / "tubes.csv").write_text(CATALOGUE)
    (server.folder / "tubes.csv").write_text(CATALOGUE)
    (server.folder / "link").symlink_to(tmp_path)
    for name in str(tmp_path / "outside.toml"), f"../{tmp_path.name}/outside.toml", "link/outside.toml", "tubes.csv":
        assert (
            server.call("state", job=name)[0]
            == server.call("save", job=job, name=name.replace("outside", "new"))[0]
            == 400
        )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.toml", "tubes.csv"]
    page = visit(server, job)
    for path in tmp_path / "tubes.csv", f"../{tmp_path.name}/tubes.csv", "link/tubes.csv":
        page.fill("#text", f'{BRACKET}[parameters]\nfile = "{path}"\n[section]\ncatalogue = "= file"')
        settle(page)
        expect(page.locator("#remarks")).to_contain_text("lies outside the folder")
    page.fill("#text", f'{BRACKET}[section]\ncatalogue = "tubes.csv"')
    expect(page.locator("#remarks .fault")).to_have_count(0)


def test_the_command_refuses_a_file_outside_and_a_port_in_use(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments, message in (
        ([DATA / "problem-format-1.toml"], "outside the folder"),
        (["--port", server.port], "cannot be used"),
    ):
        done = cli("serve", *arguments, "--no-browser")
        assert done.returncode == 2 and message in done.stderr


def test_a_file_that_changed_on_disk_is_never_overwritten(server, visit, job):
    page = visit(server, job)
    page.fill("#text", f"{BRACKET}# mine\n")
    settle(page)
    (server.folder / job).write_text(f"{BRACKET}# theirs\n")
    page.click("#save")
    expect(page.locator("#notice-disk")).to_contain_text("has changed on disk")
    assert server.call("save", job=job)[0] == 409 and server.call("save", job=job, name=job)[0] == 400
    assert (server.folder / job).read_text().endswith("# theirs\n")
    page.get_by_role("button", name="Load the file").click()
    expect(page.locator("#text")).to_have_value(f"{BRACKET}# theirs\n")
    page.click("#undo")
    expect(page.locator("#text")).to_have_value(f"{BRACKET}# mine\n")
    page.once("dialog", lambda dialog: dialog.accept("copy.toml"))
    page.click("#save-as")
    expect(page.locator("#job-name")).to_have_text("copy.toml")
    assert (server.folder / "copy.toml").read_text().endswith("# mine\n")


def test_uploads_and_texts_have_limits(server, visit, job):
    assert server.request(f"{server.address}api/upload", b"", **{"Content-Length": str(MAX_BODY_BYTES + 1)})[0] == 413
    long = base64.b64encode(b"#" * (MAX_TEXT + 1)).decode()
    assert "limit" in server.call("upload", name="long.toml", content=long)[1]["message"]
    assert server.call("change", job=job, text="#" * (MAX_TEXT + 1), revision=1)[0] == 400
    page = visit(server)
    for name, content, message in (
        ("big.dxf", bytes(20_000_001), "over the limit of 20 MB"),
        (f"{MARKUP}.dxf", b"no drawing", MARKUP),
    ):
        page.set_input_files("#upload", {"name": name, "mimeType": "application/octet-stream", "buffer": content})
        expect(page.locator("#notice-refusal")).to_contain_text(message)


@pytest.mark.parametrize(
    "body", [b"", b"[]", b'{"job": 1}', b'{"job": "a.toml", "more": 1}', b"[" * 10**5, b"\xff"], ids=range(6)
)
def test_a_malformed_request_gets_a_message(server, body):
    status, content = server.request(f"{server.address}api/state", body)
    assert status == 400 and json.loads(content)["message"]


def test_users_text_stays_text(server, visit, job):
    (server.folder / job).write_text(BRACKET.replace('"tip"', f'"{MARKUP}"').replace("tip =", f'"{MARKUP}" ='))
    page = visit(server, job)
    page.select_option("#part", label=f"Node {MARKUP}")
    page.fill("#text", page.input_value("#text").replace("force =", f'case = "{MARKUP}", "{MARKUP}" = 1, force ='))
    expect(page.locator("#remarks")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1  # the logo


def test_a_stored_draft_of_format_1_opens(tmp_path):
    shutil.copytree(DATA / "page-format-1", tmp_path / "jaxanneal-page")
    with Server(tmp_path) as server:
        assert server.call("home")[1]["jobs"] == ["bracket.toml"]
        assert server.call("state", job="bracket.toml")[1]["text"].startswith("# Mine, and kept.")
        assert server.call("result", job="bracket.toml")[1]["designs"][0]["mass"] == pytest.approx(72)
