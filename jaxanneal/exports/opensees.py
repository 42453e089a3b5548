"""A design as an OpenSeesPy script, which finds its slack rods and its restraint forces for itself."""

import pprint
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.chord_loads import nodal_masses
from jaxanneal.checker.statics import Structure
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports import opensees_frame
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

RIGID = 1e8  # an inclined roller's stiffness, beside that of the stiffest member
PROGRAM = '''
SLACK = 1e-9  # the share of its modulus that a rod keeps in compression, so that no step meets a mechanism


def solve(loads, settlements=None, strains=None, line_masses=None):
    """Member forces (tension positive), node displacements and reactions in one case."""
    dim, settlements, strains = len(NODES[0]), settlements or {}, strains or {}
    ops.wipe()
    ops.model("basic", "-ndm", dim, "-ndf", dim)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)

    def add_node(tag, position, held, moves):
        ops.node(tag, *position)
        for axis in range(dim):
            if held[axis]:
                ops.sp(tag, axis + 1, moves[axis])

    for tag, (position, held) in enumerate(zip(NODES, HELD)):
        add_node(tag, position, held, settlements.get(tag, [0.0] * dim))
    for tag, (start, end, area) in enumerate(MEMBERS):
        modulus, material = OWN_MODULI.get(tag, YOUNGS_MODULUS), 2 * tag + 1
        ops.uniaxialMaterial("Elastic", material, modulus, 0.0, modulus * (SLACK if tag in TENSION_ONLY else 1))
        if tag in strains:
            ops.uniaxialMaterial("InitStrainMaterial", material + 1, material, -strains[tag])
        mass = ("-rho", line_masses[tag], "-cMass", 1) if line_masses else ()
        ops.element("Truss", tag, start, end, area, material + (tag in strains), *mass)
    # Each spring joins its node to a point of the ground in the same place.
    for number, (node, direction, stiffness) in enumerate(SPRINGS):
        ground, tag = len(NODES) + number, 2 * len(MEMBERS) + 1 + number
        add_node(ground, NODES[node], [1] * dim, settlements.get(node, [0.0] * dim))
        x, y, z = [*direction, 0.0][:3]
        across = [-y, x, 0.0] if x or y else [1.0, 0.0, 0.0]
        ops.uniaxialMaterial("Elastic", tag, stiffness)
        ops.element("zeroLength", tag, ground, node, "-mat", tag, "-dir", 1, "-orient", x, y, z, *across)
    for tag, force in loads.items():
        ops.load(tag, *force)
    ops.system("BandGeneral")
    ops.numberer("RCM")
    ops.constraints("Transformation")
    ops.integrator("LoadControl", 1.0)
    ops.test("FixedNumIter", 3 + 10 * len(TENSION_ONLY))
    ops.algorithm("Newton")
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise SystemExit("The analysis failed.")
    ops.reactions()
    reactions = [ops.nodeReaction(tag) for tag in range(len(NODES))]
    forces = [ops.basicForce(tag)[0] for tag in range(len(MEMBERS))]
    unbalanced = [abs(part) for held, parts in zip(HELD, reactions) for fixed, part in zip(held, parts) if not fixed]
    if max(unbalanced, default=0) > 1e-4 * max(1, *map(abs, forces)):
        raise SystemExit("The analysis did not settle.")
    for number, (node, _, _) in enumerate(SPRINGS):
        reactions[node] = [a + b for a, b in zip(reactions[node], ops.nodeReaction(len(NODES) + number))]
    return {
        "forces": forces,
        "displacements": [ops.nodeDisp(tag) for tag in range(len(NODES))],
        "reactions": reactions,
    }
'''
FREQUENCIES = '''

def frequencies():
    """The lowest natural frequencies in Hz, with the members' consistent mass and the masses at the nodes."""
    solve({}, line_masses=LINE_MASSES)
    for tag, mass in MASSES.items():
        ops.mass(tag, *[mass] * len(NODES[0]))
    return [math.sqrt(square) / (2 * math.pi) for square in ops.eigen("-fullGenLapack", MODES)]
'''
PRINT_FREQUENCIES = '    print("Lowest frequencies in Hz:", frequencies(), file=sys.stderr)\n'
MAIN = """

if __name__ == "__main__":
    results = {case: solve(loads, SETTLEMENTS.get(case), THERMAL_STRAINS.get(case)) for case, loads in CASES.items()}
"""
PRINT = "    print(json.dumps(results, indent=1))\n"


def _not_zero(values: Float[np.ndarray, "item ..."]) -> dict[int, Any]:
    """Returns the items that are not all zero, by their indices."""
    return {at: value.tolist() for at, value in enumerate(values) if value.any()}


def opensees_script(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns a Python script that builds the truss in OpenSeesPy, and prints its analysis as JSON."""
    structure = Structure(problem, truss)
    actions = dict(zip(problem.case_names, structure.actions()))
    axes = np.eye(problem.dim).tolist()
    moduli = problem.of_material("youngs_modulus", truss.given_pairs)
    rigid = RIGID * float(structure.axial_stiffness.max())
    springs = [(int(node), axes[axis], float(k)) for (node, axis), k in np.ndenumerate(structure.support_springs) if k]
    springs += [(node, normal, rigid) for node, normal in _not_zero(structure.normals).items()]
    constants = {
        "NAME": problem.name,
        "FEASIBLE": verdict.ok,
        "YOUNGS_MODULUS": problem.material.youngs_modulus,
        "NODES": truss.nodes.tolist(),
        "HELD": (structure.held | ~structure.present[:, None]).astype(int).tolist(),
        "SPRINGS": springs,
        "MEMBERS": [(a, b, area) for (a, b), area in zip(truss.members.tolist(), truss.areas.tolist())],
        "OWN_MODULI": _not_zero(moduli * (moduli != problem.material.youngs_modulus)),
        "TENSION_ONLY": np.flatnonzero(problem.are_rods(truss.given_pairs)).tolist(),
        "CASES": {name: _not_zero(case.loads) for name, case in actions.items()},
        "SETTLEMENTS": {name: _not_zero(case.support_displacements) for name, case in actions.items()},
        "THERMAL_STRAINS": {name: _not_zero(strains) for name, strains in zip(actions, structure.free_strains())},
    }
    if verdict.frequencies:
        constants["MASSES"] = _not_zero(nodal_masses(problem, truss))
        constants["LINE_MASSES"] = (structure.masses / truss.lengths).tolist()
        constants["MODES"] = len(verdict.frequencies)
    is_frame = verdict._lateral is not None
    if is_frame:
        constants |= opensees_frame.frame_constants(problem, truss)
    head = (
        '"""An OpenSeesPy model of a truss from jaxanneal, in SI units. Any self-weight is in the nodal loads,\n'
        "and so is any load on a chord. THERMAL_STRAINS include any lack of fit, over the member's length.\n\n"
        "SPRINGS lists node, direction and stiffness; an inclined roller is a very stiff one.\n"
        f'{opensees_frame.NOTE if is_frame else ""}"""'
    )
    imports = ["import itertools", "import json", "import os"] if is_frame else ["import json"]
    imports += ["import math", "import sys"] * bool(verdict.frequencies)
    lines = [head, "", *imports, "", "import openseespy.opensees as ops", ""]
    lines += [f"{name} = ({pprint.pformat(value, width=110, sort_dicts=False)})" for name, value in constants.items()]
    parts = [PROGRAM, FREQUENCIES * bool(verdict.frequencies), opensees_frame.PROGRAM * is_frame]
    parts += [MAIN, PRINT_FREQUENCIES * bool(verdict.frequencies), opensees_frame.MAIN * is_frame, PRINT]
    return ("\n".join(lines) + "\n" + "".join(parts)).encode()
