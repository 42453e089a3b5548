"""The most different sections in a design. Sizing from a palette keeps to it, so there is nothing to score."""

from jaxanneal.mechanics.limits.interface import Limit
from jaxanneal.problem.model import Problem


class SectionCount(Limit):
    """Stands for `limits.max_sections`, only so that an impossible one is refused."""

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.max_sections is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        fixed = len(problem.fixed_sizes)
        most = problem.limits.max_sections or 0
        if fixed <= most:
            return None
        return f"limits.max_sections: is {most}, but {fixed} different areas are fixed; make it at least {fixed}"
