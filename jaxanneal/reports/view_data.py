"""What the viewer is told of a problem and its designs, in the user's units. The report and the page both use it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import scope
from jaxanneal.checker.failure_modes import failure_shapes
from jaxanneal.checker.statics import CaseResult, Structure
from jaxanneal.designs.design import Design
from jaxanneal.exports import captions, colours, scene, schedule
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss


def _normalised(displacements: Float[np.ndarray, "node axis"]) -> list[list[float]]:
    """Returns a shape whose largest move is 1, with no more digits than a screen shows."""
    return (displacements / (np.linalg.norm(displacements, axis=1).max() or 1)).round(4).tolist()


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


def _moves(result: CaseResult) -> Float[np.ndarray, " node"]:
    """Returns how far each node moves."""
    return np.linalg.norm(result.displacements, axis=1)


def _worst(design: Design, badness: Callable[[CaseResult], float]) -> list[tuple[CaseResult, str]]:
    """Returns one result for each combination, with the place of any moving loads at which it is worst."""
    groups = design.verdict._by_combination.values()
    worst = (max(results.items(), key=lambda entry: badness(entry[1])) for results in groups)
    return [(result, design.problem.loading.place_in(case)) for case, result in worst]


def _most_deflected(design: Design) -> list[tuple[CaseResult, str]]:
    """Returns those in which a node moves furthest."""
    return _worst(design, lambda result: _moves(result).max())


def _shapes(design: Design) -> dict[str, Any]:
    """Returns for each combination how the design deflects, and how it buckles."""
    weakest = _worst(design, lambda result: -result.buckling_factor)
    modes = failure_shapes(Structure(design.problem, design._truss), [result for result, _ in weakest])
    return {
        "deflections": [_normalised(result.displacements) for result, _ in _most_deflected(design)],
        "modes": [
            None
            if mode is None
            else {
                "shape": _normalised(mode),
                "factor": result.buckling_factor,
                "snaps": result.snapping_node is not None,
                "place": place,
            }
            for (result, place), mode in zip(weakest, modes)
        ],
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
            "ends": problem.legs[leg].tolist(),
            "vector": comb.vector.tolist(),
            "shares": comb.shares,
            "text": comb.text(problem),
        }
        for leg, comb in captions.leg_loads(problem, case).items()
    ]


def scene_data(problem: Problem) -> dict[str, Any]:
    """Returns what is the same for all designs: the units, the cases with their loads, and the room."""
    units = problem.units
    cases = captions.analysed_cases(problem)

    def scaled(loops: list[scene.Outline]) -> list[Any]:
        return [(loop / units.size("length")).tolist() for loop in loops]

    return {
        "caseWord": problem.loading.word,
        "dim": problem.dim,
        "view": scene.view(problem).tolist(),
        "units": {kind: units.label(kind) for kind in ("length", "area", "force", "mass", "stress")},
        "camera": {"turn": scene.TURN, "tilt": scene.TILT},
        "symbols": scene.SYMBOLS,
        "cases": [case.name for case in cases],
        "forService": problem.loading.as_typed.for_service.tolist(),
        "captions": [captions.case_text(problem, case) for case in cases],
        "loads": [_arrows(problem, case.forces, "force") for case in cases],
        "routes": [[_arrows(problem, route, "force") for route in case.routes] for case in cases],
        "lineLoads": [_combs(problem, case) for case in cases],
        "settlements": [_arrows(problem, case.settlements, "size") for case in cases],
        "objectiveName": "objective" if problem.objective.function else problem.objective.kind,
        "objectiveUnit": units.size("mass") if problem.objective.is_mass else None,
        "domain": scaled(scene.domain_outlines(problem)),
        "obstacles": scaled([loop for obstacle in problem.obstacles for loop in scene.outlines(obstacle)]),
    }


def truss_data(problem: Problem, truss: Truss) -> dict[str, Any]:
    """Returns what is needed to draw a truss that may not have been checked."""
    length = problem.units.size("length")
    held = scene.restraints(problem, truss).items()
    return {
        "nodes": (truss.nodes / length).tolist(),
        "labels": [problem.node_label(node) for node in range(len(truss.nodes))],
        "extent": (scene.extent(problem, truss) / length).tolist(),
        "ends": truss.members.tolist(),
        "areas": truss.areas.tolist(),
        "rods": problem.are_rods(truss.given_pairs).tolist(),
        "supports": scene.supports(problem, truss),
        "restraints": [(node, kind, scene.RESTRAINT_MARKS[kind][0]) for node, kind in held],
    }


def _at_fault(design: Design) -> dict[str, list[int]]:
    """Returns the members and the nodes that break a limit: by their utilisations, or since a fault names them."""
    problem = design.problem
    verdict = design.verdict
    text = "\n".join(verdict.faults)
    members = {
        at for uses in verdict.member_utilisation.values() for at in np.flatnonzero(uses > 1 + TOLERANCE).tolist()
    }
    nodes = set(verdict.mechanism)

    def is_named(label: str, after: str = "") -> bool:
        return label in text and bool(re.search(rf"{after}(?<![\w#]){re.escape(label)}(?!\w)", text))

    if text:
        members |= {at for at, ends in enumerate(design.members) if is_named(problem.member_label(ends))}
        nodes |= {at for at in range(len(design.nodes)) if is_named(problem.node_label(at), "(?:node|joint|at) '?")}
    return {"members": sorted(members), "nodes": sorted(nodes)}


def design_data(design: Design, with_shapes: bool = True) -> dict[str, Any]:
    """Returns what is needed to draw a design, to list its members and to give its verdict."""
    problem = design.problem
    verdict = design.verdict
    size = problem.units.size
    summary = verdict.to_dict()
    moves = ((_moves(result), place) for result, place in _most_deflected(design))
    return {
        **truss_data(problem, design._truss),
        **(_shapes(design) if with_shapes else {}),
        "mass": design.mass / size("mass"),
        "objective": verdict.objective if verdict.ok and problem.objective.function else None,
        "cost": verdict.cost,
        "costText": problem.prices and verdict.cost and problem.prices.show(verdict.cost),
        "fabrication": _fabrication_facts(design),
        "byForce": [_colouring(colours.by_force(results.values())) for results in verdict._by_combination.values()],
        "bySection": _colouring(colours.by_section(problem, design._truss)),
        "byUtilisation": _colouring(colours.by_utilisation(verdict)) if verdict.cases else None,
        "members": [row._asdict() for row in schedule.member_rows(problem, design._truss, verdict)],
        "reactions": [schedule.reaction_rows(problem, verdict, case) for case in verdict._by_combination],
        "largestMove": [
            {"size": float(each.max()) / size("length"), "node": int(each.argmax()), "place": place}
            for each, place in moves
        ],
        "atFault": _at_fault(design),
        **{key: summary[key] for key in ("ok", "faults", "warnings", "utilisation", "buckling_factor", "frequencies")},
    }
