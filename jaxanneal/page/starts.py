"""The problems that a new job may begin with: a bundled example, an upload, an empty sheet, or a girder from a form."""

import tempfile
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

import jinja2
from pydantic import BaseModel, Field

from jaxanneal.errors import InputError
from jaxanneal.files import cannot_write
from jaxanneal.page.workspace import as_toml
from jaxanneal.reading.imports import imported
from jaxanneal.reading.toml_text import toml_value
from jaxanneal.sections.bundled import RANGES
from jaxanneal.sections.grades import GRADES
from jaxanneal.standards import STANDARDS

UPLOADS = ".toml", ".json", ".dxf", ".csv", ".xlsx"
Amount = Annotated[float, Field(ge=0, le=1e6)]


class GirderForm(BaseModel):
    """A girder in a few figures. Lengths and loads are in m and kN, or with an American grade in ft and kip."""

    kind: Literal["roof", "footbridge"]
    span: Annotated[Amount, Field(gt=0)]
    depth: Annotated[Amount, Field(gt=0)]
    bays: Annotated[int, Field(ge=2, le=40)]
    dead: Amount
    live: Annotated[Amount, Field(gt=0)]
    uplift: Amount = 0
    standard: str
    grade: str
    range: str


def choices() -> dict[str, Any]:
    """Returns the names that the forms offer."""
    return {
        "standards": {name: standard.is_american for name, standard in STANDARDS.items()},
        "grades": {grade.name: grade.is_astm for grade in GRADES},
        "ranges": {each.name: each.is_astm for each in RANGES},
    }


def _template(name: str) -> str:
    """Returns the text of one of the files that new jobs are made from."""
    return (resources.files("jaxanneal.page") / "templates" / name).read_text("utf-8")


def blank_text() -> str:
    """Returns a problem with a material, and nothing drawn yet."""
    return _template("blank.toml")


def girder_text(form: GirderForm) -> str:
    """Returns the problem of a welded girder with parallel chords."""
    if form.standard not in STANDARDS:
        raise InputError(f"standard: choose from {', '.join(STANDARDS)}.")
    standard = STANDARDS[form.standard]
    environment = jinja2.Environment(
        finalize=lambda value: toml_value(round(value, 6) if isinstance(value, float) else value),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.from_string(_template("girder.toml.jinja")).render(
        **form.model_dump(),
        is_roof=form.kind == "roof",
        is_american=standard.is_american,
        factors=standard.usual_load_factors,
        inset=form.span / form.bays / 2,
    )


def uploaded_text(name: str, content: bytes, scratch: Path) -> str:
    """Returns the problem in an uploaded file, under what its import has to say. `scratch` is a folder to work in."""
    suffix = Path(name).suffix.lower()
    if suffix not in UPLOADS:
        raise InputError(f"{name[:60]}: is none of {', '.join(UPLOADS)}. Save it as one of those.")
    try:
        scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            path = Path(folder, f"upload{suffix}")
            path.write_bytes(content)
            try:
                if suffix in (".toml", ".json"):
                    return as_toml(path)
                draft = imported([path], [], None, None, False)
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name).replace(path.name, name[:60])) from None
    except OSError as error:
        raise cannot_write(scratch, error) from None
    return draft._replace(document=draft.document | {"name": Path(name).stem}).text()
