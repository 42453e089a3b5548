"""The user's own constraints."""

from collections.abc import Iterator

from jaxanneal.checker import user_functions
from jaxanneal.checker.limits.interface import Analysis, Limit, Use
from jaxanneal.problem.model import Problem


class UserConstraints(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        return (f"The user's constraint: {name}" for name in problem.constraints)

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        for name, constraint in analysis.problem.constraints.items():
            yield Use(f"constraint {name}", user_functions.highest(constraint, analysis.structure, analysis.cases))
