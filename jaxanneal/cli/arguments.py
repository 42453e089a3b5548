"""What the commands share: exit statuses, arguments, and care for the user's files."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxanneal.errors import InputError

FEASIBLE = 0
NOT_FEASIBLE = 1
BAD_INPUT = 2
INTERRUPTED = 130

ProblemFile = Annotated[Path, Argument(metavar="PROBLEM", help="The problem file, in TOML or JSON.")]
ProblemOrRun = Annotated[
    Path,
    Argument(metavar="PROBLEM", help="The problem file; or a run's folder or a design in it, which stand for both."),
]
DesignFile = Annotated[
    Path | None,
    Argument(metavar="[DESIGN]", help="A design file, such as a run's best.json. Default: the problem's own members."),
]
Parameters = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Another value for a parameter; may be repeated.")
]


def require_new(problem: Path, overwrite: bool) -> None:
    """Refuses to write over a problem file unasked, since people edit those by hand."""
    if os.path.lexists(problem) and not overwrite:
        raise InputError(f"{problem}: exists, and may hold your own work; choose another name, or add --overwrite.")
