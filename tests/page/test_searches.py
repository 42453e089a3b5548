"""Whole jobs, in Chromium against the real server and a real search."""

import io
import json

import ezdxf
import pytest
from playwright.sync_api import expect

import jaxanneal
from tests.page.support import document_on, drag, enter, middle, settle, type_at

pytestmark = pytest.mark.slow
COMPILING = {"timeout": 400_000}


def downloaded(page, label):
    with page.expect_download() as downloading:
        page.locator("#downloads").get_by_role("button", name=label, exact=True).click()
    return downloading.value.path().read_bytes()


def test_from_the_form_to_a_checked_girder_and_round_again(server, visit):
    page = visit(server)
    for label, value in ("Span", "12"), ("Depth", "1.2"), ("Bays", "4"):
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Draw it").click()
    page.select_option("#effort", "quick")
    page.click("#run")
    standing = page.locator("#standing")
    expect(standing).to_contain_text("Not yet checked")
    expect(standing).to_contain_text("FeasibleRun 1, design 1", **COMPILING)
    problem = document_on(page)
    best = jaxanneal.load_design(problem, json.loads(downloaded(page, "Design file")))
    assert best.verdict.ok and {"joint", "lateral stability"} <= best.verdict.utilisation.keys()
    assert len(ezdxf.read(io.StringIO(downloaded(page, "Drawing (DXF)").decode())).modelspace().query("LINE")) >= len(
        best.members
    )
    assert all(len(downloaded(page, label)) > 200 for label in page.locator("#downloads button").all_inner_texts())
    assert "Welds" in page.inner_text("#unchecked") and page.locator("#chart polyline").count() == 1

    # By hand: too thin a chord fails at once, and resizing mends it, on a grid.
    page.locator("#schedule tbody tr").first.click()
    page.select_option("#section", index=0)
    expect(standing).to_contain_text("NOT FEASIBLEChanged by hand")
    assert page.locator("#view .at-fault").count()
    page.reload()
    expect(standing).to_contain_text("NOT FEASIBLEChanged by hand")
    x, y = middle(page.locator("#view .handle").first)
    before = page.input_value("#coordinates input >> nth=0")
    drag(page, (x, y), (x - 8, y))
    expect(page.locator("#coordinates input").first).not_to_have_value(before)
    page.fill("#grid", "10 mm")
    page.click("#resize")
    expect(standing).to_contain_text("FeasibleChanged by hand")

    # More load makes it stale. A search goes on from it, is watched, and is stopped.
    page.click("#to-problem")
    page.select_option("#part", label="Load on t0 to t4, dead")
    enter(page, "y (kN/m)", "-4")
    expect(page.locator("#behind")).to_contain_text("Stale")
    page.click("#to-designs")
    page.select_option("#effort", "thorough")
    page.click("#search-on")
    expect(standing).to_contain_text("Best so far", **COMPILING)
    assert page.locator("#view .member").count() and not page.locator("#downloads").is_visible()
    page.click("#stop")
    expect(standing).to_contain_text("FeasibleRun 2", **COMPILING)
    assert [text.split("\n")[-1] for text in page.locator("#runs .card").all_inner_texts()[1:]] == [
        "Run 2, stopped",
        "Run 1, quick, stale",
    ]
    assert jaxanneal.check(document_on(page), server.folder / "jaxanneal-page" / "runs" / "roof.toml" / "2").ok


def test_from_an_empty_sheet_by_keyboard_past_a_dead_worker_and_after_each_edit(server, visit):
    page = visit(server)
    page.press("#blank", "Enter")
    page.wait_for_selector("#canvas svg")
    type_at(page, "Support", "0, 0", "0, 3")
    type_at(page, "Load", "4, 0")
    page.locator("#form-tabs").get_by_text("Limits").press("Enter")
    enter(page, "Most nodes", "4")
    page.select_option("#effort", "quick")
    page.press("#text", "Control+Enter")
    expect(page.locator("#stop")).to_be_visible()
    server.worker.kill()
    expect(page.locator("#notice-search")).to_contain_text("ended unexpectedly")
    page.click("#to-problem")
    page.check("#follow")
    page.click("#run")
    expect(page.locator("#behind")).to_contain_text("FeasibleRun 2", **COMPILING)
    assert page.locator("#canvas .backdrop").count() >= 2
    page.fill("#text", page.input_value("#text").replace("-10", "-200"))
    settle(page)
    expect(page.locator("#behind")).to_contain_text("FeasibleRun 3", **COMPILING)
    light, heavy = (json.loads(path.read_text()) for path in sorted(server.folder.glob("*/runs/truss.toml/*/run.json")))
    assert heavy["mass"] > light["mass"]
