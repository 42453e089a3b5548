"""Reads a design as a layout for a problem that may have changed since, to be resized or searched on from.

Its sections are then only a first guess, and its nodes follow the problem's.
"""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jaxanneal.errors import InputError, RunWarning, and_more, printable
from jaxanneal.problem.bounds import area_bounds, node_bounds, with_fixed_sizes
from jaxanneal.problem.chords import straightened
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import MemberEntry, bare_layout, parse_truss, with_turned
from jaxanneal.reading.stock_lookup import StockLookup

SMOOTHING = 1e-9  # of the springs that tie each added node to its first guess, beside those of the members


def layout_document(problem: Problem, truss: Truss) -> dict[str, Any]:
    """Returns the keys of a design file from which this truss is read back as it is."""
    members = []
    for member, pair in enumerate(truss.members.tolist()):
        members.append({"nodes": pair, "area": float(truss.areas[member])})
        if truss.sections is not None:
            members[-1]["section"] = problem.sections.stock[truss.sections[member]].name
        if truss.is_turned[member]:
            members[-1]["turned"] = True
    return {
        "named_nodes": list(problem.node_names),
        "nodes": truss.nodes.tolist(),
        "members": members,
        "restraints": list(truss.restraints),
        "joints": [{"node": node, "eccentricity": value} for node, value in truss.eccentricities.items()],
    }


def own_layout(problem: Problem) -> Truss:
    """Returns the problem's own members, of which some may have no size."""
    if not problem.members:
        raise InputError(f"{problem.source}: has no `members` of its own; list them, or name a design file after it.")
    members = [
        {
            "nodes": member.ends,
            "area": member.area,
            "section": None if member.section is None else problem.sections.stock[member.section].name,
            "turned": member.turned,
        }
        for member in problem.members
    ]
    return parse_layout(problem, {"nodes": problem.nodes.tolist(), "members": members}, problem.source)


def parse_layout(problem: Problem, document: dict[str, Any], source: str) -> Truss:
    """Returns the truss of a design file in this problem's sections and places. Raises InputError for a faulty file."""
    file, layout = bare_layout(problem, document, source)
    _require_named_nodes(problem, layout, file.named_nodes, source)
    truss = None
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=RunWarning):
        truss = replace(parse_truss(problem, document, source), stated_mass=None, source="", reading_warnings=())
    if truss is None or not _is_in_stock(problem, truss):
        truss = layout.with_sizes(problem.sections, np.array(list(_guessed_sizes(problem, file.members))))
        truss = with_turned(problem, truss, [member.turned for member in file.members])
    if problem.restraints is None:
        truss = replace(truss, restraints=())
    return _in_place(problem, with_fixed_sizes(problem, truss).without_unused_nodes(len(problem.nodes)), source)


def _require_named_nodes(problem: Problem, layout: Truss, names: list[str], source: str) -> None:
    """Refuses a design that has neither the name nor the place of a node that the problem names."""
    named = layout.nodes[: len(problem.nodes)]
    is_away = np.abs(named - np.clip(named, *problem.ranges)).max(1) > TOLERANCE * problem.size
    lacking = [name for name in problem.node_names if name not in names]
    if names and lacking and is_away.any():
        raise InputError(
            f"{source}: has no node {lacking[0]!r}{and_more(len(lacking) - 1)}, so it cannot be fitted to this "
            "problem. Give the nodes their old names, or search afresh."
        )


def _is_in_stock(problem: Problem, truss: Truss) -> bool:
    """Tells whether each member has the area of its section, if there is stock."""
    if truss.sections is None:
        return True
    return bool(np.allclose(problem.sections.areas[truss.sections], truss.areas, rtol=TOLERANCE, atol=0))


def _guessed_sizes(problem: Problem, members: list[MemberEntry]) -> Iterator[float]:
    """Yields each member's section if the stock still has its name, or else the nearest to its area."""
    available = problem.sections
    lookup = StockLookup(available, problem.code, problem.material.youngs_modulus, problem.units)
    usual = float(np.clip(problem_scales(problem).area, *area_bounds(problem)))
    for member in members:
        area = member.area or usual
        row = lookup.by_name(printable(member.section)) if member.section else None
        if available.stock:
            yield int(available.nearest_offered(np.array(area))) if row is None else row
        else:
            yield area


def _in_place(problem: Problem, truss: Truss, source: str) -> Truss:
    """Brings the named nodes to where the problem has them now, and the others along with them, inside the domain."""
    named = len(problem.nodes)
    slack = TOLERANCE * min(problem.size, 1.0)
    nodes = truss.nodes.copy()
    nodes[:named] = np.clip(nodes[:named], *problem.ranges)
    if np.abs(nodes - truss.nodes).max() > slack:
        nodes[named:] += _following_shifts(truss, nodes[:named] - truss.nodes[:named])
    if problem.domain is not None:
        low, high = (corner[-1] for corner in node_bounds(problem, named + 1))
        nodes[named:] = _within(nodes[named:], low, high, slack)
    if (furthest := np.linalg.norm(nodes - truss.nodes, axis=1).max()) <= slack:
        return truss
    distance = problem.units.show(furthest, "length")
    message = f"{source}: the problem's nodes or domain have changed, so nodes were moved to fit, by up to {distance}."
    warnings.warn(message, RunWarning, stacklevel=4)
    return straightened(problem, replace(truss, nodes=nodes, eccentricities={}))


def _following_shifts(truss: Truss, shifts: np.ndarray) -> np.ndarray:
    """Returns the shifts of the added nodes, given those of the named ones.

    They follow the best affine map, such as a longer span. What that leaves over spreads along the members.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    named = len(shifts)
    if named == len(truss.nodes):
        return shifts[:0]
    offsets = truss.nodes - truss.nodes[:named].mean(0)
    affine = shifts.mean(0) + offsets @ np.linalg.lstsq(offsets[:named], shifts - shifts.mean(0), rcond=1e-6)[0]
    rows = np.arange(len(truss.members)).repeat(2)
    weights = np.outer(np.maximum(truss.lengths, TOLERANCE) ** -0.5, [1, -1]).ravel()
    incidence = sparse.csr_array((weights, (rows, truss.members.ravel())), (len(truss.members), len(truss.nodes)))
    springs = sparse.csc_array(incidence.T @ incidence)
    own = springs[named:, named:] + SMOOTHING * sparse.eye_array(len(truss.nodes) - named)
    return affine[named:] - splu(sparse.csc_array(own)).solve(springs[named:, :named] @ (shifts - affine[:named]))


def _within(points: np.ndarray, low: np.ndarray, high: np.ndarray, slack: float) -> np.ndarray:
    """Squeezes points into a box, axis by axis. Merely clipping them would bring some together."""
    points = points.copy()
    for axis, along in enumerate(points.T if len(points) else ()):
        extent = np.array([along.min(), along.max()])
        allowed = np.clip(extent, low[axis], high[axis])
        if np.abs(allowed - extent).max() > slack:
            along[:] = np.interp(along, extent, allowed)
    return points
