"""The polish of several designs at once, and the decision whether each one's result replaces it."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxanneal.mechanics.encoding import build_model, build_spec, pad_truss, unpad_truss
from jaxanneal.mechanics.model import Model
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.search import descent
from jaxanneal.search.finishing import Judged, mend
from jaxanneal.search.state import rows

OUTER_ITERATIONS = (12, 30)  # fewer designs are polished, rather than all with less than the first
TURNS = 100
MOST_WHITENED_VARIABLES = 400
MARGIN = 2e-7
# The work allowed, in seconds of one core by the estimate below. No clock is read, so results repeat.
BUDGET = 7.0
LEAST_GAIN = 1e-7


class Polished(NamedTuple):
    design: Judged
    improved: bool
    stationarity: float
    reason: str  # why the design stands as it was, if it does


def polish_model(problem: Problem, nodes: int, members: int) -> Model:
    """With stock sections, or sizes that the user keeps, only the nodes move."""
    sizes_free = "size" in problem.search.vary and not problem.section.stock
    spec = build_spec(problem, nodes, members, "iterated" if sizes_free else "stated", "vmap")
    return build_model(problem, spec, np.float64, MARGIN)


def descend(problem: Problem, model: Model, designs: list[Judged], *effort: Any) -> tuple[list[Truss], np.ndarray]:
    """Where the descents from these designs end, unchecked, and the stationarity of each."""
    padded = [pad_truss(problem, model.spec, design.truss, np.float64) for design in designs]
    forces = np.array([np.abs([case.forces for case in design.verdict.cases.values()]).max() for design in designs])
    trusses = jax.tree.map(lambda *arrays: np.stack(arrays)[..., None], *padded)
    starts = descent.Origin(trusses, np.where(forces > 0, forces / model.scales.force, 1))
    with jax.enable_x64(True), jax.default_matmul_precision("highest"):
        ends, stationarity = descent.descend(model, starts, *effort)
    return [
        unpad_truss(problem, model.spec, rows(ends, (design, ..., 0))) for design in range(len(designs))
    ], stationarity


def _turn_seconds(model: Model) -> float:
    spec = model.spec
    freedoms = spec.dim * (spec.nodes - spec.pinned)
    spectra = spec.global_buckling * model.loads.shape[2] + bool(len(model.eigenvalues))
    pairs = spec.vary_shape * spec.no_crossing * spec.members**2
    return 5e-5 + 5e-8 * freedoms**2 * (1 + freedoms / 300) * (1 + 2.5 * spectra) + 1e-7 * pairs


def polish_designs(problem: Problem, designs: list[Judged]) -> list[Polished]:
    """One result for each design. They come best first, and the later ones are left if the work would be too long."""
    nodes, members = (max(len(getattr(design.truss, part)) for design in designs) for part in ("nodes", "members"))
    model = polish_model(problem, nodes, members)
    if model.spec.sizing == "stated" and not model.spec.vary_shape:
        return [Polished(design, False, 0.0, "there is no node to move and no area to vary") for design in designs]
    turn, size = _turn_seconds(model), nodes * problem.dim + members
    whiten = size <= MOST_WHITENED_VARIABLES
    affordable = BUDGET / (turn * (TURNS + size / 4 * whiten))
    count = int(np.clip(affordable // OUTER_ITERATIONS[0], 1, len(designs)))
    outer = int(np.clip(affordable / count, 4, OUTER_ITERATIONS[1]))
    ends, stationarity = descend(problem, model, designs[:count], outer, TURNS, whiten)
    results = [_better(problem, *entry) for entry in zip(designs, ends, stationarity.tolist())]
    return results + [
        Polished(design, False, np.nan, "the polish's time went to better designs") for design in designs[count:]
    ]


def _better(problem: Problem, design: Judged, end: Truss, stationarity: float) -> Polished:
    sane = np.isfinite(end.nodes).all() and np.isfinite(end.areas).all() and (end.areas > 0).all()
    if not sane or not (polished := mend(problem, end)).verdict.ok:
        return Polished(design, False, stationarity, "the polished truss failed the check")
    if design.verdict.ok and polished.verdict.objective > design.verdict.objective * (1 - LEAST_GAIN):
        return Polished(design, False, stationarity, "the polish found nothing better")
    return Polished(polished, True, stationarity, "")
