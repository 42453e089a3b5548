"""Table 1 of Reddy and Cagan (1995): eight cantilevers, 20 runs of 100,000 iterations, by their method and by ours.

A run is one chain in both, so that the effort is equal: our rules, computed sizes and schedule, but no resampling.
The paper prints neither its geometry nor its obstacles. The geometry is reconstructed, and the obstacles are our own.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import jaxanneal
from experiments.common import PROBLEMS, benchmark, markdown, options, panels, publish, sketch
from jaxanneal.files import read_document
from jaxanneal.runs.chain_results import chain_bests
from jaxanneal.runs.hardware.cores import core_count
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.search.islands import MANY_SHORT_CHAINS
from jaxanneal.search.state import SearchState
from jaxanneal.units import GRAVITY

RUNS = 20
# In newtons: the best, the mean, the standard deviation, and the number of feasible runs.
PRINTED = {
    "open-stress": (4748, 4913, 18, 20),
    "small-stress": (5407, 6043, 294, 20),
    "medium-stress": (8834, 10102, 1829, 20),
    "tall-stress": (8157, 8958, 1015, 20),
    "open-buckling": (9025, 13007, 2123, 20),
    "small-buckling": (20626, 21672, 5100, 20),
    "medium-buckling": (25823, 67510, 30474, 16),
    "tall-buckling": (28600, 56066, 23127, 16),
}
PRINTED_TEN_BAR = {"stress": 4971, "buckling": 20884}
METHODS = {"paper": "its method", "default": "our method"}


def lone_runs(case: str, method: str, steps: int, seed: int) -> tuple[list[float], dict[str, Any] | None]:
    """The weight of each run that the float64 check passes, and the lightest design."""
    problem = benchmark(f"cantilever-{case}")
    options: dict[str, Any] = {"method": method, "chains": RUNS, "steps": steps, "seed": seed}
    if method == "paper":
        result = jaxanneal.anneal(problem, **options)
        weights = [mass * GRAVITY for mass in result.run["chain_best"] if mass]
        return weights, result.best.to_dict() if result.designs else None

    def only_cool(model: Any, state: SearchState, start: float, end: float, rng: Any) -> SearchState:
        return state._replace(refining=end >= MANY_SHORT_CHAINS.exploring)

    search, state = prepare(problem, settings_for(problem, **options))
    search.method = search.method._replace(between_rounds=only_cool)
    designs = [jaxanneal.Design(problem, *best) for best in chain_bests(search, search.run_through(state)) if best]
    lightest = min(designs, key=lambda design: design.mass, default=None)
    return [design.mass * GRAVITY for design in designs], lightest and lightest.to_dict()


def ten_bar(limit: str, seed: int, **effort: Any) -> jaxanneal.Design:
    """The classic ten bars under the same single load, with the three unloaded nodes free to move."""
    document = read_document(PROBLEMS / f"cantilever-open-{limit}.toml")
    inner = {"a": [9.144, 9.144], "b": [9.144, 0], "c": [18.288, 9.144]}
    bars = "upper-a a-c lower-b b-tip a-b c-tip upper-b lower-a a-tip b-c"
    document |= {
        "nodes": document["nodes"] | inner,
        "ranges": dict.fromkeys(inner, [[-5, -15], [25, 25]]),
        "members": [{"nodes": bar.split("-")} for bar in bars.split()],
        "limits": document["limits"] | {"crossing": True},
        "search": {"vary": ["shape", "size"]},
    }
    return jaxanneal.anneal(document, effort="thorough", seed=seed, **effort).best


def statistics(weights: list[float]) -> list[str]:
    if len(weights) < 2:
        return [f"{min(weights):.0f}" if weights else "none", "", str(len(weights))]
    return [f"{min(weights):.0f}", f"{np.mean(weights):.0f} ± {np.std(weights, ddof=1):.0f}", str(len(weights))]


def main() -> None:
    chosen = options(__doc__)
    cases, steps = (["open-stress"], 1000) if chosen.quick else (list(PRINTED), 100_000)
    # Twenty chains fill one block, and so one core.
    with ProcessPoolExecutor(core_count(), multiprocessing.get_context("spawn")) as pool:
        jobs = {(c, m): pool.submit(lone_runs, c, m, steps, chosen.seed) for m in METHODS for c in cases}
        runs = {key: job.result() for key, job in jobs.items()}
    table = []
    for case in cases:
        best, mean, deviation, feasible = PRINTED[case]
        ours = [cell for method in METHODS for cell in statistics(runs[case, method][0])]
        table.append([case.replace("-", ", "), best, f"{mean} ± {deviation}", feasible, *ours])
    effort = {"steps": 200} if chosen.quick else {}
    ten_bars = {limit: ten_bar(limit, chosen.seed, **effort) for limit in list(PRINTED_TEN_BAR)[: len(cases)]}

    figure, axes = panels(len(runs) + len(ten_bars), 4, (3.2, 2.4))
    for ax, ((case, method), (_, lightest)) in zip(axes, runs.items()):
        if lightest:
            design = jaxanneal.load_design(benchmark(f"cantilever-{case}"), lightest)
            sketch(ax, design, f"{case}, {METHODS[method]}: {design.mass * GRAVITY:.0f} N")
    for ax, (limit, design) in zip(axes[len(runs) :], ten_bars.items()):
        sketch(ax, design, f"ten bars, {limit}: {design.mass * GRAVITY:.0f} N")
    headings = [
        f"{who}: {what}" for who in ("printed", *METHODS.values()) for what in ("best", "mean ± sd", "feasible")
    ]
    shaped = [(limit, PRINTED_TEN_BAR[limit], f"{design.mass * GRAVITY:.0f}") for limit, design in ten_bars.items()]
    tables = markdown(["case", *headings], table), markdown(["shape-optimised ten bars", "printed", "ours"], shaped)
    publish("paper_table", chosen, figure, *tables)


if __name__ == "__main__":
    main()
