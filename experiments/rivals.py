"""The tools that users would otherwise pick.

On the sizing problems: SciPy's differential evolution, and SLSQP from five random starts. On the stress-only
problems: a ground-structure linear programme solved by HiGHS. Its members may cross, and it need not be stable, so it
answers an easier question; it shows what many more members would save.
"""

import itertools

import numpy as np
from scipy import optimize, sparse

import jaxanneal
from experiments.sizing_model import SizingModel
from jaxanneal.checker.limits.obstacles import obstacle_distance
from jaxanneal.checker.statics import Structure
from jaxanneal.problem.truss import Truss

SLSQP_STARTS = 5


def differential_evolution(model: SizingModel, seed: int, generations: int) -> float:
    stock = np.array([section.area for section in model.problem.sections.offered_stock()])

    def sizes(genes: np.ndarray) -> np.ndarray:
        return stock[np.round(genes).astype(int)] if len(stock) else genes

    found = optimize.differential_evolution(
        lambda genes: model.mass(sizes(genes)),
        [(0, len(stock) - 1) if len(stock) else model.bounds] * model.count,
        constraints=optimize.NonlinearConstraint(lambda genes: model.utilisations(sizes(genes)).max(), -np.inf, 1),
        integrality=[len(stock) > 0] * model.count,
        maxiter=generations,
        tol=1e-5,
        polish=False,
        rng=seed,
    )
    return model.checked_mass(sizes(found.x))


def slsqp(model: SizingModel, seed: int) -> float:
    """With stock sections, the continuous optimum is rounded up."""
    (least, unit), rng, masses = model.bounds, np.random.default_rng(seed), []
    stock = np.array([section.area for section in model.problem.sections.offered_stock()])
    heaviest = model.mass(np.full(model.count, unit))
    for _ in range(SLSQP_STARTS):
        found = optimize.minimize(
            lambda shares: 10 * model.mass(shares * unit) / heaviest,
            rng.uniform(least / unit, 1, model.count),
            method="SLSQP",
            bounds=[(least / unit, 1)] * model.count,
            constraints={"type": "ineq", "fun": lambda shares: 1 - model.utilisations(shares * unit)},
            options={"maxiter": 300, "ftol": 1e-10},
        )
        sizes = found.x * unit
        masses.append(model.checked_mass(stock[np.searchsorted(stock, sizes * (1 - 1e-9))] if len(stock) else sizes))
    return min(masses)


def ground_structure(problem: jaxanneal.Problem, low: list, high: list, spacing: float) -> tuple[float, int]:
    """The least mass over all bars between grid points, and its number of members, counting bars in line as one."""
    steps = np.array(list(itertools.product(*(range(round(span / spacing) + 1) for span in np.subtract(high, low)))))
    for at, named in enumerate(np.round((problem.nodes - low) / spacing)):  # the named nodes go first
        there = np.flatnonzero((steps == named).all(1))[0]
        steps[[at, there]] = steps[[there, at]]
    nodes, pairs = low + steps * spacing, np.transpose(np.triu_indices(len(steps), 1))
    pairs = pairs[np.gcd.reduce(steps[pairs[:, 1]] - steps[pairs[:, 0]], axis=1) == 1]  # no bar passes through a node
    for obstacle in problem.obstacles:
        pairs = pairs[obstacle_distance(obstacle, *nodes[pairs.T], 0) > -1e-9]
    grid = Structure(problem, Truss(nodes, pairs, np.ones(len(pairs))))
    load, material = grid.loads()[0].ravel()[grid.free], problem.material
    volumes = np.concatenate([grid.lengths / material.allowable_tension, grid.lengths / material.allowable_compression])
    balance = sparse.hstack([grid.compatibility.T, -grid.compatibility.T])
    found = optimize.linprog(volumes / volumes.max(), A_eq=balance, b_eq=load / np.abs(load).max(), method="highs-ipm")
    used = pairs[found.x.reshape(2, -1).sum(0) > 1e-7]
    passing = (np.bincount(used.ravel())[len(problem.nodes) :] == 2).sum()
    return float(material.density * volumes @ found.x * np.abs(load).max()), int(len(used) - passing)
