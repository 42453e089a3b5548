"""From the state of a search to the user's designs and the run's summary."""

import time
from typing import Any

import jax
import numpy as np

from jaxanneal.checker.verdict import judge
from jaxanneal.mechanics.encoding import job_scales
from jaxanneal.output.design import Design, PolishOutcome
from jaxanneal.output.result import design_file_name
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import unused_symmetry
from jaxanneal.runs.folder import RUN_FORMAT
from jaxanneal.runs.search import Search
from jaxanneal.search.finishing import Judged, choose_designs, mend
from jaxanneal.search.state import SearchState
from jaxanneal.version import __version__


def _in_full(problem: Problem, judged: Judged) -> Judged:
    """With the buckling factor followed as far as `check` follows it."""
    return Judged(judged.truss, judge(problem, judged.truss)) if problem.limits.buckling == "global" else judged


def checked_designs(search: Search, state: SearchState, deadline: float = np.inf) -> tuple[list[Design], Design | None]:
    """The feasible designs, best first; or none, and the nearest miss."""
    problem, found = search.problem, list(search.found(state))
    designs: list[Design] = []
    for judged in choose_designs(problem, found, (time.monotonic() + deadline) / 2):
        if not designs or time.monotonic() < deadline:
            designs.append(Design(problem, *_in_full(problem, judged)))
    if designs:
        return designs, None
    mended = mend(problem, found[0] if found else search.unpad(state.nearest), deadline=deadline)
    nearest = Design(problem, *_in_full(problem, mended))
    return ([nearest], None) if nearest.verdict.ok else ([], nearest)


def polished(designs: list[Design], deadline: float = np.inf) -> list[Design]:
    """Each design's polished form, or the design itself with a note of why it stands; best first."""
    from jaxanneal.polishing.designs import polish_designs  # optax is imported only for a polish

    problem, results = designs[0].problem, []
    for before, after in zip(
        designs, polish_designs(problem, [Judged(d._truss, d.verdict) for d in designs], deadline)
    ):
        gain = 1 - after.design.verdict.objective / before.verdict.objective
        stationarity = after.stationarity if np.isfinite(after.stationarity) else None
        if not after.improved:
            message = f"The design stands as it was: {after.reason}."
        elif before.verdict.ok:
            message = f"It saved {gain:.3%} of the {'objective' if problem.objective else 'mass'}."
        else:
            change = after.design.verdict.mass / before.mass - 1
            message = f"It made an infeasible design feasible, for a change in mass of {change:+.3%}."
        if stationarity is not None:
            message += f" Stationarity at the end of the descent: {stationarity:.1e} (0 at a first-order optimum)."
        outcome = PolishOutcome(after.improved, gain, stationarity, message)
        results.append(
            Design(problem, *(_in_full(problem, after.design) if after.improved else after.design), outcome, before)
        )
    return sorted(results, key=lambda design: design.verdict.objective)


def _advice(search: Search, designs: list[Design]) -> list[str]:
    problem, notes = search.problem, [unused_symmetry(search.problem)] * (search.plan.method != "paper")
    given_and_continuous = "topology" not in problem.search.vary and not problem.section.stock
    if search.plan.large and given_and_continuous and not any(design.polish for design in designs):
        notes.append("With so many given members and continuous sections, --polish usually finds a lighter design.")
    return [note for note in notes if note]


def summary(
    search: Search, state: SearchState, designs: list[Design], finished: bool, **seconds: float
) -> dict[str, Any]:
    """The content of run.json. Prices are in kg, or in the units of the user's objective."""
    plan, unit = search.plan, job_scales(search.problem).mass
    times, steps, best, median = state.history.T
    prices = {"best": best * unit, "median": median * unit}
    return {
        "format": RUN_FORMAT,
        "version": __version__,
        "status": "finished" if finished else "interrupted",
        "feasible": bool(designs),
        "mass": designs[0].mass if designs else None,
        "designs": [design_file_name(rank, design) for rank, design in enumerate(designs, 1)],
        "advice": _advice(search, designs),
        "method": plan.method,
        "seed": search.seed,
        "chains": plan.chains,
        "steps": state.steps_taken,
        "max_nodes": plan.nodes,
        "path": plan.path,
        "precision": plan.precision,
        "platform": jax.default_backend(),
        "devices": len(search.engine.devices),
        "processes": jax.process_count(),
        "search_seconds": state.seconds,
        **{f"{stage}_seconds": value for stage, value in seconds.items()},
        "rules": {
            name: {"tried": int(tried), "accepted": int(accepted)}
            for name, tried, accepted in zip(search.rule_names, state.tried, state.accepted)
        },
        "history": {
            "seconds": times.round(3).tolist(),
            "steps": steps.astype(int).tolist(),
            **{name: [float(v) if np.isfinite(v) else None for v in values] for name, values in prices.items()},
        },
    }
