"""Letting a finished run go on for longer: a new search, which starts from its designs and keeps them. No JAX."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import parse_truss
from jaxanneal.runs.settings import Settings, settings_for
from jaxanneal.runs.store.folder import SETUP, damaged, setup_document

if TYPE_CHECKING:
    from jaxanneal.designs.result import Result


class Earlier(NamedTuple):
    """What a run has behind it."""

    searches: int = 0  # that it has finished
    trusses: tuple[Truss, ...] = ()  # their designs, best first


NOTHING_EARLIER = Earlier()


def longer_setup(
    finished: "Result", setup: dict[str, Any], settings: Settings, length: dict[str, Any]
) -> dict[str, Any]:
    """Returns the setup of a further search. Its `length` takes the place of the last one's, and the rest stays."""
    if settings.method == "paper":
        raise InputError(f"{finished.folder}: the paper's method cannot go on; start a new run with more --steps.")
    kept = settings.model_dump(exclude={"effort", "steps", "time_limit"})
    # The problem's own search.steps was for the first search.
    problem = replace(finished.problem, search=finished.problem.search._replace(steps=None))
    further = settings_for(problem, **kept, **length)
    earlier = {
        "searches": earlier_in(setup, finished.problem, Path(finished.folder or "", SETUP)).searches + 1,
        "designs": [design.to_dict() for design in finished.designs],
    }
    return setup_document(finished.problem, further) | {"earlier": earlier}


def earlier_in(setup: dict[str, Any], problem: Problem, source: Path) -> Earlier:
    """Returns what a setup holds of the run's earlier searches."""
    match setup.get("earlier"):
        case None:
            return NOTHING_EARLIER
        case {"searches": int(searches), "designs": [*designs]} if searches > 0 and all(
            isinstance(design, dict) for design in designs
        ):
            trusses = (parse_truss(problem, design, str(source)) for design in designs)
            return Earlier(searches, tuple(replace(truss, stated_mass=None, source="") for truss in trusses))
    raise damaged(source)
