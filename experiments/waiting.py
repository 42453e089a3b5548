"""Mass against waiting time: jaxanneal at each effort, beside what users would otherwise pick.

jaxanneal's times are those of whole processes. Each problem's first run has an empty cache, and the others have what
that left. The other tools' times are those of their solvers alone.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments import rivals
from experiments.common import COLOURS, PROBLEMS, Stopwatch, benchmark, markdown, options, panels, publish, watch_run
from experiments.sizing_model import SizingModel

EVERYDAY = ["roof-30", "hall-36-en", "pylon"]
SIZING = ["sizing-ten-bar", "sizing-ten-bar-discrete", "sizing-ten-bar-frequency", "sizing-25-bar", "sizing-72-bar"]
# Each layout problem, with the corners of its ground structure's grid and the spacing.
LAYOUT = {
    "michell-2": ([0, -1], [2, 1], 0.1),
    "cantilever-open-stress": ([0, -4.572], [18.288, 13.716], 0.9144),
    "cantilever-small-stress": ([0, -4.572], [18.288, 13.716], 0.9144),
    "cantilever-tall-stress": ([0, -3.048], [21.336, 22.86], 1.016),
}
FIRST_RUN = "normal, first run"
EFFORTS = "quick", "normal", "thorough"
MARKERS = {"SLSQP": "s", "differential evolution": "x", "linear programme": "^"}


class Answer(NamedTuple):
    mass: float
    seconds: float
    members: int | None = None

    def __str__(self) -> str:
        members = f"{self.members} members, " if self.members else ""
        return f"{f'{self.mass:.6g}' if self.mass < np.inf else 'none feasible'} ({members}{self.seconds:.1f} s)"


def our_answers(name: str, seed: int, quick: bool) -> dict[str, Answer]:
    flags = "--seed", seed, *["--polish"] * (name in SIZING and not quick), *("--steps", 200) * quick
    answers = {}
    with tempfile.TemporaryDirectory() as scratch:
        for label in FIRST_RUN, *EFFORTS:
            out, watch = Path(scratch, label), Stopwatch()
            effort = label.split(",")[0]
            run, _ = watch_run(PROBLEMS / f"{name}.toml", out, *flags, "--effort", effort, cache=Path(scratch, "cache"))
            members = int(run["designs"][0].split("-")[1]) if name in LAYOUT else None
            answers[label] = Answer(run["mass"], watch.seconds, members)
    return answers


def timed(solve: Callable[..., Any], *arguments: Any) -> Answer:
    watch = Stopwatch()
    mass, *members = np.ravel(solve(*arguments))
    return Answer(float(mass), watch.seconds, *map(int, members))


def other_answers(name: str, seed: int, quick: bool) -> dict[str, Answer]:
    if name in LAYOUT:
        low, high, spacing = LAYOUT[name]
        grid = low, high, 4.572 if quick else spacing
        return {"linear programme": timed(rivals.ground_structure, benchmark(name), *grid)}
    if name in SIZING:
        model = SizingModel(benchmark(name))
        return {
            "SLSQP": timed(rivals.slsqp, model, seed),
            "differential evolution": timed(rivals.differential_evolution, model, seed, 5 if quick else 300),
        }
    return {}


def plot(ax: Any, name: str, answers: dict[str, Answer]) -> None:
    lightest = min(answer.mass for answer in answers.values())
    points = {who: (answer.seconds, 100 * (answer.mass / lightest - 1)) for who, answer in answers.items()}
    ax.plot(*zip(*map(points.get, EFFORTS)), "o-", color=COLOURS[0], label="jaxanneal: Quick, Normal, Thorough")
    for effort in EFFORTS:
        ax.annotate(effort[0].upper(), points[effort], (0, 5), textcoords="offset points", ha="center", fontsize=8)
    ax.plot(*points[FIRST_RUN], "o", color=COLOURS[0], markerfacecolor="none", label=f"jaxanneal: {FIRST_RUN}")
    for colour, (who, marker) in zip(COLOURS[1:], MARKERS.items()):
        ax.plot(*points.get(who, ([], [])), marker, color=colour, label=who)
    ax.set(xscale="log", xlim=(0.1, 100), xlabel="seconds", ylabel="per cent over the lightest", title=name)
    ax.set_xticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
    most = max(0.1, *(over for _, over in points.values() if np.isfinite(over)))
    ax.set_ylim(-0.06 * most, 1.2 * most)


def main() -> None:
    chosen = options(__doc__)
    families = [SIZING[:1], ["cantilever-open-stress"]] if chosen.quick else [EVERYDAY, SIZING, list(LAYOUT)]
    figure, axes = panels(sum(map(len, families)), 4, (3.3, 2.7))
    places, tables = iter(axes), []
    for names in families:
        rows = []
        for name in names:
            answers = our_answers(name, chosen.seed, chosen.quick) | other_answers(name, chosen.seed, chosen.quick)
            plot(next(places), name, answers)
            rows.append([name, *answers.values()])
        tables.append(markdown(["kg (time)", *answers], rows))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    publish("waiting", chosen, figure, *tables)


if __name__ == "__main__":
    main()
