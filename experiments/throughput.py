"""What one annealing step costs on each back end, against the number of nodes.

Small trusses: the cantilever with the tall obstacle and member buckling. Everyday ones: the bridge girder, lengthened
or shortened bay by bay. A second or so of each is timed on all cores, after compilation and some steps to settle.
"""

import numpy as np

import jaxanneal
from experiments.common import COLOURS, Stopwatch, benchmark, markdown, options, panels, publish
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare

CHAINS = {"lanes": 256, "skyline": 4, "vmap": 16}
MOST_NODES = {"lanes": 21, "skyline": 500, "vmap": 21}  # beyond these a dense step takes too long to wait for
BAY = 4.0


def cantilever(nodes: int) -> jaxanneal.Problem:
    return benchmark("cantilever-tall-buckling", max_nodes=nodes)


def girder(nodes: int) -> jaxanneal.Problem:
    """With a pier every twenty bays, so that the same tubes serve at any length."""
    bridge, bays = benchmark("bridge-80").document, (nodes - 1) // 2
    loaded = {"all": range(1, bays), "west": range(1, bays // 2 + 1), "east": range(bays // 2, bays)}
    return jaxanneal.load(
        bridge
        | {
            "nodes": {f"d{at}": [BAY * at, 0] for at in range(bays + 1)},
            "supports": {f"d{at}": "y" for at in (*range(0, bays, 20), bays)} | {"d0": "pinned"},
            "loads": [{"node": f"d{at}", "force": [0, -4e4], "case": case} for case in loaded for at in loaded[case]],
            "domain": {"box": [[0, 0], [BAY * bays, 7]]},
            "limits": bridge["limits"] | {"max_nodes": nodes},
        }
    )


def step_microseconds(problem: jaxanneal.Problem, path: str, seed: int, seconds: float) -> float:
    """Of one core, for one chain."""
    search, state = prepare(problem, settings_for(problem, seed=seed, chains=CHAINS[path], path=path))
    state = state._replace(round_steps=2**30)
    search.compile(state)
    state, steps = search.advance(state, 1), 1
    while True:
        watch = Stopwatch()
        state = search.advance(state, steps)
        if watch.seconds > seconds:
            return 1e6 * watch.seconds * search.loop.device_count / (CHAINS[path] * steps)
        steps = max(2 * steps, int(1.2 * steps * seconds / watch.seconds))


def main() -> None:
    chosen = options(__doc__)
    families = {cantilever: [8]} if chosen.quick else {cantilever: [8, 12, 16], girder: [21, 41, 63, 127, 255, 499]}
    paths, seconds = (["skyline"], 0.1) if chosen.quick else (list(CHAINS), 1.0)
    figure, axes = panels(len(families), 2)
    table = []
    for (family, sizes), ax in zip(families.items(), axes):
        costs = np.full((len(sizes), len(paths)), np.nan)
        for row, column in np.ndindex(costs.shape):
            if sizes[row] <= MOST_NODES[paths[column]]:
                costs[row, column] = step_microseconds(family(sizes[row]), paths[column], chosen.seed, seconds)
        for path, colour, line in zip(paths, COLOURS, costs.T):
            ax.loglog(sizes, line, "o-", color=colour, label=path)
        ax.set(xlabel="nodes", ylabel="µs of one core for a step", title=family.__name__)
        ax.set_xticks(sizes, map(str, sizes))
        ax.set_xticks([], minor=True)
        for nodes, line in zip(sizes, costs):
            table.append([family.__name__, nodes, *("" if np.isnan(cost) else f"{cost:,.1f}" for cost in line)])
    axes[0].legend()
    publish("throughput", chosen, figure, markdown(["problem", "nodes", *(f"{path}, µs" for path in paths)], table))


if __name__ == "__main__":
    main()
