"""A model from SAF: its nodes, members and supports, and then what acts on them."""

import re
from pathlib import Path

import numpy as np

from jaxanneal.problem.model import Up
from jaxanneal.problem.saf_terms import ROLLER_LINK
from jaxanneal.reading.drafts import listed
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.models.draft import require_within_limits
from jaxanneal.reading.models.model import Bar, CrossSection, Model, Substance
from jaxanneal.reading.models.records import Record, bare_word
from jaxanneal.reading.models.saf.actions import read_actions
from jaxanneal.reading.models.saf.beams import Beam
from jaxanneal.reading.models.saf.properties import read_properties
from jaxanneal.reading.models.saf.workbook import MEMBERS, NODES, Workbook, referred
from jaxanneal.reading.sheets import Sheet
from jaxanneal.units import Units

BEHAVIOURS = {
    "standard": "Beams were taken as pinned at every node, so that they do not bend",
    "compressiononly": "Members for compression only were taken to bear tension too",
}
ONE_WAY = "Supports that hold one way only, or are not linear, were taken to hold both ways alike"
# What these hold, a pin-jointed truss has no use for.
IDLE_SHEETS = "StructuralLoadGroup", "CompositeShapeDef", "StructuralStorey"


def _up(book: Workbook) -> Up:
    """Returns the model's vertical axis, which is Z unless it says otherwise."""
    match = re.fullmatch("(minus)?([xyz])vertical", bare_word(book.facts.get("globalcoordinatesystem", "")))
    return Up("xyz".index(match[2]), -1 if match[1] else 1) if match else Up(2, 1)


def _remark_on_member(model: Model, beam: Beam) -> None:
    """Notes all that a member has beyond a pinned bar."""
    record = beam.record
    name = record.name("name")
    if text := BEHAVIOURS.get(record.word("behaviourinanalysis") or "standard"):
        model.remark(text, name)
    if set(map(bare_word, record.text("segments").split(";"))) - {"", "line"}:
        model.remark("Curved members were taken as straight between their nodes", name)
    if len(beam.nodes) > 2:
        model.remark("Members that run through further nodes were split there, each into a group", name)
    if record.text("arbitrarydefinition"):
        model.remark("Tapers and haunches were skipped", name)
    eccentricities = (key for key in record.table.columns if "eccentricity" in key and "structural" not in key)
    if any(record.optional(key, "length") for key in eccentricities):
        model.remark("Eccentricities were skipped", name)


def _read_members(book: Workbook, model: Model) -> tuple[dict[str, Beam], dict[str, str]]:
    """Reads the members. Returns them by name, and the node that each of our own roller links holds, by its foot."""
    sections = book.by_name("StructuralCrossSection")
    materials = book.by_name("StructuralMaterial")
    known: dict[str, tuple[CrossSection, Substance]] = {"": (CrossSection(), Substance())}
    beams: dict[str, Beam] = {}
    rollers = {}
    for record in book.required(MEMBERS):
        name = record.name("name")
        if same_name(name) in beams:
            raise record.mistake(f"the member {name[:40]!r} is listed twice; rename or remove one")
        beam = Beam.of(model, record)
        section = record.text("crosssection") if sections else ""
        if section == record.text("layer") == ROLLER_LINK:
            rollers[beam.nodes[0]] = beam.nodes[-1]
            model.normals[beam.nodes[-1]] = beam.direction(0)
            continue
        if section not in known:
            known[section] = read_properties(book, model, referred(record, "crosssection", sections), materials)
        beams[same_name(name)] = beam
        _remark_on_member(model, beam)
        group = name if len(beam.nodes) > 2 else ""
        is_rod = record.word("behaviourinanalysis") == "tensiononly"
        model.bars += [Bar(name, ends, *known[section], group, is_rod) for ends in beam.pieces]
        require_within_limits(model.source, 0, len(model.bars))
    return beams, rollers


def _stiffness(book: Workbook, model: Model, record: Record, axis: str) -> float:
    """Returns how stiffly a support holds along one axis."""
    word = record.word(f"u{axis}")
    if word in ("free", ""):
        return 0.0
    if not re.fullmatch("rigid|nonlinear|flexible|(?:flexible)?(?:compression|tension)only", word):
        raise record.mistake("is no kind of support in SAF; write Rigid, Free or Flexible", f"u{axis}")
    if word not in ("rigid", "flexible"):
        model.remark(ONE_WAY, record.name("name"))
    if word.startswith(("flexible", "nonlinear")):
        return record.positive(f"stiffness{axis}", "stiffness", book.size("stiffness")) or 0.0
    return np.inf


def _read_supports(book: Workbook, model: Model) -> dict[str, str]:
    """Reads the supports. Returns the node of each, by its name."""
    nodes = {}
    for record in book.records("StructuralPointSupport"):
        name = record.name("name")
        if record.word("boundarycondition") == "onbeam":
            model.remark("Skipped supports that stand on a member and not at a node", name)
            continue
        nodes[same_name(name)] = node = model.node(record, record.name("node"))
        model.stiffnesses[node] += [_stiffness(book, model, record, axis) for axis in "xyz"]
        if any(record.word(f"fi{axis}") not in ("free", "") for axis in "xyz"):
            model.remark("Supports that hold against turning were taken as pinned", name)
    return nodes


def _remark_on_hinges(book: Workbook, model: Model) -> None:
    """Notes the releases that are more than a pin."""
    for record in book.records("RelConnectsStructuralMember"):
        if record.word("ux") not in ("rigid", ""):
            model.remark("Ends that slide along their member were taken as pinned", record.text("member"))


def _drop_idle_nodes(model: Model, rollers: dict[str, str]) -> None:
    """Removes the nodes that no member meets, such as the corners of slabs."""
    joined = {end for bar in model.bars for end in bar.ends}
    for name in [name for name in model.nodes if name not in joined]:
        del model.nodes[name]
        model.stiffnesses.pop(name, None)
        model.normals.pop(name, None)
        if name not in rollers:
            model.remark("Skipped nodes that no member meets, with any supports and loads on them", name)
    for actions in model.forces, model.settlements:
        for key in [key for key in actions if key[1] not in joined]:
            del actions[key]


def read_saf(path: Path, sheets: list[Sheet]) -> Model:
    """Returns the model in a SAF workbook. Raises InputError for the first mistake."""
    book = Workbook(path, sheets)
    model = Model(str(path), book.facts.get("name") or path.stem, Units(book.unit("length"), book.unit("force")))
    model.up = _up(book)
    for record in book.required(NODES):
        place = [record.number(f"coordinate{axis}", "length", book.size("length")) for axis in "xyz"]
        model.add_node(record, record.name("name"), np.array(place))
    beams, rollers = _read_members(book, model)
    supports = _read_supports(book, model)
    _remark_on_hinges(book, model)
    read_actions(book, model, beams, supports, rollers)
    _drop_idle_nodes(model, rollers)
    book.records(*IDLE_SHEETS)
    if unread := book.unread():
        model.notes.append(f"Skipped whole sheets: {listed([f'{name[:40]} ({n})' for name, n in unread.items()])}.")
    return model
