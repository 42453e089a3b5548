"""A study's figures against each name that varies."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxanneal.errors import printable
from jaxanneal.exports.pictures.labels import PLAIN_TEXT
from jaxanneal.reading.parameters.amounts import read_amount
from jaxanneal.reading.parameters.flags import Value
from jaxanneal.studies.outcomes import Study, Tally
from jaxanneal.studies.planning import label_of, value_text

SHADES = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"  # of Okabe and Ito
MOST_TICKS = 12
LONGEST_LABEL = 50


def plots(study: Study, quantity: str, unit: float) -> dict[str, bytes]:
    """Returns a plot in SVG against each name, or against the seed if nothing varies. Nothing feasible gives none."""
    if not any(tally.feasible for tally in study.tallies):
        return {}
    drawn = {}
    for name in list(study.tallies[0].values) or ["seed"]:
        figure = Figure(figsize=(6, 3.8), layout="constrained")
        ax = figure.add_subplot()
        if name == "seed":
            found = {run.seed: value / unit for run in study.outcomes if (value := run.figure(study.quantity))}
            ax.plot(list(found), list(found.values()), "o", color=SHADES[0])
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            _against(ax, study, name, unit)
        ax.set_xlabel(name, **PLAIN_TEXT)
        ax.set_ylabel(quantity, **PLAIN_TEXT)
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="#EAEEF2")
        buffer = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
            figure.savefig(buffer, format="svg", metadata={"Date": None})
        drawn[name] = buffer.getvalue()
    return drawn


def _positions(study: Study, values: list[Value]) -> list[float] | None:
    """Returns where each value stands on an axis, or None unless all are amounts of one kind."""
    amounts = [amount for value in values if (amount := read_amount(value, study._problem.units))]
    if len(amounts) < len(values) or len({amount.dimension for amount in amounts}) > 1:
        return None
    return [amount.value for amount in amounts]


def _series(study: Study, name: str) -> dict[str, list[Tally]]:
    """Groups the feasible choices by their other values. Where that makes too many lines, only the best are kept."""
    feasible = [tally for tally in study.tallies if tally.feasible]
    series: dict[str, list[Tally]] = {}
    for tally in feasible:
        others = {other: value for other, value in tally.values.items() if other != name}
        series.setdefault(label_of(others), []).append(tally)
    if len(series) <= len(SHADES):
        return series
    best = {tally.values[name]: tally for tally in sorted(feasible, key=lambda tally: -(tally.mean or 0))}
    return {"with the best of the other choices": list(best.values())}


def _against(ax: Axes, study: Study, name: str, unit: float) -> None:
    """Draws a dot for each run and a mark for each mean. A line joins the means only where the values are numbers."""
    values = list(dict.fromkeys(tally.values[name] for tally in study.tallies))
    positions = _positions(study, values)
    place = dict(zip(values, positions or range(len(values))))
    series = _series(study, name)
    for number, (shade, (label, tallies)) in enumerate(zip(SHADES, series.items())):
        shift = 0 if positions else 0.06 * (number - (len(series) - 1) / 2)
        tallies = sorted(tallies, key=lambda tally: place[tally.values[name]])
        xs = [place[tally.values[name]] + shift for tally in tallies]
        means = [(tally.mean or 0) / unit for tally in tallies]
        style = "-" if positions else ""
        ax.plot(xs, means, marker="D", linestyle=style, color=shade, label=printable(label)[:LONGEST_LABEL])
        for x, tally in zip(xs, tallies):
            figures = (run.figure(study.quantity) for run in study.outcomes if run.values == tally.values)
            ys = [figure / unit for figure in figures if figure is not None]
            ax.plot([x] * len(ys), ys, ".", color=shade, alpha=0.45)
    ticks = values[:: -(-len(values) // MOST_TICKS)]
    texts = [printable(value_text(value))[:LONGEST_LABEL] for value in ticks]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > LONGEST_LABEL else {}
    ax.set_xticks([place[value] for value in ticks], texts, **PLAIN_TEXT, **slant)
    if not positions:
        ax.set_xlim(-0.5, len(values) - 0.5)
    if any(series):
        for text in ax.figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9).get_texts():
            text.set(**PLAIN_TEXT)
