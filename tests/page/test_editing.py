"""Drawing and typing a problem, in Chromium against the real server."""

import pytest
from playwright.sync_api import expect

import jaxanneal
from tests.page.support import BRACKET, Server, document_on, drag, enter, middle, settle, type_at
from tests.support import bracket, two_bars

pytestmark = pytest.mark.slow


def node(page, name):
    return middle(page.locator(f'[data-node="{name}"] .node'))


def test_the_canvas_the_forms_and_the_file_follow_each_other(server, visit, job):
    page = visit(server, job)
    page.locator("#canvas").get_by_label("Zoom out").click()
    (x0, y0), (x4, _) = node(page, "foot"), node(page, "tip")
    metre = (x4 - x0) / 4
    page.fill("#snap", "0.5")
    drag(page, (x4, y0), (x4 + 0.93 * metre, y0 - 1.1 * metre))
    assert document_on(page)["nodes"]["tip"] == [5, 1]
    enter(page, "x (m)", "4500 mm")
    assert node(page, "tip")[0] == pytest.approx(x0 + 4.5 * metre, abs=1)
    drag(page, middle(page.locator("#canvas .part[data-pick*=loads] .target")), node(page, "top"))
    assert document_on(page)["loads"][0]["node"] == "top"
    page.locator("#form-tabs").get_by_text("Limits").click()
    enter(page, "Slenderness of struts", "180")
    assert document_on(page)["limits"]["slenderness"] == {"compression": 180}
    page.fill("#text", page.input_value("#text").replace("180", "150"))
    expect(page.get_by_label("Slenderness of struts")).to_have_value("150")
    assert page.input_value("#text").startswith("# Mine, and kept.") and document_on(page)["search"] == {"seed": 5}
    for _ in range(5):
        page.press("#text", "Control+z")
    expect(page.locator("#text")).to_have_value(BRACKET)
    page.click("#redo")
    page.press("#text", "Control+s")
    expect(page.locator("#saved")).to_have_text("saved")
    assert jaxanneal.load(server.folder / job).nodes[2].tolist() == [5, 1]


def test_every_kind_of_part_is_drawn_with_the_pointer(server, visit, job):
    page = visit(server, job)
    page.locator("#canvas").get_by_label("Zoom out").click()
    (x0, y0), (x4, _) = node(page, "foot"), node(page, "tip")

    def at(x, y):
        return x0 + x * (x4 - x0) / 4, y0 - y * (x4 - x0) / 4

    def use(key, *points):
        page.press("#canvas .paper", key)
        for point in points:
            page.mouse.click(*at(*point))
            settle(page)

    page.fill("#snap", "0.5")
    use("c", (0, 3), (2.1, 2.9), (4, 0))
    use("r", (1, 3))
    use("l", (3, 1.5))
    use("m", (0, 0), (2, 3))
    use("s", (4, 0))
    page.locator("#form").get_by_label("Held").select_option("y")
    for key, corners in ("d", [(-1, -0.5), (5, 3.5)]), ("o", [(2, 1), (1, 0.5)]):
        use(key)
        drag(page, *(at(*corner) for corner in corners))
    use("v")
    drag(page, at(2, 1), at(2.5, 1))
    drawn = document_on(page)
    assert drawn["nodes"]["n1"] == [2, 3] and drawn["supports"]["tip"] == "y"
    assert drawn["members"] == [{"along": ["top", "n1", "tip"], "chord": "chord1"}, {"nodes": ["foot", "n1"]}]
    assert drawn["restraints"] == [{"nodes": "chord1", "lateral": True}] and drawn["loads"][1]["on"] == "chord1"
    assert drawn["domain"] == {"box": [[-1, -0.5], [5, 3.5]]} and drawn["obstacles"] == [{"box": [[1, 0.5], [2.5, 1]]}]
    page.press("#canvas .paper", "Delete")
    use("v", (2, 3))
    page.press("#canvas .paper", "ArrowDown")
    assert "obstacles" not in document_on(page) and document_on(page)["nodes"]["n1"] == [2, 2.5]


def test_cases_combinations_and_prices_have_forms(server, visit, job):
    page = visit(server, job)
    page.select_option("#part", label="Load on tip")
    enter(page, "Load case", "snow")
    type_at(page, "Load", "top")
    enter(page, "Load case", "1")
    page.select_option("#drawn-case", "snow")
    expect(page.locator("#canvas .part[data-pick*=loads]")).to_have_count(1)
    page.locator("#form-tabs").get_by_text("Combinations").click()
    page.get_by_role("button", name="Add a combination").click()
    enter(page, "snow", "1.5")
    page.locator("#form-tabs").get_by_text("Prices").click()
    enter(page, "Steel", "2")
    assert document_on(page)["combinations"] == [{"name": "combination 1", "factors": {"snow": 1.5, "1": 1}}]
    assert jaxanneal.load(document_on(page)).objective.kind == "cost"


def test_a_mistake_shows_at_its_place_and_is_not_run(server, visit, job):
    page = visit(server, job)
    page.select_option("#part", label="Load on tip")
    enter(page, "y (N)", "3 m")
    expect(page.locator("#form .mistake:visible")).to_contain_text("not a unit of force")
    line = next(at for at, text in enumerate(BRACKET.splitlines(), 1) if "force" in text)
    expect(page.locator("#lines .fault")).to_have_text(str(line))
    page.click("#run", force=True)
    expect(page.locator("#notice-refusal")).to_contain_text("loads[1].force")
    page.fill("#text", BRACKET.replace("[nodes]", "[nodes"))
    expect(page.locator("#remarks")).to_contain_text("not valid TOML")
    assert page.locator("#canvas .node").count() == 3 and not list(server.folder.glob(f"*/runs/{job}/*"))


def test_two_tabs_follow_each_other_and_neither_loses_an_edit(server, visit, job):
    one, other = visit(server, job), visit(server, job)
    one.fill("#text", f"{BRACKET}# one\n")
    expect(other.locator("#text")).to_have_value(f"{BRACKET}# one\n")
    other.route("**/api/*", lambda route: route.abort())
    other.fill("#text", f"{BRACKET}# other\n")
    expect(other.locator("#notice-connection")).to_contain_text("does not answer")
    one.fill("#text", f"{BRACKET}# one again\n")
    expect(one.locator("#saved")).to_have_text("kept as a draft")
    while "again" not in server.call("state", job=job)[1]["text"]:
        one.wait_for_timeout(50)
    other.unroute("**/api/*")
    other.get_by_role("button", name="Keep mine").click()
    expect(one.locator("#text")).to_have_value(f"{BRACKET}# other\n")
    one.click("#undo")
    expect(one.locator("#text")).to_have_value(f"{BRACKET}# one again\n")


def test_neither_a_reload_nor_a_restart_loses_an_edit(visit, tmp_path):
    (tmp_path / "p.toml").write_text(BRACKET)
    with Server(tmp_path, "p.toml") as first:
        page = visit(first)
        page.fill("#text", f"{BRACKET}# before\n")
        page.reload()
        expect(page.locator("#text")).to_have_value(f"{BRACKET}# before\n")
        settle(page)
        worker = first.worker
    assert first.process.returncode == 0 and not (worker.is_running() and worker.status() != "zombie")
    page.fill("#text", f"{BRACKET}# while it was down\n")
    expect(page.locator("#notice-connection")).to_contain_text("does not answer")
    with Server(tmp_path, "p.toml", port=first.port) as second:
        expect(page.locator("#notice-connection")).to_contain_text("new address")
        page.close()
        settle(visit(second))
        assert second.call("state", job="p.toml")[1]["text"].endswith("# while it was down\n")
    assert (tmp_path / "p.toml").read_text() == BRACKET


def test_a_job_begins_from_a_drawing_or_an_example_and_one_in_space_is_only_shown(server, visit, tmp_path):
    jaxanneal.load_design(bracket(), two_bars()).save(tmp_path / "frame.dxf")
    page = visit(server)
    page.set_input_files("#upload", tmp_path / "frame.dxf")
    expect(page.locator("#canvas .given")).to_have_count(2)
    expect(page.locator("#remarks")).to_contain_text("material")
    page.click(".brand")
    page.get_by_role("button", name="space-frame").click()
    expect(page.locator("#tools").get_by_role("button", name="Chord")).to_be_disabled()
    assert page.get_by_role("button", name="Plan", exact=True).is_visible() and not page.inner_text("#remarks")
    assert not (server.folder / "space-frame.toml").exists()  # until it is saved


def test_a_load_is_made_to_move_and_a_limit_to_go_by_axis(server, visit, job):
    page = visit(server, job)
    page.mouse.click(*middle(page.locator("#canvas .part[data-pick*=loads] .target")))
    page.locator("#form").get_by_label("It stands at each node in turn").check()
    expect(page.locator("#canvas")).to_contain_text("moving")
    page.locator("#form-tabs").get_by_text("Limits").click()
    enter(page, "Displacement", "none, 20 mm")
    document = document_on(page)
    assert document["loads"][0]["moving"] and document["limits"]["displacement"] == ["none", "20 mm"]
