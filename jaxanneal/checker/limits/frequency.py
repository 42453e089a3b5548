"""The lowest natural frequencies. They are reported whether or not they are limited."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker import spectra
from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Use
from jaxanneal.problem.model import Problem
from jaxanneal.problem.units import figure

REPORTED_MODES = 3


class Frequency(Limit):
    name = "frequency"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.limits.frequencies:
            yield f"Natural frequencies of at least {', '.join(map(figure, least))} Hz"

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        if analysis.problem.has_rods:  # they slacken and tighten as it vibrates
            return analysis
        found = spectra.frequencies(analysis.structure, len(analysis.problem.limits.frequencies) or REPORTED_MODES)
        return analysis._replace(frequencies=tuple(found.tolist()))

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        least = analysis.problem.limits.frequencies
        found = analysis.frequencies
        if least and found:
            mode = _worst_mode(analysis)
            yield Use(
                self.name, float(np.divide(least[mode], found[mode])), f": mode {mode + 1} is at {found[mode]:.5g} Hz"
            )

    def leverage(self, analysis: Analysis) -> PerMember:
        """Less the member's share of the moving mass."""
        structure = analysis.structure
        square = (2 * np.pi * analysis.frequencies[_worst_mode(analysis)]) ** 2
        mass = spectra.mass_matrix(structure)
        motion = spectra.mode(structure, -square * mass)
        first, second = structure.at_nodes(motion)[structure.truss.members.T]
        moving = structure.masses * (first**2 + first * second + second**2).sum(1) / 3
        return structure.work_shares(motion) - moving / (motion @ mass @ motion)


def _worst_mode(analysis: Analysis) -> int:
    found = analysis.frequencies
    return int(np.argmax(np.array(analysis.problem.limits.frequencies[: len(found)]) / found))
