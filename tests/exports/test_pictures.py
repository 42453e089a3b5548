"""The pages of pictures, at real size."""

import itertools
import re

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import jaxanneal
from jaxanneal.exports import colours
from jaxanneal.exports.pictures.pages import design_page, problem_page
from tests.support import BENCHMARKS, ROOT, bay, modelled

EXAMPLES = ROOT / "jaxanneal" / "examples"


@pytest.fixture
def texts(monkeypatch):
    """All that is written on the page that was last drawn, none of which overlaps or leaves the page."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **k: (figures.append(figure), save(figure, *a, **k)))

    def written():
        figure = figures[-1]
        found = [text for text in (*figure.texts, *(t for ax in figure.axes for t in ax.texts)) if text.get_text()]
        boxes = {text: Text.get_window_extent(text, dpi=figure.dpi).padded(-1) for text in found}
        assert not [
            (a.get_text(), b.get_text()) for a, b in itertools.combinations(found, 2) if boxes[a].overlaps(boxes[b])
        ]
        assert all(figure.bbox.contains(*corner) for box in boxes.values() for corner in box.corners())
        return [text.get_text() for text in found]

    return written


@pytest.mark.parametrize("name", ["hall-36-en", "space-hall", "pylon"])
def test_a_design_shows_every_case_and_no_text_overlaps(texts, name):
    design = jaxanneal.load_design(BENCHMARKS / f"{name}.toml", ROOT / "docs" / "records" / f"{name}.json")
    design_page(design.problem, design._truss, design.verdict, "png")
    assert set(design.problem.case_names) <= set(texts()) and any(
        re.match(r"\d+ × [\d.]+ kN", text) for text in texts()
    )


@pytest.mark.parametrize("name", ["hall", "mast", "bracket"])
def test_a_problem_shows_every_load_case_as_it_was_given(texts, name):
    problem_page(problem := jaxanneal.load(EXAMPLES / f"{name}.toml"), "png")
    assert set(problem.loading.cases) <= set(texts())
    assert all(any(text.startswith(node) for text in texts()) for node in problem.node_names)


def test_what_no_force_shows_is_said(texts):
    problem_page(modelled(1, 2), "png")
    page = " ".join(texts()).replace("\n", " ")
    assert all(said in page for said in ("+30 K in every member", "−20 K in 2 members", "kN/mm", " mm", "tension only"))


def test_colours_by_force_section_and_utilisation():
    design = jaxanneal.load_design(bay({"d": [1.28e4, 0]}))
    for colouring, meanings in (
        (colours.by_force(design.verdict.cases.values()), ["compression"] * 2 + ["no force", "tension", "slack"]),
        (colours.by_section(design.problem, design._truss), ["1000 mm²"] * 3 + ["rod 100 mm²"] * 2),
        (colours.by_utilisation(design.verdict), ["under 25%"] * 3 + ["75 to 90%", "under 25%"]),
    ):
        assert [colouring.key[entry][1] for entry in colouring.classes] == meanings
