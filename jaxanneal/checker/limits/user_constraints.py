"""The user's own constraints."""

from collections.abc import Iterator

from jaxanneal.checker import user_functions
from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation
from jaxanneal.problem.model import Problem


class UserConstraints(Limit):
    """No utilisation that the user's functions return may be over 1."""

    def checked(self, problem: Problem) -> Iterator[str]:
        return (f"The user's constraint: {name}" for name in problem.constraints)

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        for name, constraint in analysis.problem.constraints.items():
            yield Utilisation(
                f"constraint {name}", user_functions.highest(constraint, analysis.structure, analysis.cases)
            )
