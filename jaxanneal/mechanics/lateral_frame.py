"""A plane truss as a frame that may move out of its plane, with one exact beam-column for each member.

A node's degrees of freedom are its displacement, its twist about its restraint's axis, and its turn about the normal
to that. A member's energy is a sum of four squares: its ends bent alike, bent against each other, twisted, and swayed.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerMember, dot
from jaxanneal.mechanics.backends.interface import FrameTerms, Opaque
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.geometry import cross
from jaxanneal.mechanics.model import Model

FRACTION_DEPTH = 12  # good to five digits over the whole range below
# Of -N L² / (4 E I). The tautest ties count as if less taut, which is safe; at π² a strut fails between fixed ends.
LOAD_RANGE = (-60.0, 0.999 * np.pi**2)
SLIGHT = 1e-9  # keeps a node that only rods meet from turning freely


class Frame(NamedTuple):
    """All of a frame's matrix that is the same in every case."""

    elements: Elements
    ordering: Opaque
    strains: Float[Array, "4 2 member 3 lane"]  # each of the four, from the degrees of freedom at each end
    ground: Float[Array, "node 3 lane"]  # the springs, or 1 for a degree of freedom that is held or unused


class Beams(NamedTuple):
    """The members in one case. Tension is positive."""

    bending: PerMember  # E I
    torsion: PerMember  # G J
    forces: PerMember

    def load_ratios(self, lengths: PerMember) -> PerMember:
        """Returns -N L² / (4 E I), which is zero for a rod."""
        is_beam = self.bending > 0
        return jnp.where(is_beam, -self.forces * lengths**2 / (4 * jnp.where(is_beam, self.bending, 1)), 0)


def build_frame(
    model: Model,
    positions: Float[Array, "node axis lane"],
    elements: Elements,
    axes: Float[Array, "node axis lane"],
    springs: Float[Array, "node 2 lane"],
    is_free: Float[Array, "node 3 lane"],
) -> Frame:
    """Lays out the frame, from each node's unit axis, its lateral and twisting springs, and its free motions."""
    backend = model.backend
    directions = elements.directions
    end_axes = backend.take(axes, elements.ends)
    cosines = jnp.stack([dot(axis, directions) for axis in end_axes])
    sines = jnp.stack([cross(axis, directions) for axis in end_axes])
    signs = np.array([1, -1], directions.dtype)[:, None, None]
    zeros = jnp.zeros_like(sines)
    strains = [
        [2 * signs / elements.lengths, sines, -cosines],
        [zeros, signs * sines, -signs * cosines],
        [zeros, signs * cosines, signs * sines],
        [zeros + signs, zeros, zeros],
    ]
    masked = jnp.stack([jnp.stack(parts, 2) for parts in strains]) * backend.take(is_free, elements.ends)
    ground = jnp.where(is_free > 0, jnp.concatenate([springs, jnp.zeros_like(springs[:, :1])], 1) + SLIGHT, 1)
    ordering = backend.order_nodes(
        dot(positions, model.sweep[None]), elements.ends, jnp.zeros_like(model.required), model.spec.band
    )
    return Frame(elements, ordering, masked, ground)


def bending_factors(load_ratios: PerMember) -> tuple[PerMember, PerMember]:
    """Returns a beam-column's stiffness with its ends bent alike and against each other: 3 and 1 without a force.

    With φ² for the load ratio, they are φ² / (1 − φ cot φ) and φ cot φ. Lambert's continued fraction gives both, in
    tension as in compression, and loses no digits where the force is small.
    """
    ratios = jnp.clip(load_ratios, *LOAD_RANGE)
    alike = jnp.full_like(ratios, 2 * FRACTION_DEPTH + 3)
    for level in range(FRACTION_DEPTH, 0, -1):
        alike = 2 * level + 1 - ratios / alike
    return alike, 1 - ratios / alike


def frame_terms(model: Model, frame: Frame, beams: Beams) -> FrameTerms:
    """Returns the frame's matrix under one set of forces."""
    elements = frame.elements
    alike, opposed = bending_factors(beams.load_ratios(elements.lengths))
    weights = (
        jnp.stack([alike * beams.bending, opposed * beams.bending, beams.torsion, beams.forces]) / elements.lengths
    )
    weighted = frame.strains * weights[:, None, :, None]
    own = sum(one[:, :, :, None] * other[:, :, None] for one, other in zip(weighted, frame.strains))
    mutual = sum(one[0, :, :, None] * other[1, :, None] for one, other in zip(weighted, frame.strains))
    lanes = weights.shape[-1]
    at_nodes = model.backend.scatter(
        jnp.reshape(own, (-1, 3, 3, lanes)), elements.ends.reshape(-1, lanes), model.spec.nodes
    )
    diagonal = frame.ground[:, None] * np.eye(3, dtype=weights.dtype)[..., None]
    return FrameTerms(elements.ends, jnp.asarray(mutual), at_nodes + diagonal, frame.ordering)
