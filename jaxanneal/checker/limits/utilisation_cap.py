"""A limit under 100% on the use of members and joints. Their own utilisations stay those of the code."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation
from jaxanneal.checker.limits.member_buckling import MemberBuckling
from jaxanneal.checker.limits.resistance import CodeResistance
from jaxanneal.checker.limits.stress import Stress
from jaxanneal.checker.limits.welded_joints import WeldedJoints
from jaxanneal.problem.model import Problem

CAPPED = CodeResistance(), Stress(), MemberBuckling(), WeldedJoints()


class UtilisationCap(Limit):
    """No member or joint may be used beyond `limits.utilisation`."""

    name = "greatest utilisation"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.utilisation < 1:
            what = "Members and joints" if problem.joints else "Members"
            yield f"{what} used to at most {100 * problem.limits.utilisation:g}%"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        cap = analysis.problem.limits.utilisation
        capped = [entry for limit in CAPPED for entry in limit.utilisations(analysis)] if cap < 1 else []
        if capped:
            worst = max(capped, key=lambda entry: entry.value)
            by_member = np.max([entry.by_member for entry in capped if entry.by_member is not None], 0)
            yield Utilisation(self.name, worst.value / cap, f", for {worst.name}{worst.where}", by_member / cap)
