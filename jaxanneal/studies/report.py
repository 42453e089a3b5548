"""A study as a table on the terminal, as runs.csv, and as one page that works offline."""

import base64
from importlib import resources
from typing import Any

import jinja2

from jaxanneal.designs.design import Design
from jaxanneal.errors import printable
from jaxanneal.exports import colours
from jaxanneal.exports.formats import as_csv
from jaxanneal.exports.thumbnail import Subject, thumbnails
from jaxanneal.reports.report import report_style
from jaxanneal.reports.terminal_table import print_table
from jaxanneal.runs.store.folder import REPORT
from jaxanneal.studies.folder import TABLE
from jaxanneal.studies.outcomes import Outcome, Study, Tally
from jaxanneal.studies.planning import label_of, value_text
from jaxanneal.units import figure
from jaxanneal.version import __version__


def runs_table(study: Study) -> bytes:
    """Returns runs.csv."""
    lines = ([value_text(cell) if isinstance(cell, bool) else cell for cell in row.values()] for row in study.rows)
    return as_csv([study._columns, *lines])


def _unit(study: Study) -> tuple[str, float]:
    """Returns the name of the compared quantity with its unit, and that unit's size in SI."""
    problem = study._problem
    if study.quantity == "mass":
        return f"mass ({problem.units.label('mass')})", problem.units.size("mass")
    if study.quantity == "cost":
        return f"cost ({problem.prices.currency})" if problem.prices and problem.prices.currency else "cost", 1.0
    return "objective", 1.0


def _table(study: Study) -> tuple[list[str], list[list[str]]]:
    """Returns the headings of the comparison, and a row of text for each choice."""
    quantity, size = _unit(study)
    headings = [*study.tallies[0].values, f"best {quantity}", "mean", "deviation", "feasible", "seconds a run"]
    rows = [
        [
            *(printable(value_text(value)) for value in tally.values.values()),
            *("" if each is None else figure(each / size) for each in (tally.best, tally.mean)),
            "" if tally.deviation is None else figure(float(f"{tally.deviation / size:.3g}")),
            f"{tally.feasible} of {tally.runs}",
            "" if tally.seconds is None else f"{tally.seconds:.1f}",
        ]
        for tally in study.tallies
    ]
    return headings, rows


def _winner(study: Study) -> Tally | None:
    """Returns the choice with the best design of all, if any is feasible."""
    return min((tally for tally in study.tallies if tally.design), key=lambda tally: tally.best or 0, default=None)


def _outcome_of(study: Study, design: Design | None) -> Outcome:
    """Returns the run that found a design."""
    return next(outcome for outcome in study.outcomes if design in outcome.result.designs)


def print_study(study: Study) -> None:
    """Prints the comparison, and where the best design and the report are."""
    print_table(f"{study._problem.name}: {len(study.outcomes)} of {len(study._plan.runs)} runs", *_table(study))
    if winner := _winner(study):
        print(f"The best design is in {_outcome_of(study, winner.design).result.folder}")
    elif study.outcomes:
        print("NOT FEASIBLE: no run found a design that meets the limits. Each run's own report says why.")
    if study.folder:
        print(f"Wrote {study.folder / REPORT} and {study.folder / TABLE}")


def _drawings(designs: list[Design]) -> dict[Design, str]:
    """Draws some designs to one scale, coloured by the forces of their first case."""
    firsts = (next(iter(design.verdict._by_combination.values())) for design in designs)
    shades = (colours.by_force(results.values()).colours for results in firsts)
    subjects = [Subject(design.problem, design._truss, each) for design, each in zip(designs, shades)]
    return dict(zip(designs, thumbnails(subjects)))


def _card(study: Study, tally: Tally, drawings: dict[Design, str]) -> dict[str, Any]:
    """Returns what the page shows of a choice: its best design, or why it has none."""
    card = {"label": printable(label_of(tally.values)) or "The best of all seeds"}
    if not (design := tally.design):
        runs = (outcome.result for outcome in study.outcomes if outcome.values == tally.values)
        faults = (result.nearest.verdict.faults[0] for result in runs if result.nearest)
        return card | {"fault": f"Not feasible: {next(faults, 'no stable truss was seen')}" if tally.runs else ""}
    problem = design.problem
    outcome = _outcome_of(study, design)
    facts = [problem.units.show(design.mass, "mass"), f"{len(design.members)} members", f"seed {outcome.seed}"]
    if problem.prices and design.verdict.cost:
        facts.insert(0, problem.prices.show(design.verdict.cost))
    return card | {"drawing": drawings[design], "facts": ", ".join(facts), "folder": study._cells(outcome)["folder"]}


def render_study(study: Study) -> str:
    """Returns the text of a study's report.html."""
    from jaxanneal.studies.plots import plots

    headings, rows = _table(study)
    winner = _winner(study)
    drawings = _drawings([tally.design for tally in study.tallies if tally.design])
    cards = [_card(study, tally, drawings) for tally in study.tallies]
    template = (resources.files("jaxanneal.studies") / "study.html").read_text("utf-8")
    settings = study._plan.choices[0].request.settings
    return (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            name=study._problem.name,
            done=len(study.outcomes),
            planned=len(study._plan.runs),
            doubts=dict.fromkeys(doubt for choice in study._plan.choices for doubt in choice.request.problem.doubts),
            headings=headings,
            rows=[(row, tally is winner) for row, tally in zip(rows, study.tallies)],
            names=len(study.tallies[0].values),
            best=next((card for card, tally in zip(cards, study.tallies) if tally is winner), None),
            plots={name: base64.b64encode(svg).decode() for name, svg in plots(study, *_unit(study)).items()},
            cards=cards,
            key=[("tension", colours.TENSION), ("compression", colours.COMPRESSION)],
            seeds=f"{settings.seed} to {settings.seed + study._plan.seed_count - 1}",
            version=__version__,
            style=report_style(),
        )
    )
