"""Very light, verified trusses by shape annealing in JAX.

The names below are the whole public interface. They load on first use, so importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxanneal.version import __version__

if TYPE_CHECKING:
    from jaxanneal.api import anneal, check, load_design, polish, resize, resume, study
    from jaxanneal.checker.verdict import Verdict
    from jaxanneal.designs.design import Design
    from jaxanneal.designs.result import NoFeasibleDesign, Result
    from jaxanneal.designs.snapshot import Snapshot
    from jaxanneal.errors import InputError, Interrupted, RunWarning
    from jaxanneal.problem.model import Problem
    from jaxanneal.problem.objective import AnalysedTruss
    from jaxanneal.reading.problem_file import load
    from jaxanneal.studies.outcomes import Study

__all__ = [
    "AnalysedTruss",
    "Design",
    "InputError",
    "Interrupted",
    "NoFeasibleDesign",
    "Problem",
    "Result",
    "RunWarning",
    "Snapshot",
    "Study",
    "Verdict",
    "__version__",
    "anneal",
    "check",
    "load",
    "load_design",
    "polish",
    "resize",
    "resume",
    "study",
]
_HOMES = (
    *("errors", "problem.objective", "problem.model", "reading.problem_file", "api"),
    *("checker.verdict", "designs.design", "designs.result", "designs.snapshot", "studies.outcomes"),
)


def __getattr__(name: str) -> Any:
    """Imports a public name from the first of its possible homes that has it."""
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := importlib.import_module(f"jaxanneal.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'jaxanneal' has no attribute {name!r}")


def __dir__() -> list[str]:
    """Returns the public names."""
    return __all__
