"""Turns a model into a problem to complete: in a plane if it lies in one, and with an account of all that changed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxanneal.errors import InputError, counted
from jaxanneal.problem.model import MAX_CASES, MAX_CHECK_MEMBERS, MAX_CHECK_NODES
from jaxanneal.reading.drafts import Draft
from jaxanneal.reading.models.materials import material_keys
from jaxanneal.reading.models.model import Bar, Model, Vector
from jaxanneal.reading.models.sections import section_keys

FLAT = 1e-6  # of its size; a model that is no thicker lies in a plane
NOISE = 1e-9  # of a vector's greatest part


def require_within_limits(source: str, nodes: int, members: int) -> None:
    """Refuses a model that is too large to be checked."""
    for what, count, limit in ("nodes", nodes, MAX_CHECK_NODES), ("members", members, MAX_CHECK_MEMBERS):
        if count > limit:
            raise InputError(f"{source}: {count} {what} are over the limit of {limit}. Take only the truss.")


def _merge_nodes(model: Model) -> None:
    """Makes one node of those that stand at one place, and drops the members which that leaves empty or double."""
    first_at: dict[tuple[float, ...], str] = {}
    kept = {name: first_at.setdefault(tuple(place.round(9)), name) for name, place in model.nodes.items()}
    for name in (name for name in kept if kept[name] != name):
        model.remark("Joined to another node at the same place", name)
        del model.nodes[name]
        if name in model.stiffnesses:
            model.stiffnesses[kept[name]] += model.stiffnesses.pop(name)
        if name in model.normals:
            model.normals[kept[name]] = model.normals.pop(name)
    for actions in model.forces, model.settlements:
        for case, name in [key for key in actions if kept[key[1]] != key[1]]:
            actions[case, kept[name]] += actions.pop((case, name))
    for case, rises in model.temperatures.items():
        model.temperatures[case] = {(kept[start], kept[end]): rise for (start, end), rise in rises.items()}
    bars: dict[frozenset[str], Bar] = {}
    for bar in model.bars:
        ends = kept[bar.ends[0]], kept[bar.ends[1]]
        if ends[0] == ends[1]:
            model.remark("Dropped members of no length", bar.name)
        elif frozenset(ends) in bars:
            model.remark("Dropped members that join the same two nodes as an earlier one", bar.name)
        else:
            bars[frozenset(ends)] = bar._replace(ends=ends)
    model.bars = list(bars.values())


class _Writer:
    """Gives the keys of the problem, on the axes that it keeps and in the model's own units."""

    def __init__(self, model: Model) -> None:
        self.model = model
        spans = np.ptp(list(model.nodes.values()), axis=0)
        flat = [axis for axis in (2, 1, 0) if spans[axis] <= FLAT * spans.max()]
        # Nodes on one line leave a choice of planes, which gravity and the loads then settle.
        in_use = sum(map(np.abs, model.forces.values()), np.zeros(3)) > 0
        in_use[[model.up.axis] if model.up else []] = True
        self.flat = min(flat, key=lambda axis: in_use[axis], default=None)
        self.axes = [axis for axis in range(3) if axis != self.flat]
        self.has_weight = bool(model.weight_case) and not (model.up and model.up.axis == self.flat)

    def vector(self, vector: Vector, kind: str) -> list[float]:
        """Returns a vector as the file has it, without the noise of converting it."""
        parts = np.where(np.abs(vector) > NOISE * np.abs(vector).max(), vector, 0)[self.axes]
        return [float(f"{part:.12g}") + 0.0 for part in parts / self.model.units.size(kind)]

    def supports(self) -> Iterator[tuple[str, Any]]:
        """Yields each node that is held on one of the axes, with its support."""
        model = self.model
        for name in (name for name in model.nodes if name in model.stiffnesses or name in model.normals):
            stiffness = model.stiffnesses[name]
            held = "".join(letter for letter, axis in zip("xyz", self.axes) if stiffness[axis] == np.inf)
            springs = self.vector(np.where(stiffness < np.inf, stiffness, 0), "stiffness")
            keys = {
                "held": "pinned" if len(held) == len(self.axes) else held,
                "normal": name in model.normals and self.vector(model.normals[name], "number"),
                "springs": any(springs) and springs,
            }
            if keys := {key: value for key, value in keys.items() if value}:
                yield name, keys["held"] if list(keys) == ["held"] else keys

    def loads(self) -> Iterator[dict[str, Any]]:
        """Yields the forces, the settlements and the temperatures."""
        model = self.model
        for key, kind, actions in ("force", "force", model.forces), ("displacement", "length", model.settlements):
            for (case, name), vector in actions.items():
                if self.flat is not None and abs(vector[self.flat]) > NOISE * np.abs(vector).max():
                    model.remark("Skipped the part of the load that is square to the plane, at", name)
                if any(parts := self.vector(vector, kind)):
                    yield {"node": name, key: parts, "case": case or None}
        for case, rises in model.temperatures.items():
            members = defaultdict(list)
            for bar in (bar for bar in model.bars if rises.get(bar.ends)):
                members[float(f"{rises[bar.ends]:.12g}")].append(list(bar.ends))
            for rise, pairs in members.items():
                yield {"temperature": rise, "members": pairs if len(pairs) < len(model.bars) else None, "case": case}

    def combinations(self, cases: set[str]) -> Iterator[dict[str, Any]]:
        """Yields the combinations, without the cases that hold no load."""
        for combination in self.model.combinations:
            if factors := {case: factor for case, factor in combination["factors"].items() if case in cases}:
                yield combination | {"factors": factors}
            else:
                self.model.remark("Skipped combinations in which no load is left", combination["name"])

    def up(self) -> str | None:
        """Returns the axis that gravity acts against, unless it is the usual one."""
        up = self.model.up
        if not up or up.axis == self.flat or up.axis == self.axes[-1] and up.sign > 0:
            return None
        return ("-" if up.sign < 0 else "") + "xyz"[self.axes.index(up.axis)]

    def plane_notes(self) -> Iterator[str]:
        """Yields what lying in a plane has changed."""
        model = self.model
        if self.flat is None:
            return
        if self.flat != 2:
            yield f"It lies in a plane: its {' and '.join('xyz'[axis] for axis in self.axes)} became x and y."
        held = sum(stiffness[self.flat] > 0 for stiffness in model.stiffnesses.values())
        if 0 < held < len(model.nodes):
            yield (
                f"The model holds {held} of its {len(model.nodes)} nodes out of the plane, but a plane truss counts as "
                "held at all of them. Give `restraints` to check that too."
            )
        if model.weight_case and not self.has_weight:
            yield "Skipped self-weight, since it acts square to the plane."

    def rigidity_notes(self, supports: dict[str, Any]) -> Iterator[str]:
        """Yields a note if Maxwell's count shows a mechanism."""
        model = self.model
        joined = {end for bar in model.bars for end in bar.ends}
        holds = sum(int((model.stiffnesses[name][self.axes] > 0).sum()) + (name in model.normals) for name in supports)
        if supports and (lacking := len(self.axes) * len(joined) - len(model.bars) - holds) > 0:
            yield (
                f"With pinned joints it lacks at least {counted(lacking, 'member')} to be rigid. "
                "`run` completes it, and `check` needs you to add them."
            )


def draft_of(model: Model) -> Draft:
    """Returns the problem that a model gives, with the account of what was done."""
    require_within_limits(model.source, len(model.nodes), len(model.bars))
    _merge_nodes(model)
    if len(model.nodes) < 2:
        raise InputError(f"{model.source}: has nodes at under two places, so it is no truss. Check the coordinates.")
    writer = _Writer(model)
    section, sizes = section_keys(model)
    material, own_materials = material_keys(model)
    members = [
        {"nodes": list(bar.ends), **sizes[bar.section], **own_materials[bar.substance]}
        | ({"group": bar.group} if bar.group else {})
        | ({"tension_only": True} if bar.tension_only else {})
        for bar in model.bars
    ]
    supports = dict(writer.supports())
    loads = list(writer.loads())
    cases = {load["case"] for load in loads if load["case"]} | ({model.weight_case} if writer.has_weight else set())
    combinations = list(writer.combinations(cases))
    units = {"length": model.units.length, "force": model.units.force}
    document = {
        "name": model.name,
        "up": writer.up(),
        # Without combinations, a case of self-weight alone would leave it out of all the others.
        "self_weight": writer.has_weight and (model.weight_case if combinations else True),
        "members": members,
        "loads": loads,
        "combinations": combinations,
        "units": units | ({"mass": "lb"} if model.units.is_customary else {}),
        "nodes": {name: writer.vector(place, "length") for name, place in model.nodes.items()},
        "supports": supports,
        "section": section,
        "material": material,
    }
    parts = {"node": model.nodes, "member": members, "support": supports, "load": loads, "combination": combinations}
    counts = ", ".join(counted(len(part), noun) for noun, part in parts.items() if part)
    notes = [f"Read {counts}, in {len(writer.axes)}D and in {' and '.join(units.values())}.", *writer.plane_notes()]
    if not combinations and len(cases) > 1:
        weight = ", with self-weight" if writer.has_weight else ""
        notes.append(f"It has no combinations, so each load case acts alone and unfactored{weight}. Add your own.")
    if max(len(cases), len(combinations)) > MAX_CASES:
        notes.append(f"A problem may have {MAX_CASES} load cases and as many combinations. Remove some.")
    return Draft(document, [*notes, *model.notes, *model.remarks, *writer.rigidity_notes(supports)])
