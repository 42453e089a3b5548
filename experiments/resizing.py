"""`resize`: how near it comes to the published optima, and what it does after a change of load and on a grid."""

import warnings
from pathlib import Path
from typing import Any

import jaxanneal
from experiments.common import PROBLEMS, Stopwatch, markdown, options, panels, publish, sketch
from jaxanneal.files import read_document

ROOT = Path(__file__).parent.parent
PUBLISHED = {
    "sizing-ten-bar": 2295.56,
    "sizing-ten-bar-discrete": 2490.56,
    "sizing-ten-bar-frequency": 524.45,
    "sizing-25-bar": 247.28,
    "sizing-52-bar-discrete": 1902.61,
    "sizing-72-bar": 172.19,
    "sizing-200-bar": 11542,
}
LAYOUTS = {
    **{name: PROBLEMS / f"{name}.toml" for name in ("roof-30", "bridge-80", "hall-36-en", "space-roof", "pylon")},
    **{name: ROOT / "jaxanneal" / "examples" / f"{name}.toml" for name in ("girder", "footbridge")},
}
MORE_LOAD = 1.12
GRID = "10 mm"


def with_more_load(document: dict[str, Any]) -> dict[str, Any]:
    """Every force and line load is raised, by an expression, since each may have a unit."""

    def raised(load: dict[str, Any]) -> dict[str, Any]:
        keys = load.keys() & {"force", "per_length"}
        return load | {key: [f"= more * ({part})" for part in load[key]] for key in keys}

    return document | {"parameters": {"more": MORE_LOAD}, "loads": list(map(raised, document["loads"]))}


def outcome(reference: float, *arguments: Any, **keys: Any) -> tuple[jaxanneal.Design, str]:
    """The resized design, and its objective over a reference with the time that it took."""
    watch = Stopwatch()
    design = jaxanneal.resize(*arguments, **keys)
    change = f"{100 * (design.verdict.objective / reference - 1):+.2f}%" if design.verdict.ok else "not feasible"
    return design, f"{change} ({watch.seconds:.1f} s)"


def main() -> None:
    chosen = options(__doc__)
    warnings.simplefilter("ignore", jaxanneal.RunWarning)
    count = 1 if chosen.quick else None
    sized = [(name, mass, outcome(mass, PROBLEMS / f"{name}.toml")[1]) for name, mass in [*PUBLISHED.items()][:count]]
    figure, axes = panels(len([*LAYOUTS][:count]), 2, (5.5, 2.2))
    rows = []
    for ax, (name, path) in zip(axes, LAYOUTS.items()):
        record = jaxanneal.load_design(path, ROOT / "docs" / "records" / f"{name}.json")
        before = record.verdict.objective
        design, heavier = outcome(before, with_more_load(read_document(path)), record)
        rows.append([name, outcome(before, path, record)[1], outcome(before, path, record, grid=GRID)[1], heavier])
        sketch(ax, design, f"{name}: {heavier}")
    headings = ["record", "as it is", f"on a grid of {GRID}", f"under {MORE_LOAD} times the loads"]
    publish(
        "resizing", chosen, figure, markdown(["problem", "published, kg", "resize"], sized), markdown(headings, rows)
    )


if __name__ == "__main__":
    main()
