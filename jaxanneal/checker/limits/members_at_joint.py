"""The most members at one joint."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import Problem


class MembersAtJoint(Limit):
    """No more than `limits.max_members_at_joint` may meet at a node. A chord that runs through it counts as two."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_members_at_joint:
            yield f"At most {most} members at a joint"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        if not (most := sized.problem.limits.max_members_at_joint):
            return
        for node, members in enumerate(sized.truss.members_at_nodes):
            if len(members) > most:
                yield f"{len(members)} members meet at node {sized.problem.node_label(node)}, over the limit of {most}"
