"""Recognises a plane problem that was typed with three coordinates."""

import numpy as np
from jaxtyping import Float

PLANE_PROBLEM = "all nodes and loads lie in one plane, make it a plane truss: give two numbers for a position or force"
FLAT = 1e-6  # a singular value under this counts as zero


def is_plane_problem(points: Float[np.ndarray, "point axis"], forces: Float[np.ndarray, "force axis"]) -> bool:
    """Tells whether three-dimensional nodes and forces all lie in one plane."""
    if points.shape[1] == 2:
        return False
    spans = (points - points[0]) / (np.ptp(points, axis=0).max() or 1)
    return bool(np.linalg.matrix_rank(np.vstack([spans, forces / (np.abs(forces).max(initial=0) or 1)]), FLAT) < 3)
