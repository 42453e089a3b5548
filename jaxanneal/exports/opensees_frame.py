"""The part of an OpenSeesPy script that builds a plane truss as a 3D frame on its restraints, and buckles it."""

from typing import Any

import numpy as np

from jaxanneal.checker.lateral.restraints import node_restraints
from jaxanneal.checker.sections import oriented_sections
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

PROGRAM = '''
PARTS = 12  # elements in a member. The P-Delta transformation sees only each one's sway, so it needs many


def frame_stands(loads, factor, shares=None, spring_share=1.0):
    """Whether the rigidly jointed frame is stable under a multiple of the loads. It leaves the model built.

    `shares` scales each member's lateral and torsional stiffness, and `spring_share` the restraints' springs.
    """
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.logFile(os.devnull, "-noEcho")  # an unstable trial is no error
    ops.geomTransf("PDelta", 1, 0.0, 0.0, 1.0)
    tags = itertools.count(len(NODES) + len(MEMBERS))
    with_beams = {node for tag in BEAMS for node in MEMBERS[tag][:2]}
    for tag, (position, held) in enumerate(zip(NODES, HELD)):
        ops.node(tag, *position, 0.0)
        is_idle = not any(tag in member[:2] for member in MEMBERS)
        ops.fix(tag, *held, int(is_idle or LATERAL.get(tag) == "rigid"), *[int(tag not in with_beams)] * 3)

    def add_spring(node, direction, stiffness, about=False):
        tag = next(tags)
        ops.node(tag, *NODES[node], 0.0)
        ops.fix(tag, *[1] * 6)
        ops.uniaxialMaterial("Elastic", tag, stiffness)
        across = [0.0, 0.0, 1.0] if any(direction[:2]) else [1.0, 0.0, 0.0]
        dof = 4 if about else 1
        ops.element("zeroLength", tag, tag, node, "-mat", tag, "-dir", dof, "-orient", *direction, *across)

    for node, direction, stiffness in SPRINGS:
        add_spring(node, [*direction, 0.0], stiffness)
    for node, stiffness in LATERAL.items():
        if stiffness != "rigid":
            add_spring(node, [0.0, 0.0, 1.0], spring_share * stiffness)
    for node, (axis, stiffness) in TWIST.items():
        add_spring(node, [*axis, 0.0], RIGID_TWIST if stiffness == "rigid" else spring_share * stiffness, about=True)
    for tag, (start, end, area) in enumerate(MEMBERS):
        modulus = OWN_MODULI.get(tag, YOUNGS_MODULUS)
        if tag not in BEAMS:
            ops.uniaxialMaterial("Elastic", tag, modulus, 0.0, modulus * SLACK)
            ops.element("corotTruss", tag, start, end, area, tag)
            continue
        in_plane, lateral, torsion = BEAMS[tag]
        share = shares[tag] if shares is not None else 1.0
        nodes = [start, *(next(tags) for _ in range(PARTS - 1)), end]
        for part, node in enumerate(nodes[1:-1], 1):
            ops.node(node, *(a + (b - a) * part / PARTS for a, b in zip(NODES[start], NODES[end])), 0.0)
        section = area, modulus, modulus / 2.6, share * torsion, share * lateral, in_plane
        for part in range(PARTS):  # the first element has the member's own tag
            ops.element("elasticBeamColumn", next(tags) if part else tag, nodes[part], nodes[part + 1], *section, 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for tag, force in loads.items():
        ops.load(tag, factor * force[0], factor * force[1], 0.0, 0.0, 0.0, 0.0)
    ops.system("BandSPD")  # which fails unless the matrix is positive definite
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 0.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    # The first step finds the forces, and the next ones factor the stiffness that those leave.
    return ops.analyze(2 + 3 * bool(TENSION_ONLY)) == 0


def frame_buckling_factor(loads, shares=None, spring_share=1.0):
    """The multiple of the loads at which the frame first buckles, in or out of its plane; None if it is over 1000."""
    low, high = 1e-3, 1e3
    if frame_stands(loads, high, shares, spring_share):
        return None
    while high > 1.002 * low:
        trial = (low * high) ** 0.5
        low, high = (trial, high) if frame_stands(loads, trial, shares, spring_share) else (low, trial)
    return low
'''
MAIN = """    for case in FOR_STRENGTH:
        results[case]["frame_buckling_factor"] = frame_buckling_factor(CASES[case])
"""
NOTE = (
    "\n`frame_stands` builds it again as a 3D frame. BEAMS has each member's second moments in and out of the plane,\n"
    "and its torsion constant. LATERAL and TWIST have the restraints by node, the latter with their axes.\n"
    "The frame bears the loads alone, without settlements or imposed strains.\n"
)
RIGID = 1e5  # a rigid twist restraint's stiffness, beside that of the stiffest member


def frame_constants(problem: Problem, truss: Truss) -> dict[str, Any]:
    """Returns what the frame needs besides the truss. Its members' outlines must be known."""
    lateral, twist, axes = node_restraints(problem, truss)
    rods = problem.are_rods(truss.given_pairs)
    beams = {
        member: (tube.in_plane_inertia, tube.lateral_inertia, tube.profile.torsion_constant)
        for member, tube in enumerate(oriented_sections(problem, truss))
        if tube and not rods[member]
    }
    stiffest = max((max(beam) / truss.lengths[member] for member, beam in beams.items()), default=1.0)

    def spring(stiffness: float) -> float | str:
        return "rigid" if stiffness == np.inf else float(stiffness)

    return {
        "BEAMS": beams,
        "LATERAL": {node: spring(lateral[node]) for node in np.flatnonzero(lateral).tolist()},
        "TWIST": {node: (axes[node].tolist(), spring(twist[node])) for node in np.flatnonzero(twist).tolist()},
        "RIGID_TWIST": float(RIGID * problem.material.youngs_modulus * stiffest),
        "FOR_STRENGTH": [name for name, is_so in zip(problem.case_names, problem.loading.for_strength) if is_so],
    }
