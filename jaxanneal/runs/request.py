"""A new run as the user asks for it, from the command line or from Python. No JAX."""

from typing import Any, NamedTuple

from jaxanneal.problem.model import Problem
from jaxanneal.reading.problem_file import with_max_nodes
from jaxanneal.runs.continuation import first_setup, with_room_for
from jaxanneal.runs.settings import Settings, settings_for
from jaxanneal.runs.store.inputs import DesignLike, read_layout, with_design_file


class Request(NamedTuple):
    """All that a new run is begun with."""

    problem: Problem
    settings: Settings
    setup: dict[str, Any]  # the content of setup.json

    @classmethod
    def of(cls, problem: Problem, start: DesignLike = None, max_nodes: int | None = None, **choices: Any) -> "Request":
        """Returns the request for these options, and a design to start from. Raises InputError for bad ones."""
        problem = problem if max_nodes is None else with_max_nodes(problem, max_nodes)
        truss = None if start is None else read_layout(problem, start)
        problem = with_design_file(with_room_for(problem, truss), start)
        settings = settings_for(problem, **choices)
        return cls(problem, settings, first_setup(problem, settings, truss))
