"""The calculation sheet: one design's inputs and checks as plain HTML, to print and to hand to a checker."""

import functools
import re
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from jaxanneal.checker import scope
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.scene import SYMBOLS
from jaxanneal.exports.sheet import key_plan
from jaxanneal.exports.sheet.costs import CostTables
from jaxanneal.exports.sheet.inputs import InputTables
from jaxanneal.exports.sheet.joints import JointTables
from jaxanneal.exports.sheet.lateral import LateralTables
from jaxanneal.exports.sheet.members import MemberTables
from jaxanneal.exports.sheet.results import ResultTables
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.version import __version__

LONGEST_HEADER = 60  # characters, at the top of each printed page


def _file(name: str) -> str:
    """Returns the text of one of this folder's files."""
    return (resources.files(__name__) / name).read_text("utf-8")


def sheet_style() -> str:
    """Returns the sheet's CSS, which the report shares."""
    return _file("sheet.css")


def _formula(text: str) -> Markup:
    """Marks up subscripts and superscripts. It is for our own symbols only."""
    lowered = re.sub(r"_\{([^{}]*)\}", r"<sub>\1</sub>", str(escape(text)))
    return Markup(re.sub(r"\^\{([^{}]*)\}", r"<sup>\1</sup>", lowered))


def _css_text(text: str) -> str:
    """Returns a user's text for a string in CSS. All but letters, digits and spaces is escaped, so it stays text."""
    short = text if len(text) <= LONGEST_HEADER else text[: LONGEST_HEADER - 1] + "…"
    return re.sub("[^A-Za-z0-9 ]", lambda match: f"\\{ord(match[0]):06x} ", short)


@functools.cache
def sheet_template() -> jinja2.Template:
    """Returns the sheet's template, which escapes all users' text."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_file), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["formula"] = _formula
    environment.filters["css_text"] = _css_text
    return environment.get_template("sheet.html")


def calculation_sheet(problem: Problem, truss: Truss, verdict: Verdict, alone: bool = False) -> str:
    """Returns the sheet as a part of the report or, if `alone`, as a whole page."""
    return sheet_template().render(
        problem=problem,
        verdict=verdict,
        truss=truss,
        inputs=InputTables(problem, truss, verdict),
        results=ResultTables(problem, truss, verdict),
        members=MemberTables(problem, truss, verdict),
        joints=JointTables(problem, truss, verdict),
        lateral=LateralTables(problem, truss, verdict),
        costs=CostTables(problem, truss, verdict),
        held_nodes=scope.held_nodes_note(problem, truss),
        plan=key_plan.lay_out(problem, truss),
        symbols=SYMBOLS,
        checked=scope.checked(problem),
        unchecked=scope.unchecked(problem),
        version=__version__,
        style=sheet_style() if alone else None,
    )
