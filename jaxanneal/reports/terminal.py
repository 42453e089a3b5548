"""Verdicts and results as text."""

from collections.abc import Sequence

import numpy as np

from jaxanneal.checker.scope import held_nodes_note, nodes_to_hold
from jaxanneal.checker.verdict import Verdict
from jaxanneal.designs.design import Design
from jaxanneal.designs.own_truss import comparison, own_design
from jaxanneal.designs.result import Result, design_file_name
from jaxanneal.errors import and_more
from jaxanneal.exports import schedule
from jaxanneal.exports.captions import fabrication_text, size_text
from jaxanneal.reports.terminal_table import print_table
from jaxanneal.units import ENGINEERING_UNITS, figure, per_cent

MOST_FAULTS_SHOWN = 15
MOST_NODES_NAMED = 40


def print_faults(faults: Sequence[str]) -> None:
    """Prints the first of a design's faults, and how many more there are."""
    for fault in faults[:MOST_FAULTS_SHOWN]:
        print(f"  - {fault}")
    if len(faults) > MOST_FAULTS_SHOWN:
        print(f"  ... and {len(faults) - MOST_FAULTS_SHOWN} more")


def print_cautions(design: Design) -> None:
    """Prints the warnings, and what the verdict takes for granted."""
    for warning in design.verdict.warnings:
        if warning not in design._truss.reading_warnings:  # those were given as the file was read
            print(f"Warning: {warning}")
    if note := held_nodes_note(design.problem, design._truss):
        print(note)
    if summary := fabrication_text(design.problem, design._truss, design.verdict):
        print(summary)
    if design._truss.restraints and design.problem.restraints is not None:
        added = ", ".join(map(design.problem.node_label, design._truss.restraints))
        print(f"It relies on holding these further nodes sideways: {added}.")
    if design.problem.code:
        nodes = list(map(design.problem.node_label, nodes_to_hold(design.problem, design._truss, design.verdict)))
        if nodes:
            more = and_more(len(nodes) - MOST_NODES_NAMED)
            print(f"Its buckling lengths rely on holding these nodes: {', '.join(nodes[:MOST_NODES_NAMED])}{more}.")
        left = "Welds, supports and splices" if design.problem.joints else "The joints"
        print(f"The members were checked to {design.problem.code.standard.name}. {left} are left to the engineer.")


def _per_cent(utilisation: float | None) -> str:
    """Returns a utilisation as a percentage."""
    return "none" if utilisation is None else per_cent(utilisation)


def _print_checks(rows: list[schedule.MemberRow], verdict: Verdict, title: str, force: str) -> None:
    """Prints each member's check to the design code."""
    headings = ["member", "section", "governed by", f"force ({force})", "slenderness", "reduction"]
    headings += [f"resistance ({force})", "clause", "force / resistance"]
    cells: list[tuple[str | float, ...]] = [
        (f"{r.start} to {r.end}", r.section, *r.check[:-1], _per_cent(r.check.utilisation)) for r in rows if r.check
    ]
    if verdict._moments is not None:
        headings.append("with bending")
        cells = [(*line, _per_cent(use)) for line, use in zip(cells, verdict.member_utilisation["resistance"].tolist())]
    print_table(title, headings, cells)


def _print_joints(design: Design) -> None:
    """Prints each welded joint's check, if there are any."""
    problem = design.problem
    label, size = ENGINEERING_UNITS[problem.units.is_customary]["size"]
    cells = [
        (
            problem.node_label(joint["node"]),
            joint["type"],
            ", ".join(f"{gap / size:.3g}" for gap in joint["gaps"]),
            "none" if joint["eccentricity"] is None else f"{joint['eccentricity'] / size:.3g}",
            *(joint[key] or "" for key in ("case", "mode", "clause")),
            _per_cent(joint["utilisation"]),
        )
        for joint in design.verdict.to_dict().get("joints", ())
    ]
    headings = ["node", "type", f"gap ({label})", f"e ({label})", "governed by", "mode", "clause", "utilisation"]
    if cells:
        print_table("Welded joints, in which a negative gap is an overlap", headings, cells)


def print_verdict(design: Design) -> None:
    """Prints all that `jaxanneal check` found: members, displacements, reactions, limits and the verdict."""
    problem = design.problem
    verdict = design.verdict
    label = design.problem.units.label
    axes = "xyz"[: problem.dim]
    if verdict.cases:
        forces = schedule.force_headings(problem, verdict)
        sizes = [f"length ({label('length')})", f"area ({label('area')})"]
        rows = schedule.member_rows(problem, design._truss, verdict)
        cells = [
            (f"{r.start} to {r.end}", r.length, r.area, *r.force_cells, _per_cent(r.utilisation), r.governing)
            for r in rows
        ]
        print_table(
            f"Members, with the force in each {problem.loading.word} (tension positive)",
            ["member", *sizes, *forces, "utilisation", "governed by"],
            cells,
        )
        if problem.code and rows[0].check:
            _print_checks(rows, verdict, f"Members to {problem.code.standard.name}", label("force"))
        _print_joints(design)
        for case in verdict._by_combination:
            for title, kind, table in (
                (
                    "Largest displacements" if case in verdict._envelopes else "Displacements",
                    "length",
                    schedule.displacement_rows,
                ),
                ("Reactions", "force", schedule.reaction_rows),
            ):
                nodes = [(row.name, *row.values) for row in table(problem, verdict, case)]
                print_table(f"{title} in {problem.loading.word} {case} ({label(kind)})", ["node", *axes], nodes)
        print_table(
            "Limits",
            ["limit", "utilisation"],
            [(name, per_cent(utilisation, 2)) for name, utilisation in verdict.utilisation.items()],
        )
        print(f"\nGlobal buckling factor: {_buckling_factor_text(design)}")
        if verdict.frequencies:
            print(f"Lowest frequencies: {', '.join(map(figure, verdict.frequencies))} Hz")
        for at, response in enumerate(verdict.cases.values()):
            if slack := [problem.member_label(design.members[member]) for member in response.slack]:
                print(f"Slack in {problem.case_label(at)}: {', '.join(slack)}")
    print_cautions(design)
    summary = f"{size_text(problem, verdict)}, {len(design.nodes)} nodes, {len(design.members)} members"
    print(f"{'FEASIBLE' if verdict.ok else 'NOT FEASIBLE'}: {summary}")
    print_faults(design.verdict.faults)


def _buckling_factor_text(design: Design) -> str:
    """Returns the least multiple of the loads at which the whole truss buckles."""
    factor = design.verdict.buckling_factor
    return f"{factor:.3g}" if np.isfinite(factor) else "never buckles"


def print_result(result: Result) -> None:
    """Prints the designs that a run found, or else the faults of the nearest one."""
    units = result.problem.units
    for advice in result.run.get("advice", ()):
        print(f"Note: {advice}")
    if not result.designs:
        print("No feasible design was found.")
        if result.nearest:
            print(f"The nearest one, saved as {result.folder}/NOT-FEASIBLE.json, has these faults:")
            print_faults(result.nearest.verdict.faults)
        if result._remedy:
            print(result._remedy)
        return
    rows = []
    for rank, design in enumerate(result.designs, 1):
        figures = (
            design.mass / units.size("mass"),
            len(design.members),
            len(design.nodes),
            _buckling_factor_text(design),
        )
        gain = [f"{design.polish.gain:.3%}"] if design.polish else []
        cost = [] if design.verdict.cost is None else [design.verdict.cost]
        rows.append([f"designs/{design_file_name(rank, design)}", *cost, *figures, *gain])
    headings = [
        "design",
        *["cost"] * (result.best.verdict.cost is not None),
        f"mass ({units.mass})",
        "members",
        "nodes",
        "buckling factor",
    ]
    if result.best.polish:
        headings.append("gain")
    print_table("Feasible designs, each checked in float64", headings, rows)
    print()
    if result.best.polish:
        print(f"Polish of the best design: {result.best.polish.message}")
    print_cautions(result.best)
    if own := own_design(result.problem):
        print(comparison(own, result.best))
    print(f"Best: {size_text(result.problem, result.best.verdict)}, in {result.folder}/best.json and best.png")
    print(f"Report: {result.folder}/report.html")
