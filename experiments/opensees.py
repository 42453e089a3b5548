"""OpenSees as a second judge of a design. It takes the problem's numbers, and nothing from jaxanneal's analysis."""

import ctypes
import importlib
import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxanneal
from experiments import opensees_girders

STEPS = 200
TOLERANCE = 2e-6
PATH_SHARE = 0.995  # of the factored load, as the definition of global stability allows
JUMP = 10  # a step this many times as long as the one before has snapped


def library_folder() -> Path | None:
    """The wheel carries the BLAS that it needs, but does not find it."""
    package = importlib.util.find_spec("openseespylinux")
    return package and Path(package.submodule_search_locations[0]) / "lib"


def load() -> Any:
    if folder := library_folder():
        ctypes.CDLL(str(folder / "libblas.so.3"), ctypes.RTLD_GLOBAL)
    return importlib.import_module("openseespy.opensees")


def _build(ops: Any, design: jaxanneal.Design, case: int, element: str, step: float) -> None:
    problem, dim = design.problem, design.problem.dim
    ops.wipe()
    ops.logFile(os.devnull, "-noEcho")
    ops.model("basic", "-ndm", dim, "-ndf", dim)
    ops.uniaxialMaterial("Elastic", 1, problem.material.youngs_modulus)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node in np.unique(design.members).tolist():
        ops.node(node, *design.nodes[node])
        if node < len(problem.nodes):
            ops.fix(node, *map(int, problem.held[node]))
            ops.mass(node, *[problem.masses[node]] * dim)
            ops.load(node, *problem.loads[case, node])
    for tag, (ends, area) in enumerate(zip(design.members.tolist(), design.areas)):
        per_length = problem.material.density * area
        ops.element(element, tag, *ends, area, 1, "-rho", per_length, "-cMass", 1)
        weight = problem.self_weight * 9.80665 * per_length * np.linalg.norm(np.subtract(*design.nodes[ends]))
        for end in ends:
            ops.load(end, *(-weight / 2 * problem.upwards))
    ops.system("FullGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-11, 30)
    ops.algorithm("Linear" if element == "Truss" else "Newton")
    ops.integrator("LoadControl", step)
    ops.analysis("Static")


def _moves(ops: Any) -> np.ndarray:
    return np.array([ops.nodeDisp(node) for node in ops.getNodeTags()])


def load_borne(ops: Any, design: jaxanneal.Design, case: int, factor: float) -> float:
    """With corotational members: how far up to this factor the tangent stays positive definite."""
    _build(ops, design, case, "corotTruss", factor / STEPS)
    moves, stride = _moves(ops), np.inf
    for step in range(STEPS):
        if ops.analyze(1):
            return factor * step / STEPS
        tangent, before, moves = np.reshape(ops.printA("-ret"), (ops.systemSize(),) * 2), moves, _moves(ops)
        last, stride = stride, np.abs(moves - before).max()
        if np.linalg.eigvalsh(tangent)[0] <= 0 or stride > JUMP * last:
            return factor * step / STEPS
    return factor


def utilisations(ops: Any, design: jaxanneal.Design) -> Iterator[tuple[str, float]]:
    """Of each limit that needs an analysis, in each case."""
    problem, areas, limits = design.problem, design.areas, design.problem.limits
    lengths = np.linalg.norm(np.subtract(*design.nodes[design.members.T]), axis=1)
    inertias, material = problem.sections.inertia_factor * areas**2, problem.material
    if stock := problem.sections.stock:
        inertias = np.array([min(stock, key=lambda section: abs(section.area - area)).inertia for area in areas])
    for case in range(len(problem.case_names)):
        _build(ops, design, case, "Truss", 1.0)
        if ops.analyze(1):
            yield "mechanism", np.inf
            return
        forces = np.array([ops.basicForce(tag)[0] for tag in range(len(areas))])
        stresses = np.maximum(forces / material.allowable_tension, -forces / material.allowable_compression) / areas
        yield "stress", stresses.max()
        if limits.buckling != "none":
            euler = np.pi**2 * material.youngs_modulus * inertias / lengths**2
            yield "member buckling", (-forces * limits.buckling_factor / euler).max()
        if limits.has_slenderness:
            pushed = forces < -1e-8 * np.abs(forces).max()
            allowed = np.where(pushed, limits.compression_slenderness, limits.tension_slenderness)
            yield "slenderness", (lengths * np.sqrt(areas / inertias) / allowed).max()
        if limits.displacement:
            yield "displacement", np.abs(_moves(ops)).max() / limits.displacement
        if limits.frequencies:
            squares = ops.eigen("-fullGenLapack", min(len(limits.frequencies), ops.systemSize()))
            yield (
                "frequency",
                max(least * 2 * np.pi / square**0.5 for least, square in zip(limits.frequencies, squares)),
            )
        # Where the problem does not ask for stability, a design without a warning must still stand.
        if limits.buckling == "global" or not any("would not stand" in text for text in design.verdict.warnings):
            wanted = PATH_SHARE * (limits.buckling_factor if limits.buckling == "global" else 1)
            yield "large displacements", wanted / max(load_borne(ops, design, case, wanted), 1e-9)


def objections(ops: Any, design: jaxanneal.Design) -> list[str]:
    uses = opensees_girders.utilisations(design) if design.problem.code else utilisations(ops, design)
    return [f"{name} at {use:.6f}" for name, use in uses if not use <= 1 + TOLERANCE]
