"""Random small problems, each run briefly, with every design that is called feasible put to OpenSees.

There are two parts: trusses under allowable stresses, and girders under the codes, with joints and restraints.
A form fixes which keys a problem has. Its problems differ in every number, and so share one compiled search.
"""

import argparse
import multiprocessing
import os
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import jaxanneal
from experiments import opensees
from experiments.common import COLOURS, markdown, options, panels, publish
from experiments.opensees_girders import elastic_factor
from experiments.random_girders import random_girder
from jaxanneal.runs.hardware.cores import core_count

FORMS, PROBLEMS_PER_FORM = 20, 15
POLISHED_PER_FORM = 2
GIRDER_FORMS, GIRDERS_PER_FORM = 14, 4
GIRDER_EFFORT = {"chains": 8, "steps": 4000}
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


def try_girder_form(seed: int, form: int, count: int) -> list[Outcome]:
    """A margin is the best design's elastic buckling factor, as a frame in OpenSees."""
    rng, ops, outcomes = np.random.default_rng([seed, form, 1]), opensees.load(), []
    warnings.simplefilter("ignore", jaxanneal.RunWarning)
    for number in range(count):
        problem = random_girder(form, rng)
        designs = jaxanneal.anneal(problem, seed=number, **GIRDER_EFFORT).designs
        found = [f"girder {form}, problem {number}: {text}" for d in designs for text in opensees.objections(ops, d)]
        margins = [elastic_factor(design) for design in designs[:1]]
        outcomes.append(
            Outcome(problem["name"], frozenset([problem["section"]["range"]]), len(designs), found, margins)
        )
    return outcomes


def try_forms(attempt: Callable[[int, int, int], list[Outcome]], seed: int, forms: int, count: int) -> list[Outcome]:
    os.environ["JAX_NUM_CPU_DEVICES"] = "1"  # a process for each core, since compiling takes most of the time
    with ProcessPoolExecutor(core_count(), multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return [o for part in pool.map(attempt, [seed] * forms, range(forms), [count] * forms) for o in part]


def report(name: str, chosen: argparse.Namespace, outcomes: list[Outcome], margin: str) -> None:
    table = []
    for kind in [*sorted({outcome.kind for outcome in outcomes}), "all"]:
        some = [outcome for outcome in outcomes if kind in (outcome.kind, "all")]
        counts = np.sum([(1, o.designs > 0, o.designs, len(o.objections)) for o in some], 0)
        table.append([kind, *counts])
    figure, (ax,) = panels(1, 1)
    margins = [m for outcome in outcomes for m in outcome.margins]
    ax.hist(np.clip(margins, 0, 5), np.linspace(0.9, 5, 42), color=COLOURS[0])
    ax.set(xlabel=f"{margin}, cut off at 5", ylabel="designs")
    used = Counter(key for outcome in outcomes if outcome.designs for key in outcome.keys)
    coverage = f"Solved problems with each key: {', '.join(f'{key} {count}' for key, count in sorted(used.items()))}.\n"
    least = f"The least {margin} is {min(margins, default=np.nan):.3f}.\n"
    headings = ["problems", "tried", "solved", "designs called feasible", "objections by OpenSees"]
    publish(name, chosen, figure, markdown(headings, table), coverage, least)


def main() -> None:
    chosen = options(__doc__, parts=("trusses", "girders"))
    outcomes = []
    if chosen.part != "girders":
        trusses = try_forms(try_form, chosen.seed, *((1, 1) if chosen.quick else (FORMS, PROBLEMS_PER_FORM)))
        report("soundness", chosen, trusses, "buckling factor / required")
        outcomes += trusses
    if chosen.part != "trusses":
        girders = try_forms(
            try_girder_form, chosen.seed, *((1, 1) if chosen.quick else (GIRDER_FORMS, GIRDERS_PER_FORM))
        )
        report("soundness.girders", chosen, girders, "elastic buckling factor as a frame")
        outcomes += girders
    if objections := [text for outcome in outcomes for text in outcome.objections]:
        raise SystemExit("\n".join(objections))


if __name__ == "__main__":
    main()
