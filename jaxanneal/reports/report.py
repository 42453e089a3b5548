"""report.html: one file that works offline. Python supplies the figures, and the scripts in `page/` draw them."""

from importlib import resources
from typing import Any

import jinja2
import numpy as np

from jaxanneal.designs.design import Design
from jaxanneal.designs.result import Result, design_file_name
from jaxanneal.exports import scene, schedule
from jaxanneal.problem.model import Problem
from jaxanneal.problem.units import figure


def _design_data(design: Design, file: str) -> dict[str, Any]:
    problem, verdict, size = design.problem, design.verdict, design.problem.units.size
    summary = verdict.to_dict()
    return {
        "file": file,
        "mass": design.mass / size("mass"),
        "objective": verdict.objective if problem.objective and verdict.ok else None,
        "nodes": (design.nodes / size("length")).tolist(),
        "labels": [problem.node_label(node) for node in range(len(design.nodes))],
        "extent": (scene.extent(problem, design._truss) / size("length")).tolist(),
        "ends": design.members.tolist(),
        "members": [row._asdict() for row in schedule.member_rows(problem, design._truss, verdict)],
        "reactions": [schedule.reaction_rows(problem, verdict, case) for case in verdict.cases],
        "largestMove": [float(np.abs(case.displacements).max()) / size("length") for case in verdict.cases.values()],
        "polish": design.polish.message if design.polish else None,
        "annealed": _design_data(design.annealed, "") if design.annealed else None,
        **{key: summary[key] for key in ("ok", "faults", "warnings", "utilisation", "buckling_factor", "frequencies")},
    }


def _checked(problem: Problem) -> list[str]:
    limits, material, section, show = problem.limits, problem.material, problem.section, problem.units.show
    stresses = [show(stress, "stress") for stress in (material.allowable_tension, material.allowable_compression)]
    slenderness = {"compression": limits.compression_slenderness, "tension": limits.tension_slenderness}
    lines = [
        "No mechanism, in a linear elastic analysis"
        + (" with self-weight" if problem.self_weight else " without self-weight"),
        f"Stress up to {stresses[0]} in tension and {stresses[1]} in compression, unless a member has its own limit",
        limits.buckling != "none" and f"Euler buckling of each member, by a factor of {limits.buckling_factor:g}",
        limits.buckling == "global"
        and f"Buckling and snap-through of the whole truss, by a factor of {limits.buckling_factor:g}",
        limits.displacement and f"Displacement up to {show(limits.displacement, 'length')} along each axis",
        limits.frequencies and f"Natural frequencies of at least {', '.join(map(figure, limits.frequencies))} Hz",
        *(f"Slenderness up to {most:g} in {sign}" for sign, most in slenderness.items() if most < np.inf),
        section.stock and f"Sections from a list of {len(section.stock)}",
        section.min_area and f"Areas of at least {show(section.min_area, 'area')}",
        section.max_area and f"Areas up to {show(section.max_area, 'area')}",
        limits.member_length
        and "Lengths from " + " to ".join(show(length, "length") for length in limits.member_length),
        limits.min_angle and f"Angles of at least {limits.min_angle:g}° at the joints",
        not limits.crossing and "No two members cross",
        *(f"Symmetry about {'xyz'[axis]} = {show(position, 'length')}" for axis, position in problem.mirrors),
        any(member.keep or member.fixed for member in problem.members) and "The kept members and the fixed areas",
        problem.domain is not None and "Every node inside the domain",
        problem.obstacles and "Centre lines clear of the obstacles",
        *(f"The user's constraint: {name}" for name in problem.constraints),
    ]
    return [line for line in lines if isinstance(line, str)]


def render_report(result: Result) -> str:
    problem, units = result.problem, result.problem.units
    designs = [_design_data(d, f"designs/{design_file_name(rank, d)}") for rank, d in enumerate(result.designs, 1)]
    data = {
        "dim": problem.dim,
        "units": {kind: units.label(kind) for kind in ("length", "area", "force", "mass", "stress")},
        "priceUnit": None if problem.objective else units.size("mass"),
        "colours": {"tension": scene.TENSION, "compression": scene.COMPRESSION, "idle": scene.IDLE},
        "cases": problem.case_names,
        "held": problem.held.tolist(),
        "loads": (problem.loads / units.size("force")).tolist(),
        "obstacles": [(loop / units.size("length")).tolist() for o in problem.obstacles for loop in scene.outlines(o)],
        "designs": designs or ([_design_data(result.nearest, "NOT-FEASIBLE.json")] if result.nearest else []),
        "history": result.run["history"],
        "rules": [{"name": name, **counts} for name, counts in result.run["rules"].items()],
    }
    files = resources.files("jaxanneal.reports") / "page"
    template = jinja2.Environment(autoescape=True).from_string((files / "report.html").read_text("utf-8"))
    return template.render(
        result=result,
        best=units.show(result.best.mass, "mass") if result.designs else None,
        checked=_checked(problem),
        unchecked=schedule.caveats(problem),
        data=data,
        style=(files / "report.css").read_text("utf-8"),
        script="\n".join(
            (files / name).read_text("utf-8") for name in ("elements.js", "truss.js", "charts.js", "report.js")
        ),
    )
