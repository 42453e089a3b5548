"""report.html: one file that works offline. Python supplies the figures, and the modules in `viewer/` draw them."""

import functools
import json
import posixpath
import re
from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2

from jaxanneal.checker import scope
from jaxanneal.designs.design import Design
from jaxanneal.designs.own_truss import comparison, own_design, why_not_compared
from jaxanneal.designs.result import Result, design_file_name
from jaxanneal.exports.formats import member_schedule
from jaxanneal.exports.sheet import calculation_sheet, sheet_style, sheet_template
from jaxanneal.reports.view_data import design_data, scene_data

IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
EXPORT = re.compile("^export ", re.MULTILINE)


def report_file(name: str) -> str:
    """Returns the text of one of the files of the report or of its viewer."""
    return (resources.files("jaxanneal.reports") / name).read_text("utf-8")


def report_style() -> str:
    """Returns the style sheet."""
    return report_file("viewer/viewer.css") + report_file("page/report.css")


def _one_script(entry: str) -> str:
    """Joins a module and all that it imports, since one file can import no other. Their names must all differ."""
    texts: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in texts:
            text = report_file(name)
            for imported in IMPORT.findall(text):
                add(posixpath.normpath(posixpath.join(posixpath.dirname(name), imported)))
            texts[name] = EXPORT.sub("", IMPORT.sub("", text))

    add(entry)
    return "\n".join(texts.values())


@functools.cache
def _template() -> jinja2.Template:
    """Returns the page's template, which escapes all users' text."""
    return jinja2.Environment(autoescape=True).from_string(report_file("page/report.html"))


def load_templates() -> None:
    """Compiles the templates now, so that the first report need not wait for that."""
    _template()
    sheet_template()


def _offered(design: Design, file: str, own: Design | None) -> dict[str, Any]:
    """Returns all that the report has of a design on offer, with its saving over the user's own truss."""
    return design_data(design) | {
        "file": file,
        "saving": own and comparison(own, design),
        "polish": design.polish.message if design.polish else None,
        "annealed": design_data(design.annealed, with_shapes=False) if design.annealed else None,
        # The other formats would cost every run seconds, so the report gives the command for those.
        "downloads": {
            "json": json.dumps(design.to_dict()),
            "csv": member_schedule(design.problem, design._truss, design.verdict).decode(),
        },
    }


def render_report(result: Result) -> str:
    """Returns the text of report.html."""
    problem = result.problem
    own = own_design(problem)
    shown = {f"designs/{design_file_name(rank, design)}": design for rank, design in enumerate(result.designs, 1)}
    if result.nearest and not shown:
        shown = {"NOT-FEASIBLE.json": result.nearest}
    data = {
        "scene": scene_data(problem),
        "own": own and design_data(own, with_shapes=False),
        "designs": [_offered(design, file, own if result.designs else None) for file, design in shown.items()],
        "history": result.run["history"],
        "rules": [{"name": name, **counts} for name, counts in result.run["rules"].items()],
    }
    has_cost = result.designs and problem.prices and problem.prices.are_set
    return _template().render(
        result=result,
        best=problem.units.show(result.best.mass, "mass") if result.designs else None,
        cost=problem.prices.show(result.best.verdict.cost or 0) if has_cost and problem.prices else None,
        not_compared=None if own else why_not_compared(problem),
        checked=scope.checked(problem),
        unchecked=scope.unchecked(problem),
        data=data,
        sheets=[
            calculation_sheet(problem, replace(design._truss, source=file), design.verdict)
            for file, design in shown.items()
        ],
        style=report_style() + sheet_style(),
        script=_one_script("page/report.js"),
    )
