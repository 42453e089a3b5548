"""Every problem but the everyday and the coded ones, searched thoroughly and polished, beside its published mass.

The designs are saved under records/, where `jaxanneal check` can judge them.
"""

import jaxanneal
from experiments.codes import CODED
from experiments.common import PROBLEMS, benchmark, markdown, options, panels, publish, sketch
from experiments.everyday import STRUCTURES
from experiments.towers import LATTICES
from jaxanneal.units import GRAVITY

PAPER, AUTOTRUSS, CLASSIC = "Reddy and Cagan", "AutoTruss", "sizing literature"
# In kg. The paper's obstacles are not ours, so its weights for those cases are no fair comparison and are left out.
PUBLISHED = {
    "cantilever-8-bars": (4748 / GRAVITY, PAPER),
    "cantilever-12-bars": (9025 / GRAVITY, PAPER),
    "cantilever-open-stress": (4748 / GRAVITY, PAPER),
    "cantilever-open-buckling": (9025 / GRAVITY, PAPER),
    "michell-2": (7.011515, "Michell's bound"),
    "layout-ten-bar-1": (1851.2, AUTOTRUSS),
    "layout-seventeen-bar": (1378.1, AUTOTRUSS),
    "layout-sundial-7": (31.78, AUTOTRUSS),
    "layout-sundial-9": (28.7, AUTOTRUSS),
    "sizing-ten-bar": (2295.56, CLASSIC),
    "sizing-ten-bar-discrete": (2490.56, CLASSIC),
    "sizing-ten-bar-frequency": (524.45, CLASSIC),
    "sizing-25-bar": (247.28, CLASSIC),
    "sizing-72-bar": (172.19, CLASSIC),
    "sizing-52-bar-discrete": (1902.605, "Mirjalili 2015"),
    "sizing-200-bar": (11542, "Lamberti 2008, slightly overstressed"),
    "shape-37-bar-frequency": (359.81, CLASSIC),
    "dome-120-bar-frequency": (8707.3, CLASSIC),
    "dome-600-bar": (6057.42, "Kaveh et al. 2023"),
    "dome-1410-bar": (10232.61, "Kaveh et al. 2026"),
}
# The paper's own member counts: the problem, and the nodes that allow no more.
SMALLER = {"cantilever-8-bars": ("cantilever-open-stress", 6), "cantilever-12-bars": ("cantilever-open-buckling", 8)}


def main() -> None:
    chosen = options(__doc__)
    others = sorted({path.stem for path in PROBLEMS.glob("*.toml")} - {*STRUCTURES, *CODED, *LATTICES})
    names = ["sizing-ten-bar"] if chosen.quick else [*SMALLER, *others]
    figure, axes = panels(len(names), 5, (2.8, 2.3))
    table = []
    for name, ax in zip(names, axes):
        source, nodes = SMALLER.get(name, (name, None))
        steps = 200 if chosen.quick else None
        result = jaxanneal.anneal(
            benchmark(source), effort="thorough", seed=chosen.seed, max_nodes=nodes, polish=True, steps=steps
        )
        best, (published, by) = result.best, PUBLISHED.get(name, (None, ""))
        best.save(chosen.out / "records" / f"{name}.json")
        comparison = [f"{published:.6g} ({by})", f"{best.mass / published - 1:+.2%}"] if published else ["", ""]
        masses = [
            f"{design.mass:.6g}" for design in (min((d.annealed for d in result.designs), key=lambda d: d.mass), best)
        ]
        table.append([f"[{name}](records/{name}.json)", *masses, len(best.members), *comparison])
        sketch(ax, best, name)
    headings = ["problem", "annealed, kg", "polished, kg", "members", "published, kg", "difference"]
    publish("records", chosen, figure, markdown(headings, table))


if __name__ == "__main__":
    main()
