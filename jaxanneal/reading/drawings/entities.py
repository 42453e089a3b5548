"""The straight lines of a DXF drawing, out of its blocks and in world coordinates."""

import codecs
import contextlib
import io
import itertools
import json
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44, Vec3

from jaxanneal.errors import InputError
from jaxanneal.files import read_bytes
from jaxanneal.problem.dxf_terms import APPLICATION, DOMAIN_LAYER, NAMES_LAYER, OBSTACLES_LAYER, SUPPORTS_LAYER
from jaxanneal.reading.drawings.clipping import Clip, clips_of

MAX_ENTITIES = 200_000  # with every block written out, and every side of a polyline counted
MAX_BLOCK_DEPTH = 32
NO_MEMBERS = {SUPPORTS_LAYER, OBSTACLES_LAYER, DOMAIN_LAYER, "DEFPOINTS"}
# Chain lines mark axes, grids and construction. Dashed ones often mark rods, or members that lie behind others.
CHAIN_LINE = re.compile(
    r"CENT(ER|RE)|PHANTOM|DASH_?DOT|DIVIDE|BORDER|CONSTRUCT|AXIS|ISO(0[4-9]|1[0-5])W", re.IGNORECASE
)
CONSTRUCTION_LAYER = re.compile(
    r"(?:.*[\W_])?(?:CONSTRUCTION|CONSTR|HILFSLINIEN?|DIM(?:S|ENSIONS?)?)(?:[\W_].*)?", re.IGNORECASE
)
STRAIGHT = 1e-9  # a bulge
Keys = dict[str, Any]


class Line(NamedTuple):
    """A straight line in world coordinates."""

    start: Vec3
    end: Vec3
    layer: str
    keys: Keys | None  # of a member that jaxanneal drew
    drawn_on: str = ""  # the layer on which it drew that
    construction: str = ""  # why it looks like a construction line, if it does


class _Inherited(NamedTuple):
    """What the entities of a block take from the reference that places it."""

    placing: Matrix44  # to world coordinates
    layer: str = "0"
    linetype: str = "CONTINUOUS"
    clips: tuple[Clip, ...] = ()
    depth: int = 0


@dataclass
class Contents:
    """All that a drawing has to say about a truss."""

    unit_code: int  # its $INSUNITS
    lines: list[Line] = field(default_factory=list)
    names: list[tuple[Vec3, str]] = field(default_factory=list)
    supports: list[tuple[Vec3, Keys]] = field(default_factory=list)
    obstacles: list[Keys] = field(default_factory=list)
    domain: Keys | None = None
    layer_keys: dict[str, Keys] = field(default_factory=dict)  # that jaxanneal attached to its own layers
    damaged: int = 0  # the number of parts that were mended or dropped
    skipped: Counter[str] = field(default_factory=Counter)  # the number of entities of each kind that are no members


def _document(path: Path) -> tuple[Drawing, Contents]:
    """Returns the drawing in a file, and its contents as far as they are no entities."""
    raw = read_bytes(path)
    if raw.startswith(b"AC10"):
        raise InputError(f"{path}: is a DWG file. Save it as DXF from your CAD program.")
    if b"EOF" not in raw[-200:].upper():
        raise InputError(f"{path}: is no DXF drawing, or is cut short. Save it again as DXF.")
    damaged = 0
    if raw.startswith(b"AutoCAD Binary DXF"):
        document = Drawing.load(binary_tags_loader(raw))
    else:
        text = b"\n".join(line.rstrip() for line in raw.removeprefix(codecs.BOM_UTF8).splitlines())
        document, auditor = recover.read(io.BytesIO(text))
        damaged = len(auditor.errors) + len(auditor.fixes)
    # For a drawing with no header, ezdxf makes one up that says metres.
    return document, Contents(document.units if b"$INSUNITS" in raw else 0, damaged=damaged)


def _attached_keys(entity: Any) -> Keys | None:
    """Returns the keys that jaxanneal attached to an entity, if it drew that."""
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        if entity.has_xdata(APPLICATION):
            attached = json.loads("".join(tag.value for tag in entity.get_xdata(APPLICATION)))
            return attached if isinstance(attached, dict) else None
    return None


def _sides(entity: Any) -> Iterator[tuple[Vec3, Vec3, bool]] | None:
    """Returns the sides of a line or a plain polyline, each with whether it is straight; for anything else, None."""
    kind = entity.dxftype()
    if kind == "LINE":
        return iter([(entity.dxf.start, entity.dxf.end, True)])
    if kind == "LWPOLYLINE":
        points = list(entity.vertices_in_wcs())
        bulges = [bulge for (bulge,) in entity.get_points("b")]
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        smoothed = entity.dxf.flags & (entity.CURVE_FIT_VERTICES_ADDED | entity.SPLINE_FIT_VERTICES_ADDED)
        points = list(entity.points_in_wcs())
        bulges = [smoothed or vertex.dxf.bulge for vertex in entity.vertices]
    else:
        return None
    corners = itertools.pairwise(points + points[:1] if entity.is_closed else points)
    return ((start, end, abs(bulge) < STRAIGHT) for (start, end), bulge in zip(corners, bulges))


class _Reader:
    """Gathers the contents of one drawing."""

    def __init__(self, path: Path, document: Drawing, contents: Contents, layers: Iterable[str]) -> None:
        self.path = path
        self.wanted = {layer.casefold() for layer in layers}
        self.count = 0
        self.layers = {_name(layer.dxf.name).casefold(): layer for layer in document.layers}
        self.hidden = {name for name, layer in self.layers.items() if layer.is_off() or layer.is_frozen()}
        self.frozen = {name for name, layer in self.layers.items() if layer.is_frozen()} - self.wanted
        self.contents = contents
        contents.layer_keys = {name: keys for name, layer in self.layers.items() if (keys := _attached_keys(layer))}
        self.spellings = dict[str, str]()

    def _tally(self) -> None:
        """Counts one more entity, and refuses a drawing that has too many."""
        self.count += 1
        if self.count > MAX_ENTITIES:
            raise InputError(
                f"{self.path}: has over {MAX_ENTITIES} entities, with its blocks. Save the truss by itself."
            )

    def walk(self, entities: Iterable[Any], outer: _Inherited) -> None:
        """Takes these entities. Those on layer 0 have the layer of their block's reference."""
        for entity in entities:
            self._tally()
            layer = _name(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
            layer = outer.layer if layer == "0" else self.spellings.setdefault(layer.casefold(), layer)
            linetype = (
                entity.dxf.get("linetype", "BYLAYER").upper() if entity.dxf.is_supported("linetype") else "BYLAYER"
            )
            if linetype == "BYLAYER" and layer.casefold() in self.layers:
                linetype = self.layers[layer.casefold()].dxf.linetype.upper()
            own = outer._replace(layer=layer, linetype=outer.linetype if linetype == "BYBLOCK" else linetype)
            if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
                self.contents.skipped[f"invisible {entity.dxftype()}"] += 1
            elif entity.dxftype() == "INSERT" and layer.casefold() not in self.frozen:
                self._insert(entity, own)
            else:
                self._take(entity, own)

    def _insert(self, entity: Any, own: _Inherited) -> None:
        """Takes the entities of a block, once for each copy that this reference places."""
        if own.depth > MAX_BLOCK_DEPTH:
            raise InputError(f"{self.path}: block {entity.dxf.name!r} holds itself, or lies too deep. Explode it.")
        if (block := entity.block()) is None or block.block.is_xref:
            self.contents.skipped[f"reference to {entity.dxf.name!r}, which is not in this file"] += 1
            return
        clips = own.clips + clips_of(entity, entity.matrix44() @ own.placing)
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            self._tally()
            self.walk(block, own._replace(placing=copy.matrix44() @ own.placing, clips=clips, depth=own.depth + 1))

    def _take(self, entity: Any, own: _Inherited) -> None:
        """Files one entity as a name, a support, an obstacle, some lines, or something skipped."""
        contents = self.contents
        kind = entity.dxftype()
        attached = _attached_keys(entity)
        layer = own.layer
        key = layer.casefold()
        if kind in ("TEXT", "MTEXT") and layer.upper() == NAMES_LAYER:
            name = (attached or {}).get("node")
            exact = isinstance(name, str) and not name.isalnum()  # a plain name may have been edited since
            text = str(name) if exact else " ".join(_name(entity.plain_text()).split("\n"))
            place = own.placing.transform(_anchor(entity))
            if all(clip.shows(place) for clip in own.clips):
                contents.names.append((place, text))
        elif kind == "CIRCLE" and attached and isinstance(attached.get("support"), dict):
            contents.supports.append(
                (own.placing.transform(entity.ocs().to_wcs(entity.dxf.center)), attached["support"])
            )
        elif attached is not None and "member" not in attached:
            contents.obstacles += filter(None, [attached.get("obstacle")])
            contents.domain = attached.get("domain", contents.domain)
        elif (sides := _sides(entity)) is None:
            contents.skipped[kind + (" (mesh)" if kind == "POLYLINE" else "")] += 1
        elif key not in self.wanted and (self.wanted or key in self.hidden or layer.upper() in NO_MEMBERS):
            which = "hidden layer" if key in self.hidden else "layer"
            contents.skipped[f"{kind} on the {which} {layer!r}"] += 1
        else:
            for start, end, straight in sides:
                self._tally()
                if straight:
                    self._add_line(own.placing.transform(start), own.placing.transform(end), own, attached or {})
                else:
                    contents.skipped["curved side of a polyline"] += 1

    def _add_line(self, start: Vec3, end: Vec3, own: _Inherited, attached: Keys) -> None:
        """Adds as much of a line as its blocks show."""
        parts = [(start, end)]
        for clip in own.clips:
            parts = [visible for part in parts for visible in clip.visible_parts(*part)]
        if not parts:
            self.contents.skipped["line that is clipped off its block"] += 1
        keys = attached["member"] if isinstance(attached.get("member"), dict) else None
        construction = "" if keys else self._why_construction(own)
        self.contents.lines += [
            Line(*part, own.layer, keys, str(attached.get("layer", "")), construction) for part in parts
        ]

    def _why_construction(self, own: _Inherited) -> str:
        """Says what makes a line look like a construction line, if anything does."""
        key = own.layer.casefold()
        layer = self.layers.get(key)
        if CHAIN_LINE.search(own.linetype) and not (
            key in self.wanted and layer and layer.dxf.linetype.upper() == own.linetype
        ):
            return f"of type {own.linetype}"
        if key not in self.wanted and (CONSTRUCTION_LAYER.fullmatch(own.layer) or layer and not layer.dxf.plot):
            return f"on the layer {own.layer!r}"
        return ""


def _anchor(text: Any) -> Vec3:
    """Returns the point at which a text was placed. One that is centred or set right does not start there."""
    if text.dxftype() == "MTEXT":
        return text.dxf.insert
    return text.ocs().to_wcs(text.get_placement()[1])


def _name(text: str) -> str:
    """Returns a layer's name or a text with DXF's escapes decoded."""
    return decode_dxf_unicode(text)


def read_drawing(path: Path, layers: list[str]) -> Contents:
    """Returns the contents of model space. If any layers are named, only their lines are taken."""
    logging.getLogger("ezdxf").addHandler(quiet := logging.NullHandler())
    try:
        document, contents = _document(path)
        reader = _Reader(path, document, contents, layers)
        reader.walk(document.modelspace(), _Inherited(Matrix44()))
    except InputError:
        raise
    except Exception as error:  # a damaged drawing raises many kinds
        raise InputError(f"{path}: is not a sound DXF drawing ({str(error)[:120]}). Save it again as DXF.") from None
    finally:
        logging.getLogger("ezdxf").removeHandler(quiet)
    if missing := reader.wanted - {line.layer.casefold() for line in reader.contents.lines}:
        known = ", ".join(map(repr, ["0", *reader.spellings.values()][:20]))
        raise InputError(f"{path}: --layer {min(missing)!r} has no straight line; its layers are {known}.")
    return reader.contents
