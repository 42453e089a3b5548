"""The SAF workbook, which has a sheet for each kind of object."""

import io
from collections.abc import Iterable
from typing import Any

from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.saf.actions import SafActions, warn_of_unread_actions
from jaxanneal.exports.saf.structure import SafStructure
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


def saf_workbook(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns the design as the bytes of an .xlsx file."""
    import openpyxl

    model = SafStructure(problem, truss, verdict)
    actions = SafActions(model)
    warn_of_unread_actions(problem)
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.worksheets[0])
    supports = model.supports()
    # These two sheets alone have their headings down the side.
    sheets: dict[str, Iterable[Iterable[Any]]] = {
        "Project": [("Name", model.facts()["Name"])],
        "Model": model.facts().items(),
    }
    for title, objects in {
        "StructuralMaterial": model.all_materials(),
        "StructuralCrossSection": model.cross_sections(),
        "StructuralPointConnection": model.points(),
        "StructuralCurveMember": model.members(),
        "StructuralPointSupport": supports.values(),
        "RelConnectsStructuralMember": model.hinges(),
        "StructuralLoadGroup": actions.load_groups(),
        "StructuralLoadCase": actions.load_cases(),
        "StructuralLoadCombination": actions.combinations(),
        "StructuralPointAction": actions.forces(),
        "StructuralCurveAction": actions.line_loads(),
        "StructuralCurveActionThermal": actions.temperatures(),
        "StructuralPointSupportDef": actions.settlements(supports),
    }.items():
        rows = list(objects)
        if headings := list(dict.fromkeys(heading for row in rows for heading in row)):
            sheets[title] = [headings, *([row.get(heading) for heading in headings] for row in rows)]
    for title, lines in sheets.items():
        sheet = workbook.create_sheet(title)
        for line in lines:
            sheet.append([None if value == "" else value for value in line])
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            cell.data_type = "s"  # or a name that starts with = would be run as a formula
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()
