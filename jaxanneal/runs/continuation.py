"""A search that starts from designs, and keeps them: the user's own, or those of a finished run. No JAX."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.problem.bounds import node_capacity
from jaxanneal.problem.model import MAX_SEARCH_NODES, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import parse_truss
from jaxanneal.reading.layouts import layout_document
from jaxanneal.reading.problem_file import with_max_nodes
from jaxanneal.runs.settings import Settings, settings_for, size_mistakes
from jaxanneal.runs.store.folder import SETUP, damaged, setup_document

if TYPE_CHECKING:
    from jaxanneal.designs.result import Result


class Earlier(NamedTuple):
    """What a run has behind it."""

    searches: int = 0  # that it has finished
    trusses: tuple[Truss, ...] = ()  # their designs, best first; or with no search, the design that it starts from


NOTHING_EARLIER = Earlier()


def with_room_for(problem: Problem, start: Truss | None) -> Problem:
    """Returns the problem with room for a design's nodes, unless it states a limit of its own."""
    may_add = {"topology", "shape"} <= problem.search.vary and not problem.limits.max_nodes
    if start and may_add and node_capacity(problem) < len(start.nodes) <= MAX_SEARCH_NODES:
        return with_max_nodes(problem, len(start.nodes))
    return problem


def first_setup(problem: Problem, settings: Settings, start: Truss | None = None) -> dict[str, Any]:
    """Returns the setup of a new run, which may start from a design."""
    setup = setup_document(problem, settings)
    if start is None:
        return setup
    mistakes = size_mistakes(problem, len(start.nodes), len(start.members))
    if settings.method == "paper":
        mistakes.append("the paper's method makes its own start; use the default method")
    if mistakes:
        raise InputError.listing("the design to start from", mistakes)
    return setup | {"earlier": {"searches": 0, "designs": [layout_document(problem, start)]}}


def with_start_resized(problem: Problem, earlier: Earlier) -> Earlier:
    """Puts the design that a run starts from in its best sections, if it fails as it is."""
    from jaxanneal.checker.verdict import check_truss

    if earlier.searches or not earlier.trusses or check_truss(problem, earlier.trusses[0], reach=1).ok:
        return earlier
    from jaxanneal.resizing.sections import resized

    return earlier._replace(trusses=(resized(problem, earlier.trusses[0]).truss,))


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
        case {"searches": int(searches), "designs": [*designs]} if searches >= (0 if designs else 1) and all(
            isinstance(design, dict) for design in designs
        ):
            trusses = (parse_truss(problem, design, str(source)) for design in designs)
            return Earlier(searches, tuple(replace(truss, stated_mass=None, source="") for truss in trusses))
    raise damaged(source)
