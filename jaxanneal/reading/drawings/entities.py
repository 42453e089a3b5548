"""The straight lines of a DXF drawing, out of its blocks and in world coordinates."""

import codecs
import contextlib
import io
import itertools
import json
import logging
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

MAX_ENTITIES = 200_000  # with every block written out, and every side of a polyline counted
MAX_BLOCK_DEPTH = 32
NO_MEMBERS = {SUPPORTS_LAYER, OBSTACLES_LAYER, DOMAIN_LAYER, "DEFPOINTS"}
STRAIGHT = 1e-9  # a bulge
Keys = dict[str, Any]


class Line(NamedTuple):
    """A straight line in world coordinates."""

    start: Vec3
    end: Vec3
    layer: str
    keys: Keys | None  # of a member that jaxanneal drew


@dataclass
class Contents:
    """All that a drawing has to say about a truss."""

    unit_code: int  # its $INSUNITS
    lines: list[Line] = field(default_factory=list)
    names: list[tuple[Vec3, str]] = field(default_factory=list)
    supports: list[tuple[Vec3, Keys]] = field(default_factory=list)
    obstacles: list[Keys] = field(default_factory=list)
    domain: Keys | None = None
    damaged: int = 0  # the number of parts that were mended or dropped
    skipped: Counter[str] = field(default_factory=Counter)  # the number of entities of each kind that are no members


def _document(path: Path) -> tuple[Drawing, int]:
    """Returns the drawing in a file, and how many damaged parts were mended or dropped."""
    raw = read_bytes(path)
    if raw.startswith(b"AC10"):
        raise InputError(f"{path}: is a DWG file. Save it as DXF from your CAD program.")
    if b"EOF" not in raw[-200:].upper():
        raise InputError(f"{path}: is no DXF drawing, or is cut short. Save it again as DXF.")
    if raw.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(raw)), 0
    text = b"\n".join(line.rstrip() for line in raw.removeprefix(codecs.BOM_UTF8).splitlines())
    document, auditor = recover.read(io.BytesIO(text))
    return document, len(auditor.errors) + len(auditor.fixes)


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

    def __init__(self, path: Path, document: Drawing, layers: Iterable[str]) -> None:
        self.path = path
        self.wanted = {layer.casefold() for layer in layers}
        self.count = 0
        self.hidden = {
            _name(layer.dxf.name).casefold() for layer in document.layers if layer.is_off() or layer.is_frozen()
        }
        self.frozen = {_name(layer.dxf.name).casefold() for layer in document.layers if layer.is_frozen()} - self.wanted
        self.contents = Contents(document.units)
        self.spellings = dict[str, str]()

    def _tally(self) -> None:
        """Counts one more entity, and refuses a drawing that has too many."""
        self.count += 1
        if self.count > MAX_ENTITIES:
            raise InputError(
                f"{self.path}: has over {MAX_ENTITIES} entities, with its blocks. Save the truss by itself."
            )

    def walk(self, entities: Iterable[Any], placing: Matrix44, inherited: str, depth: int) -> None:
        """Takes these entities, placed by a matrix. Those on layer 0 have the `inherited` layer of their block."""
        for entity in entities:
            self._tally()
            layer = _name(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
            layer = inherited if layer == "0" else self.spellings.setdefault(layer.casefold(), layer)
            if entity.dxftype() == "INSERT" and layer.casefold() not in self.frozen:
                self._insert(entity, placing, layer, depth)
            else:
                self._take(entity, placing, layer)

    def _insert(self, entity: Any, placing: Matrix44, layer: str, depth: int) -> None:
        """Takes the entities of a block, once for each copy that this reference places."""
        if depth > MAX_BLOCK_DEPTH:
            raise InputError(f"{self.path}: block {entity.dxf.name!r} holds itself, or lies too deep. Explode it.")
        if (block := entity.block()) is None or block.block.is_xref:
            self.contents.skipped[f"reference to {entity.dxf.name!r}, which is not in this file"] += 1
            return
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            self._tally()
            self.walk(block, copy.matrix44() @ placing, layer, depth + 1)

    def _take(self, entity: Any, placing: Matrix44, layer: str) -> None:
        """Files one entity as a name, a support, an obstacle, some lines, or something skipped."""
        contents = self.contents
        kind = entity.dxftype()
        attached = _attached_keys(entity)
        key = layer.casefold()
        if kind == "TEXT" and layer.upper() == NAMES_LAYER:
            name = (attached or {}).get("node")
            text = _name(entity.plain_text())
            exact = isinstance(name, str) and not name.isalnum()  # a plain name may have been edited since
            contents.names.append(
                (placing.transform(entity.ocs().to_wcs(entity.dxf.insert)), str(name) if exact else text)
            )
        elif kind == "CIRCLE" and attached and isinstance(attached.get("support"), dict):
            contents.supports.append((placing.transform(entity.ocs().to_wcs(entity.dxf.center)), attached["support"]))
        elif attached is not None and "member" not in attached:
            contents.obstacles += filter(None, [attached.get("obstacle")])
            contents.domain = attached.get("domain", contents.domain)
        elif (sides := _sides(entity)) is None:
            contents.skipped[kind + (" (mesh)" if kind == "POLYLINE" else "")] += 1
        elif key not in self.wanted and (self.wanted or key in self.hidden or layer.upper() in NO_MEMBERS):
            which = "hidden layer" if key in self.hidden else "layer"
            contents.skipped[f"{kind} on the {which} {layer!r}"] += 1
        elif entity.dxf.invisible:
            contents.skipped[f"invisible {kind}"] += 1
        else:
            keys = (attached or {}).get("member")
            for start, end, straight in sides:
                self._tally()
                if straight:
                    ends = placing.transform(start), placing.transform(end)
                    contents.lines.append(Line(*ends, layer, keys if isinstance(keys, dict) else None))
                else:
                    contents.skipped["curved side of a polyline"] += 1


def _name(text: str) -> str:
    """Returns a layer's name or a text with DXF's escapes decoded."""
    return decode_dxf_unicode(text)


def read_drawing(path: Path, layers: list[str]) -> Contents:
    """Returns the contents of model space. If any layers are named, only their lines are taken."""
    logging.getLogger("ezdxf").addHandler(quiet := logging.NullHandler())
    try:
        document, damaged = _document(path)
        reader = _Reader(path, document, layers)
        reader.contents.damaged = damaged
        reader.walk(document.modelspace(), Matrix44(), "0", 0)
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
