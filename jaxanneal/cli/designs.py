"""The commands that take a design: to check it, to improve it, or to write it for another program."""

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import jaxanneal
from jaxanneal.cli.arguments import FEASIBLE, NOT_FEASIBLE, DesignFile, Parameters, ProblemOrRun, require_new
from jaxanneal.errors import InputError, printable
from jaxanneal.reading.parameters.flags import set_values

if TYPE_CHECKING:
    from jaxanneal.designs.design import Design
    from jaxanneal.problem.model import Problem

app = typer.Typer()
NewDesign = Annotated[Path, Option(metavar="FILE", help="The new design file.")]


def _load_sparing(
    problem: Path, design: Path | None, parameters: list[str] | None, out: Path | None
) -> tuple["Problem", Any]:
    """Loads a problem and finds its design's file, and refuses an output path that is one of the inputs."""
    from jaxanneal.files import require_spared
    from jaxanneal.runs.store.inputs import problem_and_design

    loaded, found = problem_and_design(problem, design, set_values(parameters))
    if out:
        require_spared(out, [*loaded.files, *([found] if isinstance(found, Path) else [])])
    return loaded, found


def _checked(problem: Path, design: Path | None, parameters: list[str] | None, out: Path | None = None) -> "Design":
    """Checks a design, and shows the progress if that takes a while."""
    from jaxanneal.runs.store.inputs import read_design

    loaded, found = _load_sparing(problem, design, parameters, out)
    truss = read_design(loaded, found)
    from jaxanneal.checker.verdict import check_truss
    from jaxanneal.designs.design import Design
    from jaxanneal.reports.progress_bar import CheckProgress

    return Design(loaded, truss, check_truss(loaded, truss, on_case=CheckProgress()))


@app.command()
def check(
    problem: ProblemOrRun,
    design: DesignFile = None,
    parameters: Parameters = None,
    as_json: Annotated[bool, Option("--json", help="Print the analysis as JSON, in SI units.")] = False,
) -> None:
    """Analyse a design in float64 and judge it against every limit."""
    checked = _checked(problem, design, parameters)
    if as_json:
        print(json.dumps(checked.verdict.to_dict()))
    else:
        from jaxanneal.reports.terminal import print_verdict

        print_verdict(checked)
    raise typer.Exit(FEASIBLE if checked.verdict.ok else NOT_FEASIBLE)


@app.command()
def resize(
    problem: ProblemOrRun,
    out: NewDesign,
    design: DesignFile = None,
    grid: Annotated[
        str | None, Option(metavar="LENGTH", help='First round the added nodes to this grid, such as "10 mm".')
    ] = None,
    parameters: Parameters = None,
) -> None:
    """Find the best sections for a design's layout, also after the problem has changed."""
    from jaxanneal.api import grid_spacing

    loaded, found = _load_sparing(problem, design, parameters, out)
    _require_design_name(out)
    spacing = None if grid is None else grid_spacing(loaded, grid, loaded.units)
    _save_if_feasible(jaxanneal.resize(loaded, found, grid=spacing), out)


@app.command()
def polish(problem: ProblemOrRun, out: NewDesign, design: DesignFile = None, parameters: Parameters = None) -> None:
    """Improve a design's node positions and areas by gradients."""
    loaded, found = _load_sparing(problem, design, parameters, out)
    _require_design_name(out)
    polished = jaxanneal.polish(loaded, found)
    print(f"Polish: {polished.polish.message if polished.polish else ''}")
    _save_if_feasible(polished, out)


def _require_design_name(out: Path) -> None:
    """Refuses a name that is none for a design file."""
    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: a design file's name ends in .json; `jaxanneal export` writes other formats.")


def _save_if_feasible(design: "Design", out: Path) -> None:
    """Writes a design and says so, or else says why it is not feasible and exits."""
    from jaxanneal.reports.terminal import print_cautions, print_faults

    if not design.verdict.ok:
        print(f"NOT FEASIBLE, so nothing was written: {printable(design.verdict.faults[0])}")
        print_faults(design.verdict.faults[1:])
        print("`jaxanneal run --from` may also move the nodes and change the members.")
        raise typer.Exit(NOT_FEASIBLE)
    design.save(out)
    print_cautions(design)
    problem = design.problem
    cost = f", {problem.prices.show(design.verdict.cost)}" if problem.prices and design.verdict.cost else ""
    print(f"Wrote {out}: {problem.units.show(design.mass, 'mass')}{cost}")


@app.command()
def export(
    problem: ProblemOrRun,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="By suffix: .dxf, .csv, .svg, .png, .py (OpenSeesPy), .xlsx (SAF), .html (calculation sheet), "
            ".toml (the problem, with this design as its own members).",
        ),
    ],
    design: DesignFile = None,
    cutting_list: Annotated[
        bool, Option("--cutting-list", help="In a .csv: the pieces by section, in place of the member schedule.")
    ] = False,
    parameters: Parameters = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a .toml that exists.")] = False,
) -> None:
    """Write a design for CAD, a spreadsheet, a checker, an analysis program or the next problem."""
    if cutting_list and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: --cutting-list writes a table; end the name in .csv.")
    checked = _checked(problem, design, parameters, out)
    if out.suffix.lower() == ".toml":
        require_new(out, overwrite)
    if cutting_list:
        from jaxanneal.exports.formats import cutting_schedule
        from jaxanneal.files import write_file

        write_file(out, cutting_schedule(checked.problem, checked._truss, checked.verdict))
    else:
        checked.save(out)
    print(f"Wrote {out}")
    if not checked.verdict.ok:
        warnings.warn(f"this design is NOT FEASIBLE: {checked.verdict.faults[0]}", stacklevel=1)
