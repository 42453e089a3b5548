"""What `check` costs on large trusses of four kinds, under three cases with large displacements.

The time is that of reading both documents and of the verdict, in one process, without the imports.
"""

import itertools
import warnings
from collections.abc import Callable

import numpy as np

import jaxanneal
from experiments.common import COLOURS, Stopwatch, markdown, options, panels, publish

Grid = tuple[int, ...]
AREA = 2e-3
TURN = 2e-3  # the loads are scaled until the worst member turns or strains by this much, as at a working load


def lattice(counts: Grid, held: Callable[[Grid], bool]) -> tuple[dict, dict]:
    """Cells of 2 m, cut into triangles or tetrahedra."""
    points = list(itertools.product(*map(range, counts)))
    number, steps = {point: at for at, point in enumerate(points)}, list(itertools.product((0, 1), repeat=len(counts)))
    reached = ((at, tuple(np.add(point, step).tolist())) for at, point in enumerate(points) for step in steps[1:-1])
    pairs = [(at, number[far]) for at, far in reached if far in number]
    if len(counts) == 2:
        pairs += [(at, number[x + 1, y + 1]) for at, (x, y) in enumerate(points) if (x + 1, y + 1) in number]
    nodes = (2.0 * np.array(points)).tolist()
    problem = {
        "material": {"youngs_modulus": 210e9, "density": 7850, "allowable_stress": 355e6},
        "section": {"shape": "tube", "diameter_to_thickness": 20},
        "limits": {"min_angle": 20, "buckling_factor": 1.5},
        "nodes": {f"n{at}": node for at, node in enumerate(nodes)},
        "supports": {f"n{at}": "pinned" for at, point in enumerate(points) if held(point)},
    }
    return problem, {"nodes": nodes, "members": [{"nodes": pair, "area": AREA} for pair in pairs]}


def with_loads(problem: dict, design: dict) -> dict:
    """Down everywhere; the same with wind; and up on half the nodes."""
    names, down = list(problem["nodes"]), -np.eye(len(design["nodes"][0]))[-1]
    cases = {"dead": (names, down), "wind": (names, down - 0.1 * down[::-1]), "lift": (names[::2], -down)}

    def loaded(size: float, **limits: object) -> dict:
        loads = [{"node": n, "force": size * force, "case": case} for case, (on, force) in cases.items() for n in on]
        return problem | {"loads": loads, "limits": problem["limits"] | limits}

    ends = np.array([member["nodes"] for member in design["members"]]).T
    trial = jaxanneal.check(loaded(1e-6, buckling="none"), design)
    turn = max(np.abs(np.subtract(*case.displacements[ends])).max() / 2 for case in trial.cases.values())
    return loaded(1e-6 * TURN / turn)


def girder(nodes: int) -> tuple[dict, dict]:
    return lattice((nodes // 2, 2), lambda point: point[1] == 0 and point[0] in (0, nodes // 2 - 1))


def tower(nodes: int) -> tuple[dict, dict]:
    return lattice((2, 2, nodes // 4), lambda point: point[2] == 0)


def space_frame(nodes: int) -> tuple[dict, dict]:
    side = int((nodes / 2) ** 0.5)
    return lattice((side, side, 2), lambda point: point[2] == 0 and bool({0, side - 1} & set(point[:2])))


def block(nodes: int) -> tuple[dict, dict]:
    """The worst case for the solver. Its 25,000 members are the limit before its nodes are."""
    side = int((0.85 * nodes) ** (1 / 3))
    return lattice((side,) * 3, lambda point: point[2] == 0)


def main() -> None:
    chosen = options(__doc__)
    sizes, table = (20, 60) if chosen.quick else (500, 5000), []
    figure, (ax,) = panels(1, 1)
    warnings.simplefilter("ignore", jaxanneal.RunWarning)
    for colour, kind in zip(COLOURS, (girder, tower, space_frame, block)):
        counts, seconds = [], []
        for problem, design in map(kind, sizes):
            problem, watch = with_loads(problem, design), Stopwatch()
            verdict = jaxanneal.check(problem, design)
            counts, seconds = [*counts, len(design["nodes"])], [*seconds, watch.seconds]
        name = kind.__name__.replace("_", " ")
        ax.loglog(counts, seconds, "o-", color=colour, label=name)
        times = [f"{count}: {second:.2f} s" for count, second in zip(counts, seconds)]
        table.append([name, *times, f"{seconds[1] / seconds[0]:.1f}", f"{verdict.buckling_factor:.3g}"])
    ax.set(xlabel="nodes", ylabel="seconds")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.legend()
    headings = ["truss", "small, nodes: time", "large, nodes: time", "ratio of times", "large one's buckling factor"]
    publish("check_cost", chosen, figure, markdown(headings, table))


if __name__ == "__main__":
    main()
