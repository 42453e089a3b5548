"""Annealing steps per second on both paths, against the node capacity and the number of chains.

The problem is the cantilever with the tall obstacle and member buckling. Every step costs the same however few of the
nodes are in use, so a second or so of each is timed, without compilation.
"""

from experiments.common import COLOURS, Stopwatch, benchmark, markdown, options, panels, publish
from jaxanneal.runs.driver import prepare
from jaxanneal.runs.settings import settings_for

PATHS = ("lanes", "vmap")


def steps_per_second(nodes: int, chains: int, path: str, seed: int, seconds: float) -> float:
    problem = benchmark("cantilever-tall-buckling", max_nodes=nodes)
    search, state = prepare(problem, settings_for(problem, seed=seed, chains=chains, path=path))
    state = state._replace(round_steps=2**30)
    search.compile(state)
    steps = 1
    while True:
        watch = Stopwatch()
        state = search.advance(state, steps)
        if watch.seconds > seconds:
            return chains * steps / watch.seconds
        steps = max(2 * steps, int(1.2 * steps * seconds / watch.seconds))


def main() -> None:
    chosen = options(__doc__)
    sweeps = {
        "nodes": [(nodes, 256) for nodes in ([8] if chosen.quick else [8, 12, 32, 64, 128])],
        "chains": [] if chosen.quick else [(12, chains) for chains in (64, 4096)],
    }
    rates = {
        size: [steps_per_second(*size, path, chosen.seed, 0.1 if chosen.quick else 1.0) for path in PATHS]
        for size in sweeps["nodes"] + sweeps["chains"]
    }
    figure, axes = panels(2, 2)
    for column, (ax, varied) in enumerate(zip(axes, sweeps)):
        sizes = sorted(size for size in rates if size[1 - column] == (256, sweeps["chains"] and 12 or 8)[column])
        for at, path in enumerate(PATHS):
            ax.loglog(
                [size[column] for size in sizes], [rates[s][at] for s in sizes], "o-", color=COLOURS[at], label=path
            )
        ax.set(xlabel=varied, ylabel="steps per second", title=("256 chains", "12 nodes")[column])
        ax.set_xscale("log", base=2)
    axes[0].legend()
    rows = [(*size, f"{lanes:,.0f}", f"{vmap:,.0f}", f"{lanes / vmap:.2f}") for size, (lanes, vmap) in rates.items()]
    publish(
        "throughput", chosen, figure, markdown(["nodes", "chains", "lanes, steps/s", "vmap, steps/s", "ratio"], rows)
    )


if __name__ == "__main__":
    main()
