"""jaxanneal beside what users would otherwise pick, in one run.

On the sizing problems: SciPy's differential evolution, and SLSQP from five random starts. On the stress-only
problems: a ground-structure linear programme solved by HiGHS. Its members may cross, and it need not be stable, so it
answers an easier question; it shows what many more members would save.
"""

import itertools

import numpy as np
from scipy import optimize, sparse

import jaxanneal
from experiments.common import COLOURS, Stopwatch, benchmark, markdown, options, panels, publish
from experiments.sizing_model import SizingModel
from jaxanneal.checker.limits.obstacles import obstacle_distance
from jaxanneal.checker.statics import Structure
from jaxanneal.problem.truss import Truss

SIZING = ["sizing-ten-bar", "sizing-ten-bar-discrete", "sizing-ten-bar-frequency", "sizing-25-bar", "sizing-72-bar"]
# Each layout problem, with the corners of its ground structure's grid and the spacing.
LAYOUT = {
    "michell-2": ([0, -1], [2, 1], 0.1),
    "cantilever-open-stress": ([0, -4.572], [18.288, 13.716], 0.9144),
    "cantilever-small-stress": ([0, -4.572], [18.288, 13.716], 0.9144),
    "cantilever-tall-stress": ([0, -3.048], [21.336, 22.86], 1.016),
}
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


def cell(mass: float, watch: Stopwatch, note: str = "") -> str:
    return f"{f'{mass:.6g}' if mass < np.inf else 'none feasible'} ({note}{watch.seconds:.1f} s)"


def main() -> None:
    chosen = options(__doc__)
    effort = {"steps": 200} if chosen.quick else {}
    sizing, layout, excess = [], [], {}
    for name in SIZING[:1] if chosen.quick else SIZING:
        model, row = SizingModel(benchmark(name)), [name]
        contenders = {
            "jaxanneal": lambda m=model: (
                jaxanneal.anneal(m.problem, seed=chosen.seed, polish=not effort, **effort).best.mass
            ),
            "differential evolution": lambda m=model: differential_evolution(m, chosen.seed, 5 if effort else 300),
            "SLSQP": lambda m=model: slsqp(m, chosen.seed),
        }
        for contender, run in contenders.items():
            watch = Stopwatch()
            excess[name, contender] = run()
            row.append(cell(excess[name, contender], watch))
        sizing.append(row)
    for name in ["cantilever-open-stress"] if chosen.quick else LAYOUT:
        problem, watch = benchmark(name), Stopwatch()
        best = jaxanneal.anneal(problem, seed=chosen.seed, **effort).best
        ours, watch = cell(best.mass, watch, f"{len(best.members)} members, "), Stopwatch()
        low, high, spacing = LAYOUT[name]
        mass, members = ground_structure(problem, low, high, 4.572 if chosen.quick else spacing)
        layout.append([name, ours, cell(mass, watch, f"{members} members, ")])
        excess[name, "jaxanneal"], excess[name, "linear programme"] = best.mass, mass

    figure, (ax,) = panels(1, 1, (8, 4))
    for at, contender in enumerate(dict.fromkeys(who for _, who in excess)):
        names = [name for name, who in excess if who == contender]
        lightest = [min(mass for (other, _), mass in excess.items() if other == name) for name in names]
        over = [100 * (excess[name, contender] / least - 1) for name, least in zip(names, lightest)]
        ax.plot(over, names, "oxs+"[at], color=COLOURS[at], markerfacecolor="none", markersize=9, label=contender)
    ax.set_xscale("symlog", linthresh=0.01)
    ax.set(xlabel="per cent over the lightest")
    figure.legend(loc="outside lower center", ncols=4)
    first = markdown(
        ["kg (time)", "jaxanneal --polish", "differential evolution", f"SLSQP, {SLSQP_STARTS} starts"], sizing
    )
    publish("rivals", chosen, figure, first, markdown(["kg (members, time)", "jaxanneal", "linear programme"], layout))


if __name__ == "__main__":
    main()
