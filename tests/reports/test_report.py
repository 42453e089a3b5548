"""report.html, in a real Chromium."""

import io
import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pypdf
import pytest

import jaxanneal
from jaxanneal.designs.design import PolishOutcome
from jaxanneal.exports import colours
from jaxanneal.reports.report import render_report
from tests.support import BENCHMARKS, LRFD, ROOT, bay, bracket, coded_bracket, design, random_structure, strut, two_bars

MARKUP = "</script><img src=x onerror=alert(1)>"
RUN = {
    "status": "finished",
    "version": "0",
    "method": "default",
    "seed": 0,
    "chains": 2,
    "steps": 30,
    "search_seconds": 1.0,
    "rules": {"move": {"tried": 200, "accepted": 50}},
    "history": {"steps": [10, 20, 30], "best": [None, 90, 72], "median": [99, 95, 80]},
}


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report offline. Any script error or request for another file fails the test."""
    context, troubles = browser.new_context(offline=True), []

    def open_report(result, width=1280):
        (tmp_path / "report.html").write_text(render_report(result), "utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda request: request.url.endswith("report.html") or troubles.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    context.close()
    assert not troubles


@pytest.fixture(scope="module")
def plane():
    loads = [{"node": "tip", "force": [0, -30], "case": "down"}, {"node": "tip", "force": [0, 15], "case": MARKUP}]
    material = {"youngs_modulus": "200 GPa", "density": 8000, "allowable_stress": "200 MPa"}
    obstacles = [{"box": [[0.5, 0.5], [0.8, 0.8]]}]
    problem = jaxanneal.load(
        bracket(name=MARKUP, units={"force": "kN"}, material=material, loads=loads, obstacles=obstacles)
    )
    heavy = jaxanneal.load_design(
        problem, design([[0, 0], [0, 3], [4, 0], [2, 0]], [(1, 2), (0, 3), (3, 2), (1, 3)], 2e-3)
    )
    polish = PolishOutcome(True, 0.5, 0.0, "It saved a half.")
    light = replace(jaxanneal.load_design(problem, two_bars([5e-4, 2e-3])), polish=polish, annealed=heavy)
    return jaxanneal.Result(problem, (light, heavy), None, RUN)


def strokes(page, name):
    return [line.get_attribute(name) for line in page.locator("#view .member").all()]


def test_the_truss_is_drawn_to_scale_in_the_users_units(show, plane):
    page = show(plane)
    assert page.inner_text("h1") == MARKUP and not page.locator("img").count()
    assert strokes(page, "stroke") == [colours.TENSION, colours.COMPRESSION]
    thin, thick = map(float, strokes(page, "stroke-width"))
    x1, y1, x2, y2 = (float(strokes(page, name)[0]) for name in ("x1", "y1", "x2", "y2"))
    assert thin < thick and (y2 - y1) / (x2 - x1) == pytest.approx(3 / 4)
    assert [page.locator(f"#view .{part}").count() for part in ("support", "load", "obstacle")] == [2, 1, 1]
    assert page.locator("#schedule tbody tr").first.inner_text().split("\t")[-4:] == ["50", "-25", "50.0%", "stress"]
    assert page.locator("#reactions tbody tr").nth(1).inner_text().split("\t") == ["down", "top", "-40", "30"]
    assert "25.0%" in page.inner_text("#rules") and page.locator("#convergence polyline").count() == 2
    assert all(word in page.inner_text("#unchecked") for word in ("Joints", "design code", "out of its plane"))
    assert "Annealed: 201.689 kg" in page.inner_text("#polish") and "Polished: 84 kg" in page.inner_text("#polish")


def test_hover_load_case_chart_and_gallery(show, plane):
    page = show(plane)
    page.locator("#view .target").first.hover()
    assert "Force: 50 kN (tension)" in page.inner_text("#tooltip")
    page.select_option("#case", index=1)
    assert strokes(page, "stroke") == [colours.COMPRESSION, colours.TENSION]
    page.click("#trade-off [data-design='1']")
    assert page.inner_text("#design-title").startswith("Design 2") and page.locator("#schedule tbody tr").count() == 4
    page.locator("#gallery button").first.click()
    assert page.inner_text("#design-title") == "Design 1: 84 kg, 2 members"


def test_a_phone_needs_no_sideways_scrolling(show, plane):
    assert show(plane, 360).evaluate("document.documentElement.scrollWidth") == 360


def test_a_space_truss_turns_and_an_infeasible_one_says_so(show):
    nearest = jaxanneal.load_design(*random_structure(1, 3, limits={"displacement": 1e-9}, masses={}))
    page = show(jaxanneal.Result(nearest.problem, (), nearest, RUN))
    assert "No feasible design" in page.inner_text("header") and "NOT FEASIBLE" in page.inner_text("#design-title")
    before = strokes(page, "x1")
    page.locator("#view").scroll_into_view_if_needed()
    box = page.locator("#view").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 120)
    page.mouse.up()
    assert strokes(page, "x1") != before


def test_the_view_stands_on_the_up_axis_and_doubts_are_shown(show):
    with pytest.warns(jaxanneal.RunWarning, match="Is it in mm"):
        problem, truss = random_structure(4, 3, up="y", masses={}, limits={"crossing": True, "displacement": 20})
    page = show(jaxanneal.Result(problem, (jaxanneal.load_design(problem, truss),), None, RUN))
    x, y, z = (label.bounding_box() for label in page.locator("#view .axis").all())
    assert y["y"] < min(x["y"], z["y"]) - 20
    assert "limits.displacement is 20 m" in page.inner_text(".doubt") and "along -y" in page.inner_text("#checked")


@pytest.fixture(scope="module")
def coded():
    """A strut of known resistance under the first combination, and the same bracket with a class 4 one."""
    loads = [{"node": "tip", "force": [0, -100e3], "case": MARKUP}, {"node": "tip", "force": [0, 9e3], "case": "wind"}]
    combinations = [
        {"name": "down", "factors": {MARKUP: 1.5}},
        {"name": "up", "factors": {"wind": 1.5}, "check": "strength"},
    ]
    nodes = {"foot": [0, 0], "top": [0, 3], "tip": [3, 0]}
    problem = jaxanneal.load(coded_bracket(name=MARKUP, nodes=nodes, loads=loads, combinations=combinations))
    areas = {section.name: section.area for section in problem.sections.stock}
    trusses = (
        design(problem.nodes, [(1, 2), (0, 2)], [areas["CHS 76.1x3.2"], areas[name]])
        for name in ("CHS 114.3x5", "CHS 406.4x6.3")
    )
    return [jaxanneal.load_design(problem, truss) for truss in trusses]


def rows(page, selector):
    return [row.inner_text().split("\t") for row in page.locator(f"{selector} tbody tr").all()]


def test_the_sheet_and_the_schedule_give_each_members_check(show, coded):
    page = show(jaxanneal.Result(coded[0].problem, tuple(coded), None, RUN))
    assert rows(page, ".checks")[1] == ["2", "foot – tip", "CHS 114.3x5", "3.000", "37.6%", "resistance"]
    lifted, pushed = rows(page, ".compression")
    assert pushed == ["2", "CHS 114.3x5", "down", "150.0", "3.000", "77.6", "0.6551", "399.3", "6.3.1", "37.6%"]
    assert lifted[2:4] == ["up", "19.09"] and rows(page, ".tension")[0][-3:] == ["260.2", "6.2.3", "81.5%"]
    assert rows(page, "#schedule")[1][5:-1] == ["down", "-150000", "77.55", "0.6551", "399302", "6.3.1", "37.6%"]
    worked = {row[0]: row[2] for row in rows(page, ".worked")}
    assert (worked["Relative slenderness"], worked["Buckling resistance"]) == ("2.152", "50.606 kN")
    assert rows(page, ".combinations")[0][:3] == ["down", f"1.5 × {MARKUP}", "strength, service"]
    assert rows(page, ".reactions")[1] == ["down", "top", "-150.00", "150.00"] and not page.locator("img").count()
    assert rows(page, ".cuts")[-1][2:5] == ["2", "7.243", f"{coded[0].mass:.3f}"]
    assert rows(page, ".restraints") == [["foot", "150.0"], ["top", "19.1"], ["tip", "150.0"]]
    assert "Joints: their resistance" in page.inner_text(".left") and "γM1 = 1" in page.inner_text(".sheet")
    page.locator("#gallery button").nth(1).click()
    assert "class 4" in page.inner_text(".sheet ul.fails") and "CHS 406.4x6.3" in page.inner_text(".checks .fails")
    assert (
        show(jaxanneal.Result(coded[0].problem, (coded[0],), None, RUN), 360).evaluate(
            "document.documentElement.scrollWidth"
        )
        == 360
    )


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_report_prints_as_its_sheet_with_nothing_cut_off(show, paper):
    hall = jaxanneal.load_design(BENCHMARKS / "hall-36-en.toml", ROOT / "docs" / "records" / "hall-36-en.json")
    page = show(jaxanneal.Result(hall.problem, (hall,), None, RUN))
    page.evaluate("() => { window.print = () => (document.title = 'printed'); }")
    page.click("#print")
    assert page.title() == "printed"
    pages = [sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages]
    text = "\n".join(pages)
    assert 8 <= len(pages) <= 14 and "calculation sheet" in pages[0] and "Nodes to hold out of the plane" in text
    assert "Convergence" not in text and "Print the" not in text
    checks = [re.findall(r"(?m)^(\d+) tube .* 6\.[23]\.[13] [\d.]+%$", sheet) for sheet in pages]
    forces = np.array([case.forces for case in hall.verdict.cases.values()])[hall.problem.loading.for_strength]
    ties, struts = (np.flatnonzero((sign * forces).max(0) > 1) + 1 for sign in (1, -1))
    assert sum(checks, []) == [str(number) for number in (*ties, *struts)]
    assert all(re.search(rf"Hall roof.*\nPage {number} of", sheet) for number, sheet in enumerate(pages, 1))
    assert all("Clause" in sheet for sheet, numbers in zip(pages, checks) if numbers)  # headings repeat
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 900})  # A4, within the margins
    assert page.evaluate("Math.max(...[...document.querySelectorAll('.sheet table')].map((t) => t.offsetWidth))") <= 688


def test_the_sheet_alone_is_in_american_units_for_a_job_in_feet(browser, tmp_path):
    keys = {"code": LRFD, "material": {"grade": "A500 C"}, "section": {"range": "HSS square"}}
    problem = jaxanneal.load(strut(8, -50, units={"length": "ft", "force": "kip"}, **keys))
    area = next(section.area for section in problem.sections.stock if section.name == "HSS4X4X1/4")
    jaxanneal.load_design(problem, design(problem.nodes, [(0, 1)], area)).save(tmp_path / "sheet.html")
    page = browser.new_page(offline=True, java_script_enabled=False)
    page.goto((tmp_path / "sheet.html").as_uri())
    check = ["1", "HSS4X4X1/4", "main", "50.00", "8.000", "63.11", "0.7474", "113.4", "E3", "44.1%"]
    assert rows(page, ".compression") == [check]
    assert "Resistance (kip)" in page.inner_text(".compression") and "50 ksi" in page.inner_text(".worked")
    page.close()


def test_shapes_colours_and_the_users_own_truss(show):
    loads = [{"node": "d", "force": [sign * 8e3, -1e5], "case": case} for case, sign in (("east", 1), ("west", -1))]
    problem = jaxanneal.load(bay(loads))
    lighter = jaxanneal.load_design(
        problem, design(problem.nodes, [m.ends for m in problem.members], [8e-4] * 3 + [1e-4] * 2)
    )
    page = show(jaxanneal.Result(problem, (lighter,), None, RUN))
    assert "16 kg (18.2%) lighter than your own truss of 88 kg, which meets" in page.inner_text("#saving")
    assert page.locator("#own-views svg").count() == 2 and "slack" in page.inner_text("#colour-key")
    assert sum(map(bool, strokes(page, "stroke-dasharray"))) == 2 and "tension only" in page.inner_text(".own")
    resting = float(strokes(page, "x2")[0])
    page.select_option("#shape", "deflected")
    assert float(strokes(page, "x2")[0]) > resting + 5 and "magnified" in page.inner_text("#caption")
    page.select_option("#case", "west")
    assert float(strokes(page, "x2")[0]) < resting - 5
    page.select_option("#shape", "buckled")
    assert f"at {lighter.verdict.cases['west'].buckling_factor:.3g} times" in page.inner_text("#caption")
    assert abs(float(strokes(page, "x2")[0]) - resting) > 5 and page.locator("#view .at-rest").count() == 5
    page.select_option("#colouring", "section")
    assert strokes(page, "stroke") == [colours.SECTIONS[0]] * 3 + [colours.SECTIONS[1]] * 2
    page.select_option("#colouring", "utilisation")
    assert "50 to 75%" in page.inner_text("#colour-key")


def test_no_labels_overlap_on_a_hall_of_real_size(show):
    hall = jaxanneal.load_design(BENCHMARKS / "space-hall.toml", ROOT / "docs" / "records" / "space-hall.json")
    page = show(jaxanneal.Result(hall.problem, (hall,), None, RUN))
    boxes = [label.bounding_box() for label in page.locator("#view .label").all()]
    assert "49 × 14 kN" in page.locator("#view").text_content() and page.locator("#own").is_hidden()
    for a, b in itertools.combinations(boxes, 2):
        assert any(a[x] + a[w] < b[x] + 3 or b[x] + b[w] < a[x] + 3 for x, w in (("x", "width"), ("y", "height")))


def first_member(page):
    return np.array([float(strokes(page, name)[0]) for name in ("x1", "y1", "x2", "y2")]).reshape(2, 2)


def drawn_length(page):
    return np.linalg.norm(np.subtract(*first_member(page)))


def test_it_zooms_pans_and_goes_back(show, plane):
    page = show(plane)
    first, length = first_member(page), drawn_length(page)
    page.get_by_label("Zoom in").click()
    assert drawn_length(page) == pytest.approx(1.4 * length)
    page.locator("#view .paper").press("-")
    page.locator("#view .paper").press("ArrowRight")
    assert first_member(page) == pytest.approx(first + [15, 0])
    page.get_by_role("button", name="Fit").click()
    assert first_member(page) == pytest.approx(first)


def test_a_space_truss_has_a_plan_and_elevations_and_a_pinch_only_zooms(show):
    problem, truss = random_structure(1, 3, masses={}, limits={"crossing": True})
    page = show(jaxanneal.Result(problem, (jaxanneal.load_design(problem, truss),), None, RUN), 400)
    spans = np.abs(np.subtract(*np.array(truss["nodes"])[np.array([m["nodes"] for m in truss["members"]]).T]))
    for name, axes in ("Plan", [0, 1]), ("Front", [0, 2]), ("Side", [1, 2]):
        page.get_by_role("button", name=name, exact=True).click()
        x1, y1, x2, y2 = (np.array(strokes(page, end), float) for end in ("x1", "y1", "x2", "y2"))
        assert np.abs(x2 - x1).sum() / np.abs(y2 - y1).sum() == pytest.approx(np.divide(*spans[:, axes].sum(0)))
    before = np.subtract(*first_member(page))
    box = page.locator("#view").bounding_box()
    fingers = page.context.new_cdp_session(page)
    for kind, apart in ("touchStart", 30), ("touchMove", 45), ("touchMove", 60):
        points = [{"x": box["x"] + 150 + side * apart, "y": box["y"] + 150} for side in (-1, 1)]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert np.subtract(*first_member(page)) == pytest.approx(2 * before, abs=0.1)


def test_a_member_leads_to_its_row_and_back_and_the_schedule_sorts(show, plane):
    page = show(plane)
    page.locator("#view .target").first.click()
    assert page.inner_text("#schedule tr.picked").startswith("1\ttop")
    assert "At worst, of all cases\nUtilisation: 50.0%" in page.inner_text("#tooltip")
    page.locator("#schedule").get_by_role("button", name="Length").click()
    assert [row[0] for row in rows(page, "#schedule")] == ["2", "1"]
    page.locator("#schedule tbody tr").first.click()
    assert page.get_attribute("#view .picked", "y1") == page.get_attribute("#view .picked", "y2")  # the level strut


def test_the_choice_outlasts_a_reload_keeps_the_focus_and_can_be_taken_away(show, plane):
    page = show(plane)
    page.locator("#gallery button").nth(1).press("Enter")
    assert page.evaluate("document.activeElement.ariaPressed") == "true"
    page.reload()
    assert page.inner_text("#command") == "jaxanneal export designs/02-4-members.json --out 02-4-members.dxf"
    with page.expect_download() as downloading:
        page.get_by_role("button", name="Download the design").click()
    assert (
        jaxanneal.check(plane.problem, json.loads(downloading.value.path().read_text())).mass == plane.designs[1].mass
    )


def test_an_infeasible_design_is_marked_with_all_its_faults_and_the_advice(show):
    problem, truss = random_structure(1, 2, masses={}, limits={"crossing": True, "member_length": [0, 0.1]})
    nearest = jaxanneal.load_design(problem, truss)
    page = show(jaxanneal.Result(problem, (), nearest, RUN))
    assert page.locator("#view line.at-fault").count() == len(nearest.members) and "Relax the limit" in page.inner_text(
        "header"
    )
    assert page.locator("#alerts .fault").count() == len(nearest.verdict.faults)


def test_unused_nodes_springs_the_domain_and_what_is_not_compared_are_told(show):
    keys = {
        "supports": {"foot": "pinned", "top": {"held": "x", "springs": [0, 1e8]}},
        "domain": {"box": [[0, 0], [4, 3]]},
    }
    keys |= {"nodes": bracket()["nodes"] | {"spare": [1, 1]}, "members": [{"nodes": ["top", "tip"], "area": 1e-3}]}
    problem = jaxanneal.load(bracket(**keys))
    page = show(
        jaxanneal.Result(problem, (jaxanneal.load_design(problem, design(problem.nodes, [(1, 2), (0, 2)])),), None, RUN)
    )
    assert (page.locator("#view .joint").count(), page.locator("#view .unused").count()) == (3, 1)
    assert all(word in page.inner_text("#colour-key") for word in ("spring", "domain", "unused node"))
    assert "mechanism" in page.inner_text("#not-compared")


def test_the_largest_displacement_is_the_whole_vector_and_says_when_no_limit_applies(show, coded):
    page = show(jaxanneal.Result(coded[0].problem, (coded[0],), None, RUN))
    largest = np.linalg.norm(coded[0].verdict.cases["down"].displacements, axis=1).max()
    assert f"{largest:.3g} m in all, at tip\n" in page.inner_text("#facts") + "\n"
    page.select_option("#case", "up")
    assert "only for strength" in page.inner_text("#facts")
