"""Another program's model, as far as a pin-jointed truss can use it. All is in SI units, and in three dimensions."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import printable
from jaxanneal.problem.model import Up
from jaxanneal.reading.drafts import listed
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.models.records import Record
from jaxanneal.sections.profiles import Finish, Profile
from jaxanneal.units import Units

Vector = Float[np.ndarray, "3"]
LONGEST_NAME = 200


class CrossSection(NamedTuple):
    """What a file says of a section."""

    name: str = ""
    area: float | None = None
    inertias: tuple[float, ...] = ()  # about its principal axes, as far as they are known
    profile: Profile | None = None
    finish: Finish | None = None


class Substance(NamedTuple):
    """What a file says of a material. The last three have the names of their keys in a problem file."""

    name: str = ""
    youngs_modulus: float | None = None
    density: float | None = None
    thermal_expansion: float | None = None


class Bar(NamedTuple):
    """A straight piece between two nodes."""

    name: str
    ends: tuple[str, str]
    section: CrossSection = CrossSection()
    substance: Substance = Substance()
    group: str = ""
    tension_only: bool = False


def _vectors() -> dict[Any, Vector]:
    """Returns a dictionary of vectors that start from zero."""
    return defaultdict(lambda: np.zeros(3))


@dataclass
class Model:
    """All that has been read. Actions are by load case and node, and the case is empty if the file names none."""

    source: str
    name: str
    units: Units = Units()
    up: Up | None = None
    nodes: dict[str, Vector] = field(default_factory=dict)
    bars: list[Bar] = field(default_factory=list)
    stiffnesses: dict[str, Vector] = field(default_factory=_vectors)  # to the ground; infinite where a node is held
    normals: dict[str, Vector] = field(default_factory=dict)  # of inclined rollers
    forces: dict[tuple[str, str], Vector] = field(default_factory=_vectors)
    settlements: dict[tuple[str, str], Vector] = field(default_factory=_vectors)
    temperatures: dict[str, dict[tuple[str, str], float]] = field(default_factory=dict)  # by case and a bar's ends
    weight_case: str = ""
    combinations: list[dict[str, Any]] = field(default_factory=list)  # as a problem file has them
    notes: list[str] = field(default_factory=list)
    _remarks: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    _spellings: dict[str, str] = field(default_factory=dict)

    def add_node(self, record: Record, name: str, place: Vector) -> None:
        """Adds a node. Raises InputError if its name is taken."""
        if same_name(name) in self._spellings:
            raise record.mistake(f"the node {name[:40]!r} is listed twice; rename or remove one")
        if len(name) > LONGEST_NAME:
            raise record.mistake(f"a node's name has over {LONGEST_NAME} letters; shorten it")
        self._spellings[same_name(name)] = printable(name)
        self.nodes[printable(name)] = place

    def node(self, record: Record, name: str) -> str:
        """Returns the node that a row refers to, in any letter case. Raises InputError if there is none."""
        if same_name(name) not in self._spellings:
            raise record.mistake(f"there is no node {name[:40]!r}; add it to the nodes, or mend the name")
        return self._spellings[same_name(name)]

    def remark(self, what_was_done: str, name: str) -> None:
        """Notes what was done with one thing. All those that fared alike are told together."""
        self._remarks[what_was_done][name[:40]] += 1

    @property
    def remarks(self) -> list[str]:
        """Returns a sentence for each thing that was done, with the names of what it was done to."""
        return [f"{text}: {listed(list(names))}." for text, names in self._remarks.items()]
