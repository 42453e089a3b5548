"""The commands that make a problem, or draw one."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from jaxanneal.cli.arguments import Parameters, ProblemFile, require_new
from jaxanneal.errors import InputError, printable
from jaxanneal.reading.parameters.flags import set_values

app = typer.Typer()


@app.command()
def show(
    problem: ProblemFile,
    out: Annotated[Path, Option(metavar="FILE", help="The picture: .png or .svg.")],
    parameters: Parameters = None,
) -> None:
    """Draw a problem before any search: its supports, its room, and every load case."""
    from jaxanneal.files import require_spared, write_file
    from jaxanneal.reading.problem_file import load_unfinished
    from jaxanneal.runs.store.inputs import as_problem, run_of

    values = set_values(parameters)
    loaded = as_problem(problem, values) if run_of(problem) else load_unfinished(problem, values)
    require_spared(out, loaded.files)
    if out.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{out}: the suffix chooses the format; use .png or .svg")
    from jaxanneal.exports.pictures.pages import problem_page

    write_file(out, problem_page(loaded, out.suffix.lower()[1:]))
    print(f"Wrote {out}")


@app.command("import")
def import_model(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="A DXF drawing of the centre lines, tables of nodes and members (CSV or .xlsx), or a SAF model.",
        ),
    ],
    out: Annotated[Path, Option(metavar="PROBLEM", help="The new problem file, in TOML.")],
    layer: Annotated[list[str] | None, Option(metavar="NAME", help="Take only this layer; may be repeated.")] = None,
    unit: Annotated[str | None, Option(help="The length unit of a drawing, or of tables that state none.")] = None,
    tolerance: Annotated[
        float | None, Option(metavar="LENGTH", help="Ends nearer than this are one node. In the drawing's unit.")
    ] = None,
    all_lines: Annotated[
        bool, Option("--all-lines", help="Also take lines that look like construction lines.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace PROBLEM if it exists.")] = False,
) -> None:
    """Turn a drawing, tables or an analysis program's model into a problem file to complete."""
    from jaxanneal.files import require_spared, write_file

    require_spared(out, files)
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: the problem is written as TOML; end the name in .toml.")
    require_new(out, overwrite)
    from jaxanneal.reading.imports import imported

    draft = imported(files, layer or [], unit, tolerance, all_lines)
    write_file(out, draft.text())
    next_step = "Complete it, then look" if draft.lacking else "Look"
    print(*map(printable, draft.notes), f"Wrote {out}. {next_step} at it with `jaxanneal show`.", sep="\n")


@app.command()
def serve(
    problem: Annotated[Path | None, Argument(metavar="[PROBLEM]", help="A problem file to begin with.")] = None,
    port: Annotated[int | None, Option(min=0, max=65535, help="0 takes any free one (8642, if that is free).")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw a job on a local page, watch it anneal, and take a design away."""
    from jaxanneal.page import server

    server.serve(problem, port, not no_browser)
