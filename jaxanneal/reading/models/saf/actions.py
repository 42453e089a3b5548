"""What acts on a SAF model: load cases, forces, temperatures, settlements and combinations."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxanneal.errors import printable
from jaxanneal.problem.saf_terms import WEIGHT_AS_FORCES
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.models.model import Model, Vector
from jaxanneal.reading.models.records import Record
from jaxanneal.reading.models.saf.beams import OFF_LINE, Beam
from jaxanneal.reading.models.saf.workbook import Workbook, referred

MOST_REPEATS = 1000
GAUSS_POINTS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2  # two are exact for a linear load times a linear lever
MOVED = "Loads between nodes were moved to them by the lever rule, which leaves out the bending of"
CHECKS = {"uls": "strength", "als": "strength", "sls": "service"}


class _Actions:
    """Adds each row's load to the model, or notes why not."""

    def __init__(self, book: Workbook, model: Model, beams: dict[str, Beam]) -> None:
        self.book = book
        self.model = model
        self.beams = beams
        self.members = {name: beam.record for name, beam in beams.items()}
        self.cases = book.by_name("StructuralLoadCase")
        self.weight_cases = [
            printable(record.name("name"))
            for record in self.cases.values()
            if record.word("loadtype") == "selfweight" or record.text("description") == WEIGHT_AS_FORCES
        ]
        model.weight_case = next(iter(self.weight_cases), "")

    def case(self, record: Record, key: str = "loadcase") -> str:
        """Returns the load case that a row names."""
        return printable(referred(record, key, self.cases).name("name") if self.cases else record.name(key))

    def _beam(self, record: Record, key: str) -> Beam:
        """Returns the member that a load lies on."""
        return self.beams[same_name(referred(record, key, self.members).name("name"))]

    def _vector(self, record: Record, kind: str, suffix: str = "") -> Vector:
        """Returns a load as its row gives it: by a direction and a value, or whole."""
        direction = record.word("direction")
        if direction in ("x", "y", "z"):
            return np.eye(3)["xyz".index(direction)] * record.number(f"value{suffix}", kind, self.book.size(kind))
        if direction != "vector":
            raise record.mistake("is no direction; write X, Y, Z or Vector", "direction")
        if len(parts := record.numbers(f"vector{suffix}", kind, self.book.size(kind))) != 3:
            raise record.mistake("needs three parts, as in (10;0;-5)", f"vector{suffix}")
        return np.array(parts)

    def _distance(self, record: Record, key: str, beam: Beam) -> float:
        """Returns a length along a member, which its row may give as a share."""
        if record.word("coordinatedefinition") == "relative":
            return record.number(key, "number") * beam.stations[-1]
        return record.number(key, "length", self.book.size("length"))

    def _station(self, record: Record, key: str, beam: Beam, beyond: float = 0.0) -> float:
        """Returns a place on a member, measured from its start. Raises InputError if it lies off the member."""
        length = beam.stations[-1]
        distance = self._distance(record, key, beam) + beyond
        if not -OFF_LINE * length <= distance <= (1 + OFF_LINE) * length:
            raise record.mistake("lies beyond the end of the member; mend it", key)
        return length - distance if record.word("origin") == "fromend" else distance

    def _apply(self, record: Record, beam: Beam, piece: int, station: float, force: Vector) -> None:
        """Shares a force on a piece between its two nodes."""
        if record.word("coordinatesystem") == "local":
            force = force @ beam.local_axes(piece, self.book.size("length"))
        for node, share in beam.shares(piece, station):
            self.model.forces[self.case(record), node] += share * force
            if OFF_LINE < share < 1 - OFF_LINE:
                self.model.remark(MOVED, beam.record.name("name"))

    def point_force(self, record: Record) -> None:
        """Reads a force at a node, or a row of them on a member."""
        case = self.case(record)
        if self.cases and self.cases[same_name(record.name("loadcase"))].text("description") == WEIGHT_AS_FORCES:
            return  # the problem weighs its members itself
        force = self._vector(record, "force")
        if record.word("forceaction") != "onbeam":
            self.model.forces[case, self.model.node(record, record.name("referencenode"))] += force
            if record.word("coordinatesystem") == "local":
                self.model.remark("Forces in a node's own axes were taken in the global ones", record.name("name"))
            return
        beam = self._beam(record, "referencemember")
        if (count := max(int(record.optional("repeat", "number") or 1), 1)) > MOST_REPEATS:
            raise record.mistake(f"repeats more than {MOST_REPEATS} times; use a line load", "repeat")
        for number in range(count):
            beyond = number * self._distance(record, "deltax", beam) if number else 0.0
            station = self._station(record, "positionx", beam, beyond)
            self._apply(record, beam, beam.piece_at(station), station, force)

    def _extent(self, record: Record) -> tuple[Beam, float, float] | None:
        """Returns the member under a line load, and where the load begins and ends; or None if it cannot be placed."""
        if record.word("forceaction") not in ("onbeam", ""):
            self.model.remark("Skipped loads on slabs and ribs", record.name("name"))
            return None
        beam = self._beam(record, "member")
        if record.word("extent") == "span" and len(beam.nodes) > 2:
            self.model.remark(
                "Skipped loads on one span of a member, since SAF does not say which", record.name("name")
            )
            return None
        if not (record.text("startpoint") or record.text("endpoint")):
            return beam, 0.0, beam.stations[-1]
        return beam, self._station(record, "startpoint", beam), self._station(record, "endpoint", beam)

    def line_load(self, record: Record) -> None:
        """Reads a load along a member, which may vary linearly."""
        if not (extent := self._extent(record)):
            return
        beam, start, end = extent
        first = self._vector(record, "line load", "1")
        last = self._vector(record, "line load", "2") if record.word("distribution").startswith("trapez") else first
        is_projected = record.word("location") == "projection" and record.word("coordinatesystem") != "local"
        for piece, low, high in beam.overlaps(start, end):
            for station in low + GAUSS_POINTS * (high - low):
                force = (first + (last - first) * (station - start) / (end - start)) * (high - low) / 2
                if is_projected:  # each part acts on the member as it is seen along that part's own axis
                    force = force * np.sqrt(np.maximum(1 - beam.direction(piece) ** 2, 0))
                self._apply(record, beam, piece, station, force)

    def temperature(self, record: Record) -> None:
        """Reads a rise in temperature. One in a part of a piece counts for that share of its length."""
        if not (extent := self._extent(record)):
            return
        beam, start, end = extent
        size = self.book.size("temperature rise")
        if record.word("variation") == "linear":
            rise = float(np.mean([record.number(f"temp{side}", "temperature rise", size) for side in "lrtb"]))
            self.model.remark("Of temperatures that vary across a member, only the mean was taken", record.name("name"))
        else:
            rise = record.number("deltat", "temperature rise", size)
        rises = self.model.temperatures.setdefault(self.case(record), defaultdict(float))
        for piece, low, high in beam.overlaps(start, end):
            rises[beam.pieces[piece]] += rise * (high - low) / np.diff(beam.stations)[piece]

    def settlement(self, record: Record, supports: dict[str, str], rollers: dict[str, str]) -> None:
        """Reads a movement of the ground under a support."""
        node = supports.get(same_name(record.name("pointsupport")))
        if record.word("direction") not in ("x", "y", "z") or not node:
            self.model.remark(
                "Skipped settlements that turn a support, or are of none that was read", record.name("name")
            )
            return
        axis = "xyz".index(record.word("direction"))
        if self.model.stiffnesses[node][axis]:
            # Our own export moves both a roller's link and any axis that its node holds besides.
            settlement = record.number("translationvalue", "length", self.book.size("size"))
            self.model.settlements[self.case(record), rollers.get(node, node)][axis] = settlement

    def _factors(self, record: Record) -> dict[str, float]:
        """Returns a combination's factor on each load case."""
        factors: dict[str, float] = defaultdict(float)
        for key in (key for key in record.table.columns if re.fullmatch(r"loadcasename\d+", key) and record.text(key)):
            number = key.removeprefix("loadcasename")
            multiplier = record.optional(f"multiplier{number}", "number")
            factor = record.number(f"loadfactor{number}", "number") * (1 if multiplier is None else multiplier)
            factors[self.case(record, key)] += factor
        for case in self.weight_cases[1:]:  # a problem has one case of self-weight
            if any(key[0] in (case, self.model.weight_case) for key in self.model.forces):
                self.model.remark("Skipped the self-weight of a second case", case)
            elif case in factors:
                factors[self.model.weight_case] += factors.pop(case)
        return {case: float(f"{factor:.12g}") for case, factor in sorted(factors.items()) if factor}

    def combinations(self) -> Iterator[dict[str, Any]]:
        """Yields the combinations that state their factors. Those with the same factors become one."""
        alike: dict[tuple[tuple[str, float], ...], dict[str, Any]] = {}
        for record in self.book.records("StructuralLoadCombination"):
            name = record.name("name")
            if record.word("category").startswith("according") or record.word("type") == "envelope":
                self.model.remark("Skipped combinations that an analysis program must first work out", name)
                continue
            factors = self._factors(record)
            check = CHECKS.get(record.word("category")[:3], "both")
            first = alike.setdefault(tuple(factors.items()), {"name": name, "factors": factors, "check": check})
            first["check"] = check if first["check"] == check else "both"
        yield from alike.values()


def read_actions(
    book: Workbook, model: Model, beams: dict[str, Beam], supports: dict[str, str], rollers: dict[str, str]
) -> None:
    """Adds all actions to a model that has its members and its supports."""
    actions = _Actions(book, model, beams)
    for record in book.records("StructuralPointAction"):
        actions.point_force(record)
    for record in book.records("StructuralCurveAction"):
        actions.line_load(record)
    for record in book.records("StructuralCurveActionThermal"):
        actions.temperature(record)
    for record in book.records("StructuralPointSupportDef", "StructuralPointSupportDeformation"):
        actions.settlement(record, supports, rollers)
    model.combinations = list(actions.combinations())
    loaded = {*(case for case, _ in (*model.forces, *model.settlements)), *model.temperatures, *actions.weight_cases}
    for record in actions.cases.values():
        if printable(record.name("name")) not in loaded:
            model.remark("Skipped load cases with no load that could be read", record.name("name"))
