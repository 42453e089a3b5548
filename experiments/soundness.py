"""Random small problems, each run briefly, with every design that is called feasible put to OpenSees.

A form fixes which keys a problem has. Its problems differ in every number, and so share one compiled search.
"""

import multiprocessing
import os
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import jaxanneal
from experiments import opensees
from experiments.common import COLOURS, markdown, options, panels, publish
from jaxanneal.runs.hardware.cores import core_count

FORMS, PROBLEMS_PER_FORM = 20, 15
POLISHED_PER_FORM = 2
EFFORTS = {"path": "skyline", "chains": 32, "steps": 2000}, {"path": "lanes", "chains": 128, "steps": 1200}
OPTIONAL = (
    *("displacement", "frequencies", "slenderness", "member_length", "min_angle", "crossing", "member_gap"),
    *("max_members", "self_weight", "stock", "area_bounds", "obstacle", "symmetry", "range", "given", "up"),
)
ODDS = 0.3  # of each optional key


class Outcome(NamedTuple):
    kind: str
    keys: frozenset[str]
    designs: int
    objections: list[str]
    margins: list[float]  # of each design: its buckling factor over the one required


def random_problem(form: int, keys: frozenset[str], rng: np.random.Generator) -> dict:
    """Two loaded nodes between supports. A shallow one has room for little more than a flat arch."""
    dim, shallow, cases = 2 + form % 2, form % 3 == 0, 1 + form // 2 % 3
    span, force = rng.uniform(3, 12), 10 ** rng.uniform(3.5, 5)
    rise = span * (10 ** rng.uniform(-2, -1.2) if shallow else rng.uniform(0.15, 0.5))
    x, width = span * rng.uniform(0.1, 0.3), span * rng.uniform(0.25, 0.5)
    feet = [[side * span / 2, y, 0] for side in (-1, 1) for y in ((-width, width) if dim == 3 else (0,))]
    tops = [[-x, 0, rise], [x, 0, rise] if "symmetry" in keys else [x, 0, rise * rng.uniform(0.7, 1)]]
    axes = [0, 2] if dim == 2 else [0, 2, 1] if "up" in keys else [0, 1, 2]

    def placed(*vectors: list[float]) -> list[list[float]]:
        return np.array(vectors, float)[:, axes].tolist()

    nodes = dict(zip([*(f"foot{at}" for at in range(len(feet))), "west", "east"], placed(*feet, *tops)))
    loads = [
        {"node": node, "force": placed(force * (rng.normal(size=3) * 0.2 - [0, 0, case < 2]))[0], "case": f"c{case}"}
        for case in range(cases)
        for node in ("west", "east")
    ]
    limits = {
        "displacement": span / rng.uniform(100, 600),
        "frequencies": [rng.uniform(3, 12)],
        "slenderness": {"compression": rng.uniform(120, 200), "tension": rng.uniform(200, 400)},
        "member_length": [span / 20, span * rng.uniform(0.8, 1.1)],
        "min_angle": rng.uniform(0.3, 1) * (1 if shallow else 15),
        "crossing": True,
        "member_gap": rise / 100,
        "max_members": 6 * dim,
    }
    buckling = {4: "member", 7: "none"}.get(form % 10, "global")
    always = {"buckling": buckling, "buckling_factor": rng.uniform(1, 2.5), "max_nodes": len(nodes) + 3}
    section = {"shape": "tube", "diameter_to_thickness": rng.uniform(10, 40)}
    if "stock" in keys:
        section = {"tubes": [[outer, outer / 18] for outer in np.geomspace(0.02, rng.uniform(0.4, 0.6), 24).tolist()]}
    stress, corner = rng.uniform(150e6, 450e6), np.array([span / 2, width, rise])
    optional = {
        "self_weight": {"self_weight": True},
        "area_bounds": {"section": section | {"min_area": rng.uniform(5e-5, 2e-4), "max_area": 0.05}},
        "frequencies": {"masses": {"west": force / 100}},
        "obstacle": {
            "obstacles": [{"sphere": {"center": placed([0, 0, 0])[0], "radius": rise * rng.uniform(0.1, 0.3)}}]
        },
        "symmetry": {"symmetry": {"x": 0}},
        "range": {"ranges": {"west": placed([-x, 0, rise / 2], [-x, 0, rise])}},
        "given": {"members": [{"nodes": ["west", "east"], "keep": True}]},
    }
    problem = {
        "up": "xyz"[axes.index(2)],
        "material": {
            "youngs_modulus": rng.uniform(70e9, 210e9),
            "density": rng.uniform(2700, 7850),
            "allowable_tension": stress,
            "allowable_compression": stress * rng.uniform(0.6, 1),
        },
        "section": section,
        "limits": always | {key: value for key, value in limits.items() if key in keys},
        "nodes": nodes,
        "supports": dict.fromkeys(list(nodes)[:-2], "pinned"),
        "loads": loads,
        "domain": {"box": placed(corner * [-1, -1, 0], corner)},
    }
    return problem | {key: value for name in keys & set(optional) for key, value in optional[name].items()}


def try_form(seed: int, form: int, count: int) -> list[Outcome]:
    rng, ops, outcomes = np.random.default_rng([seed, form]), opensees.load(), []
    keys = frozenset(key for key in OPTIONAL if rng.random() < ODDS)
    warnings.simplefilter("ignore", jaxanneal.RunWarning)
    for number in range(count):
        problem = random_problem(form, keys, rng)
        polish = number < min(POLISHED_PER_FORM, count - 1)
        result = jaxanneal.anneal(problem, seed=number, polish=polish, **EFFORTS[form % 5 > 2])
        designs = [d for design in result.designs for d in (design, design.annealed) if d and d.verdict.ok]
        found = [f"form {form}, problem {number}: {text}" for d in designs for text in opensees.objections(ops, d)]
        limits = result.problem.limits
        margins = [d.verdict.buckling_factor / limits.buckling_factor for d in designs if limits.buckling == "global"]
        kind = f"{result.problem.dim}D, {'shallow' if form % 3 == 0 else 'deep'}"
        outcomes.append(Outcome(kind, keys, len(designs), found, margins))
    return outcomes


def main() -> None:
    chosen = options(__doc__)
    forms, count = (1, 1) if chosen.quick else (FORMS, PROBLEMS_PER_FORM)
    os.environ["JAX_NUM_CPU_DEVICES"] = "1"  # a process for each core, since compiling takes most of the time
    with ProcessPoolExecutor(core_count(), multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        outcomes = [
            o for part in pool.map(try_form, [chosen.seed] * forms, range(forms), [count] * forms) for o in part
        ]
    table = []
    for kind in [*sorted({outcome.kind for outcome in outcomes}), "all"]:
        some = [outcome for outcome in outcomes if kind in (outcome.kind, "all")]
        counts = np.sum([(1, o.designs > 0, o.designs, len(o.objections)) for o in some], 0)
        table.append([kind, *counts])
    figure, (ax,) = panels(1, 1)
    ax.hist(
        np.clip([m for outcome in outcomes for m in outcome.margins], 0, 5), np.linspace(0.9, 5, 42), color=COLOURS[0]
    )
    ax.set(xlabel="buckling factor / required, cut off at 5", ylabel="designs")
    used = Counter(key for outcome in outcomes if outcome.designs for key in outcome.keys)
    coverage = f"Solved problems with each key: {', '.join(f'{key} {used[key]}' for key in OPTIONAL)}.\n"
    headings = ["problems", "tried", "solved", "designs called feasible", "objections by OpenSees"]
    publish("soundness", chosen, figure, markdown(headings, table), coverage)
    if objections := [text for outcome in outcomes for text in outcome.objections]:
        raise SystemExit("\n".join(objections))


if __name__ == "__main__":
    main()
