"""The command line. Imports wait until a command needs them, so that help and input errors come at once."""

import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer import Option

import jaxanneal
from jaxanneal.cli import designs, listings, problems, searches
from jaxanneal.cli.arguments import BAD_INPUT, FEASIBLE, INTERRUPTED
from jaxanneal.errors import InputError, PeerLost, printable
from jaxanneal.runs.interrupts import work_was_abandoned

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in searches, designs, problems, listings:
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    """Prints the version and exits, if that was asked for."""
    if asked:
        print(f"jaxanneal {jaxanneal.__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Designs very light trusses by shape annealing, and verifies them.

    Start with `jaxanneal serve`. Exit status: 0 feasible, 1 not feasible, 2 bad input, 130 interrupted.
    """


def main() -> None:
    """Runs the command line, and turns each expected error into a message and an exit status."""
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {printable(str(message))}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")  # JAX's own, if it is on
    gc.set_threshold(50_000)  # importing and tracing make millions of objects that all survive
    status: Any = FEASIBLE
    try:
        app(prog_name="jaxanneal")
    except SystemExit as exit_:
        status = exit_.code
    except (InputError, PeerLost) as error:
        print(f"Error: {error}", file=sys.stderr)
        status = BAD_INPUT if isinstance(error, InputError) else INTERRUPTED
    if status == INTERRUPTED or work_was_abandoned():
        # A normal exit would wait for an abandoned compilation, or for a process that has died.
        sys.stdout.flush()
        os._exit(status or 0)
    gc.freeze()  # or Python would go through all those objects again as it ends
    sys.exit(status)
