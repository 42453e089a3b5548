"""The lowest natural frequencies. They are reported whether or not they are limited."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker import spectra
from jaxanneal.checker.limits.interface import Analysis, Limit, Use
from jaxanneal.problem.model import Problem
from jaxanneal.problem.units import figure

REPORTED_MODES = 3


class Frequency(Limit):
    name, area_power = "frequency", 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.limits.frequencies:
            yield f"Natural frequencies of at least {', '.join(map(figure, least))} Hz"

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        found = spectra.frequencies(analysis.structure, len(analysis.problem.limits.frequencies) or REPORTED_MODES)
        return analysis._replace(frequencies=tuple(found.tolist()))

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        least, found = analysis.problem.limits.frequencies, analysis.frequencies
        if least and found:
            uses = np.array(least[: len(found)]) / found
            mode = int(uses.argmax())
            yield Use(self.name, float(uses[mode]), f": mode {mode + 1} is at {found[mode]:.5g} Hz")
