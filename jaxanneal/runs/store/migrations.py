"""Brings the content of a checkpoint of any released format up to the present one.

Format 2 added the chains' fallbacks, which `Search.take_up` fills in. Format 3 gave each member the index of its
section, replaced the plan's `large` by a strategy, and renamed some arrays.
"""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.reading.fields import lower_keys
from jaxanneal.reading.stock_lookup import StockLookup
from jaxanneal.runs.planning.strategy import FEW_LONG_CHAINS, MANY_SHORT_CHAINS
from jaxanneal.runs.store.folder import parse_setup

Leaves = dict[str, np.ndarray]  # the arrays of a state, by their paths, such as "chains-truss-areas"

RENAMED_IN_FORMAT_3 = {
    "price": "objective",
    "best_price": "best_objective",
    "defect": "hard_violation",
    "ceilings": "area_caps",
    "family": "island",
    "heat": "temperature_factor",
    "nearest_shortfall": "nearest_violation",
}


class Stored(NamedTuple):
    """A checkpoint as plain data."""

    format: int
    setup: dict[str, Any]
    plan: dict[str, Any]
    section_names: list[str]  # by the indices in the arrays; empty before format 3
    leaves: Leaves


def upgraded(stored: Stored, source: Path) -> Stored:
    """Returns the checkpoint as this release would have written it."""
    with warnings.catch_warnings(action="ignore", category=RunWarning):  # they were given when the run began
        problem, _ = parse_setup(stored.setup, source)
    if stored.format < 3:
        stored = _to_format_3(stored, problem)
    return _with_present_indices(stored, problem, source)


def _to_format_3(stored: Stored, problem: Problem) -> Stored:
    """Migrates formats 1 and 2."""
    plan = dict(stored.plan)
    plan["backend_name"] = plan.pop("path")
    plan["strategy"] = (FEW_LONG_CHAINS if plan.pop("large", False) else MANY_SHORT_CHAINS)._asdict()
    leaves = {
        "-".join(RENAMED_IN_FORMAT_3.get(part, part) for part in path.split("-")): array
        for path, array in stored.leaves.items()
    }
    setup = stored.setup
    if problem.sections.stock:
        leaves |= _sections_from_areas(problem, leaves)
        setup = setup | {"problem": _with_sections_named(problem, setup["problem"])}
    return Stored(3, setup, plan, list(problem.sections.index_of), leaves)


def _sections_from_areas(problem: Problem, leaves: Leaves) -> Leaves:
    """Finds each member's section as the earlier releases did: they were offered just one of each area."""
    unit = problem_scales(problem).area
    found = {}
    for path, array in leaves.items():
        truss, _, field = path.rpartition("-")
        if field == "areas":
            active = leaves[f"{truss}-ends"][..., 0, :] >= 0
            rows = problem.sections.nearest_offered(np.where(active, array, 1) * unit)
            found[f"{truss}-sections"] = np.where(active, rows, -1).astype(np.int32)
        elif field == "palette":
            found[path] = problem.sections.nearest_offered(array * unit)
    return found


def _with_sections_named(problem: Problem, document: dict[str, Any]) -> dict[str, Any]:
    """Names the section that was searched with, for each given member whose area is that of several.

    A reader today would take the weaker, and so change the problem in the middle of the run.
    """
    available = problem.sections
    lookup = StockLookup(available, problem.code, problem.material.youngs_modulus, problem.units)

    def named(entry: Any) -> Any:
        keys = lower_keys(entry) if isinstance(entry, dict) else {}
        rows = lookup.rows_of_area(problem.units.to_si(keys["area"], "area")) if keys.get("area") else []
        offered = [row for row in rows if row in available.offered]
        if len(rows) < 2 or not offered:
            return entry
        del keys["area"]
        return keys | {"section": available.stock[offered[0]].name}

    return document | {"members": list(map(named, document["members"]))} if document.get("members") else document


def _with_present_indices(stored: Stored, problem: Problem, source: Path) -> Stored:
    """Renumbers the sections by their names, in case this release lists the stock in another order."""
    index_of = problem.sections.index_of
    if stored.section_names == list(index_of):
        return stored
    if missing := [name for name in stored.section_names if name not in index_of]:
        raise InputError(f"{source}: has the section {missing[0]!r}, which the stock now lacks; start a new run.")
    present = np.array([*(index_of[name] for name in stored.section_names), -1], np.int32)  # the last is for -1
    renumbered = {
        path: present[array] for path, array in stored.leaves.items() if path.endswith(("-sections", "-palette"))
    }
    return stored._replace(section_names=list(index_of), leaves=stored.leaves | renumbered)
