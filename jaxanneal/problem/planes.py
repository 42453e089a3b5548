"""A plane job that was typed with three coordinates."""

import numpy as np
from jaxtyping import Float

PLANE_JOB = "all nodes and loads lie in one plane, make it a plane truss: give two numbers for a position or force"
FLAT = 1e-6


def is_plane_job(points: Float[np.ndarray, "point axis"], forces: Float[np.ndarray, "force axis"]) -> bool:
    if points.shape[1] == 2:
        return False
    spans = (points - points[0]) / (np.ptp(points, axis=0).max() or 1)
    return bool(np.linalg.matrix_rank(np.vstack([spans, forces / (np.abs(forces).max(initial=0) or 1)]), FLAT) < 3)
