"""The content of run.json: settings, timings, convergence and advice."""

from typing import Any

import numpy as np

from jaxanneal.designs.design import Design
from jaxanneal.designs.result import design_file_name
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.finishing.section_cost import section_cost
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.symmetry import unused_symmetry
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import Settings
from jaxanneal.runs.store.folder import RUN_FORMAT
from jaxanneal.search.state import SearchState
from jaxanneal.version import __version__


def _advice(search: Search, designs: list[Design]) -> list[str]:
    """Returns what the user might try for a lighter design."""
    problem = search.problem
    notes = [unused_symmetry(search.problem)] if search.plan.method != "paper" else []
    given_and_continuous = "topology" not in problem.search.vary and not problem.sections.stock
    if search.plan.strategy.has_long_chains and given_and_continuous and not any(design.polish for design in designs):
        notes.append("With so many given members and continuous sections, --polish usually finds a lighter design.")
    if designs:
        notes.append(section_cost(problem, CheckedTruss(designs[0]._truss, designs[0].verdict)))
    return [note for note in notes if note]


def summary(
    search: Search,
    state: SearchState,
    settings: Settings,
    designs: list[Design],
    by_chain: list[CheckedTruss | None] | None,
    finished: bool,
) -> dict[str, Any]:
    """Returns the content of run.json, but for the stopwatch's times.

    Objectives are in kg, in money, or in the units of the user's function.
    """
    plan = search.plan
    unit = problem_scales(search.problem).mass
    times, steps, best, median = state.history.T
    objectives = {"best": best * unit, "median": median * unit}
    return {
        "format": RUN_FORMAT,
        "version": __version__,
        "status": "finished" if finished else "interrupted",
        "feasible": bool(designs),
        "mass": designs[0].mass if designs else None,
        **({"cost": designs[0].verdict.cost if designs else None} if search.problem.objective.kind == "cost" else {}),
        "designs": [design_file_name(rank, design) for rank, design in enumerate(designs, 1)],
        "chain_best": None if by_chain is None else [best and best.verdict.mass for best in by_chain],
        "parameters": dict(search.problem.parameters),
        "advice": _advice(search, designs),
        "objective": search.problem.objective.kind,
        "method": plan.method,
        "effort": settings.effort,
        "earlier_searches": plan.continuation,
        "seed": search.seed,
        "chains": plan.chains,
        "steps": state.steps_taken,
        "max_nodes": plan.nodes,
        "path": plan.backend_name,
        "precision": plan.precision,
        "platform": plan.platform,
        "hardware": plan.hardware,
        "devices": search.loop.device_count,
        "processes": search.team.size if search.team else 1,
        "search_seconds": state.seconds,
        "rules": {
            name: {"tried": int(tried), "accepted": int(accepted)}
            for name, tried, accepted in zip(search.rule_names, state.tried, state.accepted)
        },
        "history": {
            "seconds": times.round(3).tolist(),
            "steps": steps.astype(int).tolist(),
            **{name: [float(v) if np.isfinite(v) else None for v in values] for name, values in objectives.items()},
        },
    }
