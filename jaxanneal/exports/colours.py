"""How every picture colours the members: by force, by section or by utilisation."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxanneal.checker.statics import CaseResult
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.cutting_list import named_sections
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.units import ENGINEERING_UNITS

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
TENSION = "#0072B2"
COMPRESSION = "#D55E00"
EITHER = "#CC79A7"
MOVING = "#009E73"  # of a moving load's arrows
IDLE = "#9AA0A6"
UNCHECKED = "#6E7B8B"  # of a truss whose forces are not known, on a light or a dark ground
# Mostly from Paul Tol's muted palette. None is like those two, so that a section is not taken for a force.
SECTIONS: tuple[str, ...] = ("#000000", "#117733", "#AA4499", "#C9B037", "#44AA99", "#882255", "#88CCEE")
SECTIONS += ("#332288", "#CC6677", "#999933", "#8C6D46", "#8A929C")
# These darken as the figure grows, and so read in grey too.
RAMP = ("#B8CFE0", "#6BAED6", "#2B8C9E", "#28548A", "#1B1B3A")
OVER = "#B00020"
UTILISATION_BANDS = {
    "under 25%": 0.25,
    "25 to 50%": 0.5,
    "50 to 75%": 0.75,
    "75 to 90%": 0.9,
    "90 to 100%": 1 + TOLERANCE,
}
NO_FORCE = 1e-6


class Colouring(NamedTuple):
    """A colour for each member, with the key that explains them."""

    key: list[tuple[str, str]]  # colour and meaning
    classes: Int[np.ndarray, " member"]  # each member's entry

    @property
    def colours(self) -> list[str]:
        """Returns each member's colour."""
        return [self.key[entry][0] for entry in self.classes]

    @property
    def used(self) -> list[tuple[str, str]]:
        """Returns those entries of the key that some member has."""
        return [self.key[entry] for entry in np.unique(self.classes)]


def by_force(results: Collection[CaseResult]) -> Colouring:
    """Colours the members by the sense of their force in one case, or in all placings of its moving loads."""
    tension, compression, either, idle, slack = range(5)  # the entries of the key
    forces = np.array([result.forces for result in results])
    pulled, pressed = ((sign * forces > NO_FORCE * np.abs(forces).max()).any(0) for sign in (1, -1))
    classes = np.select([pulled & pressed, pulled, pressed], [either, tension, compression], idle)
    classes[list(set.intersection(*(set(result.slack) for result in results)))] = slack
    key = [(TENSION, "tension"), (COMPRESSION, "compression"), (EITHER, "either, as the load moves")]
    return Colouring([*key, (IDLE, "no force"), ("#CFD4D9", "slack")], classes)


def by_section(problem: Problem, truss: Truss) -> Colouring:
    """Colours the members by section, heaviest first. Too many to tell apart go in bands of area."""
    label, size = ENGINEERING_UNITS[problem.units.is_customary]["area"]

    def area(value: float) -> str:
        return np.format_float_positional(value / size, 3, fractional=False, trim="-")

    names = [section.name for section in named_sections(problem, truss)]
    distinct = list(dict.fromkeys(names[member] for member in np.argsort(-truss.areas, kind="stable")))
    if len(distinct) <= len(SECTIONS):
        return Colouring(list(zip(SECTIONS, distinct)), np.array(list(map(distinct.index, names))))
    edges = np.geomspace(truss.areas.max(), truss.areas.min(), len(RAMP) + 1)[1:-1]
    classes = np.searchsorted(-edges, -truss.areas)
    bands = [truss.areas[classes == band] for band in range(len(RAMP))]
    spans = [dict.fromkeys([area(band.min()), area(band.max())]) if band.size else {} for band in bands]
    return Colouring([(colour, f"{' to '.join(span)} {label}") for colour, span in zip(RAMP[::-1], spans)], classes)


def by_utilisation(verdict: Verdict) -> Colouring:
    """Colours the members by their utilisation."""
    utilisations = [utilisation for _, utilisation in verdict._governing]
    return Colouring(
        [*zip(RAMP, UTILISATION_BANDS), (OVER, "over 100%")],
        np.searchsorted(list(UTILISATION_BANDS.values()), utilisations),
    )
