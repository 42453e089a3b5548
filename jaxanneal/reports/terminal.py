"""Tables and verdicts as text. Users' names are never read as markup."""

from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxanneal.designs.design import Design
from jaxanneal.designs.result import Result, design_file_name
from jaxanneal.exports import schedule
from jaxanneal.problem.units import figure

MOST_FAULTS_SHOWN = 15
MOST_ROWS = 200


def _print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table, rows = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), list(rows)
    for column, heading in enumerate(headings):
        numeric = bool(rows) and not isinstance(rows[0][column], str) or heading in ("utilisation", "gain")
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in rows[:MOST_ROWS]:
        table.add_row(*(Text(figure(cell) if isinstance(cell, float) else str(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 400
    print(f"\n{title}")
    console.print(table)
    if len(rows) > MOST_ROWS:
        print(f"... and {len(rows) - MOST_ROWS} more; --json gives them all.")


def _print_faults(design: Design) -> None:
    faults = design.verdict.faults
    for fault in faults[:MOST_FAULTS_SHOWN]:
        print(f"  - {fault}")
    if len(faults) > MOST_FAULTS_SHOWN:
        print(f"  ... and {len(faults) - MOST_FAULTS_SHOWN} more")


def print_cautions(design: Design) -> None:
    for warning in design.verdict.warnings:
        print(f"Warning: {warning}")
    if design.problem.dim == 2:
        print("A plane truss is taken to be braced out of its plane.")


def print_verdict(design: Design) -> None:
    problem, verdict, label = design.problem, design.verdict, design.problem.units.label
    axes = "xyz"[: problem.dim]
    if verdict.cases:
        forces = [f"{case} ({label('force')})" for case in verdict.cases]
        sizes = [f"length ({label('length')})", f"area ({label('area')})"]
        rows = schedule.member_rows(problem, design._truss, verdict)
        cells = [
            (f"{r.start} to {r.end}", r.length, r.area, *r.forces, f"{r.utilisation:.1%}", r.governing) for r in rows
        ]
        _print_table(
            "Members, with the force in each case (tension positive)",
            ["member", *sizes, *forces, "utilisation", "governed by"],
            cells,
        )
        for case in verdict.cases:
            for title, kind, table in (
                ("Displacements", "length", schedule.displacement_rows),
                ("Reactions", "force", schedule.reaction_rows),
            ):
                nodes = [(row.name, *row.values) for row in table(problem, verdict, case)]
                _print_table(f"{title} in case {case} ({label(kind)})", ["node", *axes], nodes)
        _print_table(
            "Limits", ["limit", "utilisation"], [(name, f"{use:.2%}") for name, use in verdict.utilisation.items()]
        )
        print(f"\nGlobal buckling factor: {_factor(design)}")
        print(f"Lowest frequencies: {', '.join(map(figure, verdict.frequencies)) or 'none'} Hz")
    print_cautions(design)
    summary = f"{problem.units.show(design.mass, 'mass')}, {len(design.nodes)} nodes, {len(design.members)} members"
    print(f"{'FEASIBLE' if verdict.ok else 'NOT FEASIBLE'}: {summary}")
    _print_faults(design)


def _factor(design: Design) -> str:
    factor = design.verdict.buckling_factor
    return f"{factor:.3g}" if np.isfinite(factor) else "never buckles"


def print_result(result: Result) -> None:
    units = result.problem.units
    for advice in result.run.get("advice", ()):
        print(f"Note: {advice}")
    if not result.designs:
        print("No feasible design was found.")
        if result.nearest:
            print(f"The nearest one, saved as {result.folder}/NOT-FEASIBLE.json, has these faults:")
            _print_faults(result.nearest)
        print("Relax the limit that is broken, allow more nodes (--max-nodes), or search for longer (--time-limit).")
        return
    polished, rows = result.best.polish is not None, []
    for rank, design in enumerate(result.designs, 1):
        figures = design.mass / units.size("mass"), len(design.members), len(design.nodes), _factor(design)
        gain = [f"{design.polish.gain:.3%}"] if design.polish else []
        rows.append([f"designs/{design_file_name(rank, design)}", *figures, *gain])
    headings = ["design", f"mass ({units.mass})", "members", "nodes", "buckling factor"] + ["gain"] * polished
    _print_table("Feasible designs, each checked in float64", headings, rows)
    print()
    if result.best.polish:
        print(f"Polish of the best design: {result.best.polish.message}")
    print_cautions(result.best)
    print(f"Best: {units.show(result.best.mass, 'mass')}, in {result.folder}/best.json and best.png")
    print(f"Report: {result.folder}/report.html")
