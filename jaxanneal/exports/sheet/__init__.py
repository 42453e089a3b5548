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
from jaxanneal.exports.sheet.tables import Tables
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.version import __version__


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


@functools.cache
def _template() -> jinja2.Template:
    """Returns the sheet's template, which escapes all users' text."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["formula"] = _formula
    return environment.from_string(_file("sheet.html"))


def calculation_sheet(problem: Problem, truss: Truss, verdict: Verdict, alone: bool = False) -> str:
    """Returns the sheet as a part of the report or, if `alone`, as a whole page."""
    return _template().render(
        problem=problem,
        verdict=verdict,
        tables=Tables(problem, truss, verdict),
        plan=key_plan.lay_out(problem, truss),
        symbols=SYMBOLS,
        checked=scope.checked(problem),
        unchecked=scope.unchecked(problem),
        version=__version__,
        style=sheet_style() if alone else None,
    )
