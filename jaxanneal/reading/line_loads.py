"""What a line load puts on each bay of its run."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.loading import MEASURES, LineLoad, measured_lengths
from jaxanneal.problem.model import Up
from jaxanneal.reading.schema import LoadTable


def measure_of(load: LoadTable) -> str:
    """Returns which of the MEASURES a line load's length is taken in."""
    return "plan" if load.projected is True else load.projected or "along"


class LoadedRun(NamedTuple):
    """A line load on one run of nodes."""

    load: LoadTable
    points: Float[np.ndarray, "node axis"]
    up: Up

    @property
    def _spans(self) -> Float[np.ndarray, "bay axis"]:
        """Returns the vector along each bay."""
        return np.diff(self.points, axis=0)

    @property
    def lengths(self) -> Float[np.ndarray, " bay"]:
        """Returns each bay's length, as the load is measured."""
        return measured_lengths(self._spans, self.up.axis)[:, MEASURES.index(measure_of(self.load))]

    def intensities(self) -> Float[np.ndarray, "2 bay measure axis"]:
        """Returns the load at each bay's start and at its end, for each unit of length in each of the MEASURES."""
        load = self.load
        shares = np.r_[0, np.cumsum(self.lengths)] / (self.lengths.sum() or 1)
        shares = np.stack([shares[:-1], shares[1:]])
        table = np.zeros((*shares.shape, len(MEASURES), self.points.shape[1]))
        if load.pressure is None:
            start = np.array(load.per_length)
            rise = np.array(load.per_length_at_end or load.per_length) - start
            table[:, :, MEASURES.index(measure_of(load))] = start + shares[..., None] * rise
            return table
        # A pressure is a sideways load by height together with an upright one on plan. So it stays square to its bay
        # even if that moves. Its right side is that of the pictures, which show the axis `up` upwards.
        rise = 0 if load.pressure_at_end is None else load.pressure_at_end - load.pressure
        pressures = self.up.sign * (load.pressure + shares * rise)
        sideways = 1 - self.up.axis
        table[:, :, MEASURES.index("height"), sideways] = pressures * np.sign(self._spans[:, self.up.axis])
        table[:, :, MEASURES.index("plan"), self.up.axis] = -pressures * np.sign(self._spans[:, sideways])
        return table

    def nodal_forces(self) -> Float[np.ndarray, "node axis"]:
        """Returns each node's share, by the lever rule. Of an even load, that is half of each bay beside it."""
        starts, ends = np.einsum("ebma,bm->eba", self.intensities(), measured_lengths(self._spans, self.up.axis))
        skews = (ends - starts) / 12
        halves = (starts + ends) / 4
        return np.pad(halves - skews, [(0, 1), (0, 0)]) + np.pad(halves + skews, [(1, 0), (0, 0)])

    def record(self, case: str | None, nodes: tuple[int, ...], chord: int | None = None) -> LineLoad:
        """Returns it as the calculation sheet lists it."""
        load = self.load
        pressures = None
        if load.pressure is not None:
            pressures = load.pressure, load.pressure if load.pressure_at_end is None else load.pressure_at_end
        return LineLoad(
            case,
            nodes,
            per_length=tuple(load.per_length or [0.0] * self.points.shape[1]),
            measured=measure_of(load),
            length=float(self.lengths.sum()),
            chord=chord,
            per_length_at_end=tuple(load.per_length_at_end) if load.per_length_at_end else None,
            pressures=pressures,
        )
