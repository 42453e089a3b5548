"""A member of a SAF model, which may run through several nodes, and how a load on it reaches them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.reading.models.model import Model, Vector
from jaxanneal.reading.models.records import Record

OFF_LINE = 1e-3  # of a member's length, within which an internal node lies on it


class Beam(NamedTuple):
    """The nodes of one member in their order, and how far along it each one lies."""

    record: Record
    nodes: list[str]
    places: Float[np.ndarray, "node 3"]

    @classmethod
    def of(cls, model: Model, record: Record) -> "Beam":
        """Reads a member's nodes, and puts its internal ones among them."""

        def named(key: str) -> list[str]:
            return [model.node(record, name.strip()) for name in record.text(key).split(";") if name.strip()]

        nodes = named("nodes") or [*named("beginnode"), *named("endnode")]
        if len(nodes) < 2:
            raise record.mistake("a member needs two nodes; give them, as in 'N1; N2'", "nodes")
        for node in (node for node in named("internalnodes") if node not in nodes):
            corners = np.array([model.nodes[name] for name in nodes])
            to_node = np.linalg.norm(corners - model.nodes[node], axis=1)
            detours = to_node[:-1] + to_node[1:] - np.linalg.norm(np.diff(corners, axis=0), axis=1)
            nodes.insert(int(detours.argmin()) + 1, node)
        return cls(record, nodes, np.array([model.nodes[name] for name in nodes]))

    @property
    def stations(self) -> Float[np.ndarray, " node"]:
        """Returns each node's distance from the start."""
        return np.r_[0, np.cumsum(np.linalg.norm(np.diff(self.places, axis=0), axis=1))]

    @property
    def pieces(self) -> list[tuple[str, str]]:
        """Returns the two nodes of each straight piece."""
        return list(zip(self.nodes, self.nodes[1:]))

    def direction(self, piece: int) -> Vector:
        """Returns the unit vector along one piece."""
        span = self.places[piece + 1] - self.places[piece]
        return span / (np.linalg.norm(span) or 1)

    def local_axes(self, piece: int, length_unit: float) -> Float[np.ndarray, "3 3"]:
        """Returns a piece's own x, y and z as rows. Raises InputError if its row does not settle them."""
        record = self.record
        way = record.word("lcs")
        along = self.direction(piece)
        hint = np.array([record.optional(f"coordinate{axis}", "length", length_unit) or 0.0 for axis in "xyz"])
        hint = hint - self.places[0] if way.endswith("point") else hint
        across = hint - (hint @ along) * along
        if way[:1] not in ("y", "z") or np.linalg.norm(across) <= OFF_LINE * np.linalg.norm(hint):
            raise record.mistake("a load needs this member's own axes, which are not settled; give them", "lcs")
        across /= np.linalg.norm(across)
        y, z = (across, np.cross(along, across)) if way[0] == "y" else (np.cross(across, along), across)
        turn = np.radians(record.optional("lcsrotation", "angle") or 0.0)
        return np.array([along, np.cos(turn) * y + np.sin(turn) * z, np.cos(turn) * z - np.sin(turn) * y])

    def piece_at(self, station: float) -> int:
        """Returns the piece in which a place along the member lies."""
        return int(np.clip(np.searchsorted(self.stations, station) - 1, 0, len(self.nodes) - 2))

    def shares(self, piece: int, station: float) -> Iterator[tuple[str, float]]:
        """Yields the two nodes of a piece, each with its share of a force at this place, by the lever rule."""
        start, end = self.stations[piece : piece + 2]
        share = float(np.clip((station - start) / (end - start or 1), 0, 1))
        yield from ((self.nodes[piece], 1 - share), (self.nodes[piece + 1], share))

    def overlaps(self, start: float, end: float) -> Iterator[tuple[int, float, float]]:
        """Yields each piece that lies partly between two places, with the ends of that part."""
        stations = self.stations
        for piece in range(len(stations) - 1):
            low, high = max(min(start, end), stations[piece]), min(max(start, end), stations[piece + 1])
            if high > low:
                yield piece, float(low), float(high)
