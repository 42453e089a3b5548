"""The bundled problems."""

from importlib import resources


def example_texts() -> dict[str, str]:
    """Returns the text of each one, by its name."""
    files = sorted((resources.files("jaxanneal") / "examples").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files if file.name.endswith(".toml")}


def summary_of(text: str) -> str:
    """Returns the comment with which an example begins."""
    return text.splitlines()[0].lstrip("# ")
