"""The rule for stability out of the plane: the frame must stand with stiffnesses that allow for imperfections.

It follows the stiffness reduction method, and is no clause of a standard. A strut's stiffness falls until, pinned, it
would buckle at just its resistance, so a lone column gets exactly its code's resistance.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.lateral.frame import Beams, LateralFrame, Motion, PerMember
from jaxanneal.checker.lateral.restraints import node_restraints
from jaxanneal.checker.sections import buckling_lengths, oriented_sections
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.calculation import BeamColumn, Strut

SPRING_SHARE = 0.5  # of a restraint's stiffness that counts
BRACE_SHARE = 0.5  # the most that a brace keeps in a truss with chords, since the chord's face gives under it
SHEAR_MODULUS = 1 / 2.6  # over Young's modulus
PRECISION = 1e-5
BRACING_FORCE = 0.01  # of the compression that a restraint steadies, as in EN 1993-1-1, 5.3.3 and AISC's Appendix 6


class LateralBuckling(NamedTuple):
    """The least multiple of any combination for strength at which the frame buckles."""

    factor: float
    case: int


class GeneralMethod(NamedTuple):
    """The estimate of EN 1993-1-1, 6.3.4, in one combination."""

    case: int
    ultimate_factor: float  # on the loads, at which the first strut fails in the plane
    elastic_factor: float
    slenderness: float
    reduction: float
    utilisation: float


class LateralModel:
    """One analysed truss out of its plane. Its forces must be free of noise, and its members' outlines known."""

    def __init__(self, problem: Problem, truss: Truss, forces: Float[np.ndarray, "case member"]) -> None:
        self.problem = problem
        self.truss = truss
        self.forces = forces
        self.cases = np.flatnonzero(problem.loading.for_strength).tolist()
        self.restraints = node_restraints(problem, truss)
        self.moduli = problem.of_material("youngs_modulus", truss.given_pairs)
        rods = problem.are_rods(truss.given_pairs)
        self.sections = [None if is_rod else tube for tube, is_rod in zip(oriented_sections(problem, truss), rods)]
        self.bending = self.moduli * [tube.lateral_inertia if tube else 0 for tube in self.sections]
        self.torsion = (
            SHEAR_MODULUS * self.moduli * [tube.profile.torsion_constant if tube else 0 for tube in self.sections]
        )

    @cached_property
    def frame(self) -> LateralFrame:
        """Returns the frame that is checked, whose springs count in part."""
        lateral, twist, _ = self.restraints
        return LateralFrame(
            self.truss, self.restraints._replace(lateral=SPRING_SHARE * lateral, twist=SPRING_SHARE * twist)
        )

    def _strut(self, tube: OrientedSection, length: float) -> Strut:
        """Returns a member as the code's formulas see it, for buckling out of the plane."""
        modulus = self.problem.material.youngs_modulus
        return Strut(tube.area, tube.lateral_inertia, tube.profile, tube.curve, tube.strength, modulus, length)

    def stiffness_shares(self, case: int) -> PerMember:
        """Returns the share of its stiffness that each member keeps in one combination."""
        shares = np.ones(len(self.sections))
        if code := self.problem.code:
            for member, (tube, force) in enumerate(zip(self.sections, self.forces[case].tolist())):
                if tube and tube.strength and force < 0:
                    strut = self._strut(tube, self.truss.lengths[member])
                    shares[member] = code.standard.stiffness_share(code.factors, strut, -force)
        return np.minimum(shares, np.where(self.truss.is_brace, BRACE_SHARE, 1)) if self.problem.chords else shares

    def beams(self, case: int) -> Beams:
        """Returns the members as they are checked. Without a code they stay whole, and the loads are factored."""
        shares = self.stiffness_shares(case)
        factor = 1.0 if self.problem.code else self.problem.limits.buckling_factor
        return Beams(shares * self.bending, shares * self.torsion, factor * self.forces[case])

    def buckling(self, precision: float = PRECISION) -> LateralBuckling:
        """Returns the governing combination and its factor, which must be at least 1."""
        worst = LateralBuckling(math.inf, self.cases[0])
        for case in self.cases:
            worst = min(
                worst, LateralBuckling(self.frame.buckling_factor(self.beams(case), precision, worst.factor), case)
            )
        return worst

    def mode(self, buckling: LateralBuckling) -> Motion:
        """Returns how the nodes move as the frame buckles."""
        return self.frame.mode(self.beams(buckling.case), buckling.factor)

    def moves_most(self, buckling: LateralBuckling) -> int:
        """Returns the member that buckles between its ends, or else that goes furthest out of the plane."""
        fixed_ends = self.frame.fixed_end_factors(self.beams(buckling.case))
        if fixed_ends.min() <= buckling.factor * 1.01:
            return int(fixed_ends.argmin())
        return int(np.abs(self.frame.deflections(self.mode(buckling), 5)).sum(1).argmax())

    @cached_property
    def elastic_factors(self) -> dict[int, float]:
        """Returns each combination's buckling factor with every member and spring at its full stiffness."""
        frame = LateralFrame(self.truss, self.restraints)
        return {
            case: frame.buckling_factor(Beams(self.bending, self.torsion, self.forces[case]), PRECISION)
            for case in self.cases
        }

    def general_method(self, moments: Float[np.ndarray, "case member"]) -> GeneralMethod | None:
        """Returns the worst combination by the general method, or None without a code or without a strut."""
        results = [result for case in self.cases if (result := self._general_method(case, moments[case]))]
        return max(results, key=lambda result: result.utilisation, default=None)

    def _general_method(self, case: int, moments: PerMember) -> GeneralMethod | None:
        """Applies the general method to one combination, with the column curve of the strut that fails first."""
        code = self.problem.code
        if not code or self.elastic_factors[case] == math.inf:
            return None
        modulus = self.problem.material.youngs_modulus
        unfactored = dict.fromkeys(code.factors, 1.0)
        lengths = buckling_lengths(self.problem, self.truss)
        uses = []
        for tube, force, moment, length in zip(self.sections, self.forces[case].tolist(), moments.tolist(), lengths):
            if tube and tube.strength and force < 0:
                held = tube._replace(lateral_inertia=1e6 * tube.in_plane_inertia)
                member = BeamColumn(held, modulus, length, force, moment)
                uses.append((code.standard.interaction(unfactored, member).utilisation, tube))
        use, tube = max(uses, key=lambda pair: pair[0], default=(math.inf, None))
        if not tube or use == math.inf:
            return None
        slenderness = math.sqrt(1 / (use * self.elastic_factors[case]))
        length = math.pi * slenderness * math.sqrt(modulus * tube.lateral_inertia / (tube.area * tube.strength))
        resistance = code.standard.capacity(code.factors, self._strut(tube, length)).compression
        utilisation = use * tube.area * tube.strength / resistance.force
        return GeneralMethod(case, 1 / use, self.elastic_factors[case], slenderness, resistance.reduction, utilisation)

    def bracing_forces(self) -> tuple[Float[np.ndarray, " node"], Float[np.ndarray, " node"]]:
        """Returns the force and the twisting moment that a restraint at each node should be able to bear.

        It steadies the struts at its own node, and through its braces those at any neighbour that is not held itself.
        """
        truss = self.truss
        at_nodes = np.zeros(len(truss.nodes))
        np.maximum.at(at_nodes, truss.members, -self.forces[self.cases].min(0, initial=0)[:, None])
        forces = at_nodes.copy()
        moments = np.zeros(len(truss.nodes))
        for near, far in (*truss.members[truss.is_brace], *truss.members[truss.is_brace, ::-1]):
            if not self.restraints.lateral[far]:
                axis, ray = self.restraints.axes[near], truss.nodes[far] - truss.nodes[near]
                forces[near] = max(forces[near], at_nodes[far])
                moments[near] = max(moments[near], at_nodes[far] * abs(axis[0] * ray[1] - axis[1] * ray[0]))
        return BRACING_FORCE * forces, BRACING_FORCE * moments
