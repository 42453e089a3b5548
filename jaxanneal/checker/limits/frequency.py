"""The lowest natural frequencies. They are reported whether or not they are limited."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker import eigenproblems
from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Utilisation
from jaxanneal.problem.model import Problem
from jaxanneal.units import figure

REPORTED_MODES = 3


class Frequency(Limit):
    """Each of the lowest modes must be above its own frequency."""

    name = "frequency"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.limits.frequencies:
            yield f"Natural frequencies of at least {', '.join(map(figure, least))} Hz"

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        if analysis.problem.has_rods:  # they slacken and tighten as it vibrates
            return analysis
        found = eigenproblems.frequencies(
            analysis.structure, len(analysis.problem.limits.frequencies) or REPORTED_MODES
        )
        return analysis._replace(frequencies=tuple(found.tolist()))

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        least = analysis.problem.limits.frequencies
        found = analysis.frequencies
        if least and found:
            mode = _worst_mode(analysis)
            yield Utilisation(
                self.name, float(np.divide(least[mode], found[mode])), f": mode {mode + 1} is at {found[mode]:.5g} Hz"
            )

    def stiffness_shares(self, analysis: Analysis) -> PerMember:
        """Returns each member's share of the strain energy in the worst mode, less its share of the moving mass."""
        structure = analysis.structure
        square = (2 * np.pi * analysis.frequencies[_worst_mode(analysis)]) ** 2
        mass = eigenproblems.mass_matrix(structure)
        motion = eigenproblems.mode(structure, -square * mass)
        first, second = structure.at_nodes(motion)[structure.truss.members.T]
        moving = structure.masses * (first**2 + first * second + second**2).sum(1) / 3
        return structure.work_shares(motion) - moving / (motion @ mass @ motion)


def _worst_mode(analysis: Analysis) -> int:
    """Returns the mode that is lowest beside its limit."""
    found = analysis.frequencies
    return int(np.argmax(np.array(analysis.problem.limits.frequencies[: len(found)]) / found))
