"""Lattice towers and a three-chord girder beside regular lattices, and what influence lines save under a moving load.

The regular lattices are the search's own starts, with sections from `resize`. The designs are saved under records/.
"""

import tempfile
from pathlib import Path

import numpy as np

import jaxanneal
from experiments.common import PROBLEMS, markdown, options, panels, publish, sketch, watch_run
from experiments.girders import EXAMPLES
from jaxanneal.files import read_document
from jaxanneal.problem.bounds import node_capacity
from jaxanneal.search.starts.lattices import lattice_starts

LATTICES = {"tower-24": PROBLEMS, "lattice-tower": EXAMPLES, "gantry": EXAMPLES}
REGULAR = 8
SEEDS = 3


def best_regular(problem: jaxanneal.Problem, count: int) -> float:
    middling = problem.sections.offered_stock()[len(problem.sections.offered) // 2].name
    masses = []
    for start in lattice_starts(problem, node_capacity(problem), np.random.default_rng(0), count):
        members = [{"nodes": pair, "section": middling} for pair in start.truss.members.tolist()]
        design = jaxanneal.resize(problem, {"nodes": start.truss.nodes.tolist(), "members": members})
        masses += [design.mass] * design.verdict.ok
    return min(masses, default=np.nan)


def with_a_case_for_each_place(document: dict) -> dict:
    """The gantry as it would have to be written without `moving`."""
    *others, hoist = document["loads"]
    places = [f"keel{at}" for at in range(document["nodes"]["keel"]["bays"] + 1)]
    combinations = []
    for combination in document["combinations"]:
        still = {case: factor for case, factor in combination["factors"].items() if case != "hoist"}
        factor = combination["factors"].get("hoist")
        placed = [{"name": f"{combination['name']} {at}", "factors": still | {at: factor}} for at in places if factor]
        combinations += [combination | each for each in placed or [{}]]
    loads = [{"node": place, "force": hoist["force"], "case": place} for place in places]
    return document | {"loads": others + loads, "combinations": combinations}


def moving_load_costs(steps: int, seeds: range) -> str:
    """How far a step gets before it is given up varies from run to run, so each figure is a mean over the seeds."""
    document = read_document(EXAMPLES / "gantry.toml")
    *others, hoist = document["loads"]
    ways = {
        "standing at one node": document | {"loads": [*others, hoist | {"node": "keel3", "moving": False}]},
        "`moving`": document,
        "a case for each place": with_a_case_for_each_place(document),
    }
    runs = [[jaxanneal.anneal(way, seed=seed, chains=2, steps=steps) for way in ways.values()] for seed in seeds]
    rows = []
    for label, results in zip(ways, zip(*runs)):
        mass, seconds = np.mean([(result.best.mass, result.run["search_seconds"]) for result in results], 0)
        rows.append([label, f"{mass:.0f}", f"{1e6 * seconds / steps:.0f}"])
    return markdown(["the gantry's hoist", "kg", "µs a step on one core"], rows)


def main() -> None:
    chosen = options(__doc__)
    names = list(LATTICES)[-1 if chosen.quick else 0 :]
    (figure, axes), table = panels(len(names), 3, (4.4, 5.0)), []
    (chosen.out / "records").mkdir(exist_ok=True)
    for name, ax in zip(names, axes):
        path = LATTICES[name] / f"{name}.toml"
        with tempfile.TemporaryDirectory() as scratch:
            flags = "--seed", chosen.seed, *("--steps", 2000) * chosen.quick
            _, memory = watch_run(path, Path(scratch, "run"), *flags, cold=not chosen.quick)
            best = jaxanneal.load_design(path, Path(scratch, "run", "best.json"))
        seeds = range(chosen.seed + 1, chosen.seed + (1 if chosen.quick else SEEDS))
        others = ", ".join(f"{jaxanneal.anneal(path, seed=seed).best.mass:.0f}" for seed in seeds)
        regular = best_regular(best.problem, 2 if chosen.quick else REGULAR)
        best.save(chosen.out / "records" / f"{name}.json")
        sketch(ax, best, f"{name}: {best.mass:.0f} kg")
        figures = len(best.members), f"{best.mass:.0f}", others, f"{regular:.0f}", f"{memory[-1, 0]:.0f}"
        table.append([f"[{name}](records/{name}.json)", *figures])
    headings = ["problem", "members", "kg", "with the next two seeds", "best regular lattice, kg", "seconds"]
    costs = moving_load_costs(2000, range(1)) if chosen.quick else moving_load_costs(12_000, range(6))
    publish("towers", chosen, figure, markdown(headings, table), costs)


if __name__ == "__main__":
    main()
