"""Stability of a plane truss out of its plane. `checker/lateral/` has the rule and the frame."""

from collections.abc import Iterator

from jaxanneal.checker.lateral.stability import PRECISION, LateralModel
from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, SizedTruss, Utilisation
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.errors import counted
from jaxanneal.problem.model import Problem

QUICK_PRECISION = 2e-3  # where only the verdict matters


def _model(analysis: Analysis) -> LateralModel:
    """Returns the analysed truss out of its plane."""
    return LateralModel(analysis.problem, analysis.truss, without_noise(analysis.forces))


class LateralStability(Limit):
    """Held only at its supports and its restraints, the truss must stand in every combination for strength."""

    name = "lateral stability"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.restraints is None or not problem.loading.for_strength.any():
            return
        most = problem.limits.max_restraints
        added = f", with up to {counted(most, 'further restraint')}" if most else ""
        rule = "with reduced stiffnesses" if problem.code else f"by a factor of {problem.limits.buckling_factor:g}"
        yield f"Stability out of the plane, as a rigid frame {rule}, on its supports and restraints{added}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.restraints is not None:
            yield "The restraints themselves, with what anchors them; and loads across the plane, such as wind."
            if not problem.joints:
                yield "The stiffness of the joints out of the plane: the check of stability takes them as rigid."
        elif problem.dim == 2:
            yield "Stability of the truss out of its plane: every node is taken to be held. `restraints` checks that."

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        count = len(sized.truss.restraints)
        most = sized.problem.limits.max_restraints
        if count > most and sized.problem.restraints is not None:
            yield f"the design adds {counted(count, 'restraint')}, over the limit of {most} in limits.max_restraints"

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        if analysis.problem.restraints is None or not analysis.problem.loading.for_strength.any():
            return analysis
        return analysis._replace(lateral=_model(analysis).buckling(PRECISION if reach > 1 else QUICK_PRECISION))

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if buckling := analysis.lateral:
            case = analysis.problem.case_label(buckling.case)
            where = f": the truss buckles sideways at {buckling.factor:.4g} times {case}"
            if buckling.factor < 1:
                where += f", most of all in member {analysis.sized.label(_model(analysis).moves_most(buckling))}"
            yield Utilisation(self.name, 1 / buckling.factor, where)

    def stiffness_shares(self, analysis: Analysis) -> PerMember:
        """Returns each member's share of the strain energy in the mode."""
        model = _model(analysis)
        buckling = model.buckling(QUICK_PRECISION)
        return model.frame.energy_shares(model.beams(buckling.case), model.mode(buckling))
