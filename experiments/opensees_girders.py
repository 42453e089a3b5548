"""OpenSees as a judge of a plane truss under a code, through the script that jaxanneal exports.

It finds the forces, and buckles the truss as a rigidly jointed 3D frame on its restraints. The column curves, and the
joints' angles and punching, are written again here. OpenSees itself knows nothing of a joint's resistance.
"""

import math
import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import jaxanneal
from jaxanneal.checker.sections import oriented_sections
from jaxanneal.sections.oriented import OrientedSection

IMPERFECTIONS = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49}
# The frame's rigid joints share the forces a little differently from pins, and the designs are used to the full.
FRAME_ALLOWANCE = 0.98


def exported(design: jaxanneal.Design) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        design.save(Path(folder) / "model.py")
        return runpy.run_path(str(Path(folder) / "model.py"))


def resistance(problem: jaxanneal.Problem, tube: OrientedSection, euler: float) -> float:
    """Of a strut with this Euler's load, leaving out local buckling; with an infinite one, of a tie."""
    squash, factors = tube.area * tube.strength, problem.code.factors
    ratio = squash / euler
    if "gamma_m1" in factors:
        phi = (1 + IMPERFECTIONS[tube.curve] * (math.sqrt(ratio) - 0.2) + ratio) / 2
        return squash * min(1, 1 / (phi + math.sqrt(phi**2 - ratio))) / factors["gamma_m1"]
    return squash * (0.658**ratio if ratio <= 2.25 else 0.877 / ratio) * factors.get("phi", 1) / factors.get("omega", 1)


def stiffness_shares(design: jaxanneal.Design, tubes: list[OrientedSection], forces: np.ndarray) -> list[float]:
    """A strut keeps its force over the Euler's load at which that is its resistance, and a brace half at most."""

    def share(tube: OrientedSection, push: float) -> float:
        if push < 1e-6 * tube.area * tube.strength:
            return 1
        return push / brentq(lambda euler: resistance(design.problem, tube, euler) - push, push, 1e6 * push)

    most = np.where(design._truss.is_brace & bool(design.problem.chords), 0.5, 1)
    return np.minimum([share(tube, -force) for tube, force in zip(tubes, forces)], most).tolist()


def joint_uses(design: jaxanneal.Design, tubes: list[OrientedSection], forces: np.ndarray) -> Iterator[tuple]:
    """Three things that every welded joint on one straight chord must meet, whatever its type."""
    truss = design._truss
    for node, members in enumerate(truss.members_at_nodes):
        bays, braces = members[~truss.is_brace[members]], members[truss.is_brace[members]]
        rays = {member: truss.nodes[truss.members[member].sum() - node] - truss.nodes[node] for member in members}
        rays = {member: ray / np.linalg.norm(ray) for member, ray in rays.items()}
        is_kinked = len(bays) > 1 and rays[bays[0]] @ rays[bays[-1]] > -1 + 1e-9
        if is_kinked or node in design.problem.joints.excepted.nodes:
            continue
        for brace in braces:
            chord, sine = tubes[bays[0]], math.sqrt(max(1 - (rays[brace] @ rays[bays[0]]) ** 2, 0))
            yield "a brace's angle", 0.5 / sine
            yield "a brace's width", tubes[brace].width / chord.width
            if len(braces) == 1:  # with nothing to lean on, its whole outline can at most shear the chord's wall
                outline = 2 * (tubes[brace].width + tubes[brace].depth / sine)
                yield "punching", abs(forces[brace]) * sine / (0.6 * chord.strength * chord.wall * outline)


def utilisations(design: jaxanneal.Design) -> Iterator[tuple[str, float]]:
    problem, script = design.problem, exported(design)
    tubes, lengths = oriented_sections(problem, design._truss), design._truss.lengths
    inertias = np.array([min(tube.in_plane_inertia, tube.lateral_inertia) for tube in tubes])
    eulers = math.pi**2 * problem.material.youngs_modulus * inertias / lengths**2
    for name, for_strength in zip(problem.case_names, problem.loading.for_strength):
        loads = script["CASES"][name]
        solved = script["solve"](loads)
        forces = np.array(solved["forces"])
        if not for_strength:
            yield "displacement", np.abs(solved["displacements"]).max() / (problem.limits.displacement or math.inf)
            continue
        for tube, force, euler in zip(tubes, forces, eulers):
            yield "resistance", abs(force) / resistance(problem, tube, euler if force < 0 else math.inf)
        if problem.joints:
            yield from joint_uses(design, tubes, forces)
        stands = script["frame_stands"](loads, FRAME_ALLOWANCE, stiffness_shares(design, tubes, forces), 0.5)
        yield f"the frame with reduced stiffnesses, under {name}", 0 if stands else math.inf


def elastic_factor(design: jaxanneal.Design) -> float:
    """The least multiple of a combination for strength at which the frame buckles, with nothing reduced."""
    script = exported(design)
    return min(script["frame_buckling_factor"](script["CASES"][name]) or math.inf for name in script["FOR_STRENGTH"])
