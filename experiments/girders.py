"""The bundled welded girders with default settings, each beside the best regular Warren girder under the same checks.

A regular girder has equal panels, with the other chord's nodes opposite their middles. It is tried at several depths
and, where the loads leave it open, with several numbers of panels. jaxanneal chooses its sections and its restraints.
The designs are saved under records/.
"""

import itertools
import tempfile
from pathlib import Path

import numpy as np

import jaxanneal
from experiments.common import markdown, options, panels, publish, sketch, watch_run
from jaxanneal.files import read_document

EXAMPLES = Path(jaxanneal.__file__).parent / "examples"
PANELS = {"girder": (6, 8, 10, 12), "footbridge": (8,)}  # the footbridge's are those of its floor beams
DEPTHS = (0.0, 0.25, 0.5, 0.75, 1.0)  # as shares of the way through the range of the other chord's ends
SIZING = {"chains": 8, "steps": 3000}


def regular_warren(document: dict, count: int, depth: float) -> dict:
    """The problem with that girder as its own members. Its first entry of nodes is the loaded row."""
    (row, loaded), *ends = document["nodes"].items()
    (first, _), (last, _) = ends
    span, legs = loaded["through"][-1][0], len(loaded["through"]) - 1
    low, high = (corner[1] for corner in document["ranges"][first])
    middles = [first, *(f"m{at}" for at in range(1, count - 1)), last]
    places = {name: [span * (at + 0.5) / count, low + depth * (high - low)] for at, name in enumerate(middles)}
    stretch = count // (legs * loaded["bays"])

    def renumbered(run: str) -> str:
        return "..".join(f"{row}{int(name[1:]) * stretch}" if name[1:].isdigit() else name for name in run.split(".."))

    braces = [{"nodes": [name, f"{row}{at + side}"]} for at, name in enumerate(middles) for side in (0, 1)]
    return {key: value for key, value in document.items() if key != "ranges"} | {
        "nodes": {row: loaded | {"bays": count // legs}} | places,
        "members": document["members"] + braces,
        "supports": {renumbered(node): held for node, held in document["supports"].items()},
        "loads": [load | {key: renumbered(load[key]) for key in {"on"} & set(load)} for load in document["loads"]],
        "search": {"vary": ["size"]},
    }


def in_problem(problem: jaxanneal.Problem, design: jaxanneal.Design, stretch: int) -> jaxanneal.Design:
    """The same girder, checked as an answer to the problem itself, whose named nodes come first."""
    names, written = design.problem.node_names, design.to_dict()
    loaded = len(problem.nodes) - 2
    named = [*range(0, stretch * loaded, stretch), *(names.index(name) for name in problem.node_names[loaded:])]
    order = named + [node for node in range(len(names)) if node not in named]
    answer = {
        "nodes": design.nodes[order].tolist(),
        "members": [
            {"nodes": [order.index(node) for node in member["nodes"]], "section": member["section"]}
            for member in written["members"]
        ],
        "restraints": [order.index(node) for node in written.get("restraints", [])],
    }
    return jaxanneal.load_design(problem, answer)


def best_warren(name: str, seed: int, quick: bool) -> jaxanneal.Design:
    document, problem = read_document(EXAMPLES / f"{name}.toml"), jaxanneal.load(EXAMPLES / f"{name}.toml")
    found = []
    for count, depth in [(8, 0.25)] if quick else itertools.product(PANELS[name], DEPTHS):
        given = regular_warren(document, count, depth)
        given["limits"] = given["limits"] | {"max_nodes": 2 * count + 1}
        for design in jaxanneal.anneal(given, seed=seed, **SIZING).designs[:1]:
            found.append(in_problem(problem, design, count // (len(problem.nodes) - 3)))
    return min((design for design in found if design.verdict.ok), key=lambda design: design.verdict.cost)


def main() -> None:
    chosen = options(__doc__)
    names = list(PANELS)[: 1 if chosen.quick else None]
    (figure, axes), table = panels(2 * len(names), 2, (6.0, 1.5)), []
    (chosen.out / "records").mkdir(exist_ok=True)
    for name, pair in zip(names, np.reshape(axes, (-1, 2))):
        problem = EXAMPLES / f"{name}.toml"
        with tempfile.TemporaryDirectory() as scratch:
            flags = "--seed", chosen.seed, *("--steps", 1000) * chosen.quick
            _, memory = watch_run(problem, Path(scratch, "run"), *flags, cold=not chosen.quick)
            best = jaxanneal.load_design(problem, Path(scratch, "run", "best.json"))
        regular = best_warren(name, chosen.seed, chosen.quick)
        for design, label, ax in zip((best, regular), (name, f"{name}-warren"), pair):
            design.save(chosen.out / "records" / f"{label}.json")
            sketch(ax, design, f"{label}: {design.verdict.cost:,.0f} {design.problem.prices.currency}")
            uses = (f"{design.verdict.utilisation[key]:.2f}" for key in ("resistance", "joint", "lateral stability"))
            seconds = f"{memory[-1, 0]:.0f}" if design is best else ""
            figures = f"{design.verdict.cost:.0f}", f"{design.mass:.0f}", len(design.members)
            table.append([f"[{label}](records/{label}.json)", *figures, *uses, seconds])
    headings = ["design", "cost", "kg", "members", "resistance", "joints", "lateral", "seconds"]
    publish("girders", chosen, figure, markdown(headings, table))


if __name__ == "__main__":
    main()
