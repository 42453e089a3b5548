"""report.html: one file that works offline. Python supplies the figures, and the scripts in `page/` draw them."""

import functools
from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from jaxtyping import Float

from jaxanneal.checker import scope
from jaxanneal.checker.failure_modes import failure_shapes
from jaxanneal.checker.statics import Structure
from jaxanneal.designs.design import Design
from jaxanneal.designs.own_truss import comparison, own_design
from jaxanneal.designs.result import Result, design_file_name
from jaxanneal.exports import captions, colours, scene, schedule
from jaxanneal.exports.sheet import calculation_sheet, sheet_style, sheet_template
from jaxanneal.problem.model import Problem


def _normalised(displacements: Float[np.ndarray, "node axis"]) -> list[list[float]]:
    """Returns a shape with a largest component of 1, and no more digits than a screen shows."""
    return (displacements / (np.abs(displacements).max() or 1)).round(4).tolist()


def _colouring(colouring: colours.Colouring) -> dict[str, Any]:
    """Returns the members' colours with their key."""
    return {"key": colouring.used, "colours": colouring.colours}


def _fabrication_facts(design: Design) -> dict[str, str]:
    """Returns what the page lists of a design's cost, carbon, joints and restraints, each under its heading."""
    problem = design.problem
    verdict = design.verdict
    facts = {}
    if costing := verdict._costing:
        parts = (f"{name} {costing.prices.show(cost)}" for name, cost in costing.parts._asdict().items() if cost)
        facts["Cost"] = f"{costing.prices.show(costing.total)}: {'; '.join(parts)}" if verdict.cost else ""
        facts["Embodied carbon"] = f"{problem.units.show(costing.carbon, 'mass')} CO₂e" if costing.carbon else ""
    facts["As built"] = captions.fabrication_text(problem, design._truss, verdict)
    facts["Out of the plane"] = scope.held_nodes_note(problem, design._truss)
    return {heading: text for heading, text in facts.items() if text}


def _shapes(design: Design) -> dict[str, Any]:
    """Returns for each case how the design deflects, and how it buckles."""
    cases = list(design.verdict.cases.values())
    modes = failure_shapes(Structure(design.problem, design._truss), cases)
    return {
        "deflections": [_normalised(case.displacements) for case in cases],
        "modes": [
            None
            if mode is None
            else {"shape": _normalised(mode), "factor": case.buckling_factor, "snaps": case.snapping_node is not None}
            for case, mode in zip(cases, modes)
        ],
    }


def _offered_design_data(design: Design, file: str, own: Design | None) -> dict[str, Any]:
    """Returns all that the page shows of a design on offer, with its saving over the user's own truss."""
    return _design_data(design, file) | _shapes(design) | {"saving": own and comparison(own, design)}


def _design_data(design: Design, file: str = "") -> dict[str, Any]:
    """Returns what the page needs to draw a design and list its members, in the user's units."""
    problem = design.problem
    verdict = design.verdict
    size = design.problem.units.size
    summary = verdict.to_dict()
    return {
        "file": file,
        "mass": design.mass / size("mass"),
        "objective": verdict.objective if verdict.ok and problem.objective.function else None,
        "cost": verdict.cost,
        "costText": problem.prices and verdict.cost and problem.prices.show(verdict.cost),
        "fabrication": _fabrication_facts(design),
        "restraints": [
            (node, kind, scene.RESTRAINT_MARKS[kind][0])
            for node, kind in scene.restraints(problem, design._truss).items()
        ],
        "nodes": (design.nodes / size("length")).tolist(),
        "labels": [problem.node_label(node) for node in range(len(design.nodes))],
        "extent": (scene.extent(problem, design._truss) / size("length")).tolist(),
        "ends": design.members.tolist(),
        "rods": problem.are_rods(design._truss.given_pairs).tolist(),
        "supports": scene.supports(problem, design._truss),
        "byForce": [_colouring(colours.by_force(case)) for case in verdict.cases.values()],
        "bySection": _colouring(colours.by_section(problem, design._truss)),
        "byUtilisation": _colouring(colours.by_utilisation(verdict)) if verdict.cases else None,
        "members": [row._asdict() for row in schedule.member_rows(problem, design._truss, verdict)],
        "reactions": [schedule.reaction_rows(problem, verdict, case) for case in verdict.cases],
        "largestMove": [float(np.abs(case.displacements).max()) / size("length") for case in verdict.cases.values()],
        "polish": design.polish.message if design.polish else None,
        "annealed": _design_data(design.annealed) if design.annealed else None,
        **{key: summary[key] for key in ("ok", "faults", "warnings", "utilisation", "buckling_factor", "frequencies")},
    }


def _arrows(problem: Problem, vectors: Float[np.ndarray, "named axis"], kind: str) -> list[dict[str, Any]]:
    """Returns an arrow for each node with a load or a settlement, the greatest first."""
    sizes = np.linalg.norm(vectors, axis=1)
    nodes = [node for node in np.argsort(-sizes, kind="stable").tolist() if sizes[node] > 1e-9 * sizes.max()]
    return [{"node": n, "vector": vectors[n].tolist(), "text": captions.amount(problem, sizes[n], kind)} for n in nodes]


def _combs(problem: Problem, case: captions.DrawnCase) -> list[dict[str, Any]]:
    """Returns the load on each leg of a chord that has one."""
    return [
        {
            "ends": ends.tolist(),
            "vector": load.tolist(),
            "text": captions.amount(problem, float(np.linalg.norm(load)), "line load"),
        }
        for ends, load in zip(problem.legs, captions.leg_loads(problem, case))
        if load.any()
    ]


def page_file(name: str) -> str:
    """Returns the text of one of the page's files."""
    return (resources.files("jaxanneal.reports") / "page" / name).read_text("utf-8")


@functools.cache
def _template() -> jinja2.Template:
    """Returns the page's template, which escapes all users' text."""
    return jinja2.Environment(autoescape=True).from_string(page_file("report.html"))


def load_templates() -> None:
    """Compiles the templates now, so that the first report need not wait for that."""
    _template()
    sheet_template()


def render_report(result: Result) -> str:
    """Returns the text of report.html."""
    problem = result.problem
    units = result.problem.units
    own = own_design(problem)
    cases = captions.analysed_cases(problem)
    designs = [
        _offered_design_data(d, f"designs/{design_file_name(rank, d)}", own) for rank, d in enumerate(result.designs, 1)
    ]
    offered = designs or ([_offered_design_data(result.nearest, "NOT-FEASIBLE.json", None)] if result.nearest else [])
    shown = result.designs or ((result.nearest,) if result.nearest else ())
    data = {
        "caseWord": problem.loading.word,
        "dim": problem.dim,
        "view": scene.view(problem).tolist(),
        "units": {kind: units.label(kind) for kind in ("length", "area", "force", "mass", "stress")},
        "objectiveUnit": units.size("mass") if problem.objective.is_mass else None,
        "camera": {"turn": scene.TURN, "tilt": scene.TILT},
        "symbols": scene.SYMBOLS,
        "cases": problem.case_names,
        "named": len(problem.nodes),
        "captions": [captions.case_text(problem, case) for case in cases],
        "loads": [_arrows(problem, case.forces, "force") for case in cases],
        "lineLoads": [_combs(problem, case) for case in cases],
        "objectiveName": "objective" if problem.objective.function else problem.objective.kind,
        "settlements": [_arrows(problem, case.settlements, "size") for case in cases],
        "outline": (problem.outline.corners / units.size("length")).tolist() if problem.outline else None,
        "own": own and _design_data(own),
        "obstacles": [(loop / units.size("length")).tolist() for o in problem.obstacles for loop in scene.outlines(o)],
        "designs": offered,
        "history": result.run["history"],
        "rules": [{"name": name, **counts} for name, counts in result.run["rules"].items()],
    }
    return _template().render(
        result=result,
        best=units.show(result.best.mass, "mass") if result.designs else None,
        cost=problem.prices.show(result.best.verdict.cost or 0)
        if result.designs and problem.prices and problem.prices.are_set
        else None,
        checked=scope.checked(problem),
        unchecked=scope.unchecked(problem),
        data=data,
        sheets=[
            calculation_sheet(problem, replace(design._truss, source=entry["file"]), design.verdict)
            for design, entry in zip(shown, offered)
        ],
        style=page_file("report.css") + sheet_style(),
        script="\n".join(map(page_file, ("elements.js", "labels.js", "truss.js", "charts.js", "report.js"))),
    )
