"""How much of one joint a combination uses.

The braces' forces are taken normal to the chord. The lesser of all pushes and all pulls is balanced, and passes through
a K joint between every push and every pull. What is left of each brace acts alone, and those rests add up.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxanneal.checker.welded.geometry import lies_on_top
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.joint_check import Brace, BracePair, FailureMode, JointFormulas

ROUNDING = 1e-12


class JointForces(NamedTuple):
    """What acts on a joint in one combination. Tension is positive."""

    case: int
    braces: tuple[float, ...]
    chord: tuple[float, float]  # on either side; zero beyond the chord's end
    moment: float  # in the chord, from the loads that lie on it


class Share(NamedTuple):
    """One force against its weakest mode."""

    brace: int | None  # its place in the joint, or None for the chord in a gap
    force: float  # its size, along that member
    mode: FailureMode
    partner: int | None = None  # the brace that balances it, or None if it acts alone

    @property
    def utilisation(self) -> float:
        """Returns the force over the resistance."""
        return self.force / self.mode.force if self.mode.force > 0 else float("inf")


class JointUse(NamedTuple):
    """Shares that add up to one utilisation of a joint."""

    forces: JointForces
    stress_ratio: float  # of the chord
    shares: tuple[Share, ...]

    @property
    def utilisation(self) -> float:
        """Returns the sum of the shares."""
        return sum(share.utilisation for share in self.shares)

    @property
    def governing(self) -> FailureMode | None:
        """Returns the mode of the greatest share, or None if the braces carry nothing."""
        return max(self.shares, key=lambda share: share.utilisation).mode if self.shares else None


def _weakest(modes: list[FailureMode]) -> FailureMode:
    """Returns the mode with the least resistance."""
    return min(modes, key=lambda mode: mode.force)


def joint_uses(
    formulas: JointFormulas,
    chord: OrientedSection,
    braces: Sequence[Brace],
    gaps: Mapping[frozenset[int], float],
    forces: JointForces,
) -> Iterator[JointUse]:
    """Yields each sum that must not exceed 1. `gaps` has an entry for every two braces."""
    stresses = [forces.moment / chord.elastic_modulus - force / chord.area for force in forces.chord]
    # A round chord's formulas were fitted to the side that is less compressed, and a rectangular one's to the other.
    n = formulas.stress_ratio(chord, min(stresses) if chord.is_round else max(stresses))
    normal = [force * brace.sine for force, brace in zip(forces.braces, braces)]
    pulls = sum(part for part in normal if part > 0)
    pushes = -sum(part for part in normal if part < 0)
    balanced = min(pulls, pushes)

    rests = {}
    for at, part in enumerate(normal):
        unbalanced = 1 - balanced / (pulls if part > 0 else pushes) if part else 0
        if unbalanced > ROUNDING:
            rests[at] = Share(at, unbalanced * abs(forces.braces[at]), _weakest(formulas.alone(chord, braces[at], n)))
    yield JointUse(forces, n, tuple(rests.values()))

    for own, other in itertools.permutations(range(len(braces)), 2):
        if normal[own] * normal[other] >= 0:
            continue
        struts = braces if len(braces) > 2 else [braces[own if normal[own] < 0 else other]]
        first, second = sorted((own, other))
        pair = BracePair(
            braces[own],
            braces[other],
            gap=gaps[frozenset((own, other))],
            is_on_top=lies_on_top(braces[first], braces[second]) == (own == first),
            strut_width=sum(brace.section.width for brace in struts) / len(struts),
        )
        share = Share(own, balanced / braces[own].sine, _weakest(formulas.paired(chord, pair, n)), other)
        yield JointUse(forces, n, (share, *(rests.values() if own in rests else ())))
        if own < other and pair.gap > 0 and not chord.is_round:
            mode = formulas.chord_in_gap(chord, pair, max(pulls, pushes))
            yield JointUse(forces, n, (Share(None, max(map(abs, forces.chord)), mode),))
