"""What imports what, and what importing the package may not do."""

import ast
import re
import subprocess
import sys

import jaxtyping
import numpy as np
import pytest

from jaxanneal.problem.transforms import Mirror, SymmetryGroup
from jaxanneal.standards import STANDARDS
from tests.support import ROOT, bracket, two_bars

LAYERS = [
    *("version", "errors", "files", "units", "sections", "standards", "problem", "reading", "checker", "exports"),
    *("designs", "reports", "finishing", "resizing", "compiling", "mechanics", "search", "polishing", "runs"),
    *("studies", "api", "page", "cli"),
]


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_quick_commands_and_the_check_never_import_jax():
    code = f"""
import sys, jaxanneal, jaxanneal.cli
print("numpy" in sys.modules)
jaxanneal.load({bracket()!r})
print("scipy" in sys.modules)
jaxanneal.check({bracket()!r}, {two_bars()!r})
print("jax" in sys.modules)"""
    assert python(code).split() == ["False"] * 3


def test_importing_changes_no_jax_setting_and_starts_no_back_end():
    code = """
import importlib, logging, pkgutil, jax, jaxanneal
before = dict(jax.config.values)
for module in pkgutil.walk_packages(jaxanneal.__path__, "jaxanneal."):
    if "__main__" not in module.name:
        importlib.import_module(module.name)
print(all(jax.config.values[key] == value for key, value in before.items()), not logging.root.handlers)
jax.config.update("jax_num_cpu_devices", 3)
print(all(hasattr(jaxanneal, name) for name in jaxanneal.__all__))"""
    assert python(code).split() == ["True"] * 3


def test_imports_run_one_way():
    for path in (ROOT / "jaxanneal").rglob("*.py"):
        layer = path.relative_to(ROOT / "jaxanneal").parts[0].removesuffix(".py")
        modules = [node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        used = {module.split(".")[1] for module in modules if module.startswith("jaxanneal.")}
        if not layer.startswith("__"):
            assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), path
        if layer in ("mechanics", "search"):
            data = {"errors", "units", "sections", "standards", "problem"}
            assert used <= data | {"mechanics", "search"}, "the search shares no code with the check"


def test_mechanics_and_search_never_ask_which_back_end_they_have():
    for layer in ("mechanics", "search"):
        for path in (ROOT / "jaxanneal" / layer).rglob("*.py"):
            asks = re.search(r'"(lanes|skyline|vmap)"|spec\.backend_name|xla_', path.read_text())
            assert "backends" in path.parts or not asks, path


def test_only_their_own_folders_name_the_limits():
    """The paper's method weighs obstacles in its own way, and the starts keep the gap that crossing asks for."""
    shared = "interface", "pairs"
    allowed = {
        "search/paper.py": ["obstacles"],
        "search/detours.py": ["obstacles"],
        "search/starts/bracing.py": ["crossing"],
    }
    for path in (ROOT / "jaxanneal").rglob("*.py"):
        if path.parent.name != "limits":
            named = [name for name in re.findall(r"\.limits\.(\w+) import", path.read_text()) if name not in shared]
            assert named == allowed.get(path.relative_to(ROOT / "jaxanneal").as_posix(), []), path


def test_a_standards_formulas_for_the_check_and_for_the_search_share_no_code():
    """They may share the data of a section, and nothing else of the package."""
    for folder in {type(standard).__module__.rpartition(".")[2] for standard in STANDARDS.values()}:
        check, search = (
            set(re.findall(r"^from (jaxanneal\S*) import", path.read_text(), re.MULTILINE))
            for path in (ROOT / "jaxanneal" / "standards" / folder / name for name in ("check.py", "search.py"))
        )
        assert "jaxanneal.standards.calculation" in check - search and not [m for m in search if m.endswith(".check")]
        assert check & search <= {
            f"jaxanneal.{m}" for m in ("sections.grades", "sections.profiles", "standards.interface")
        }
    for path in (ROOT / "jaxanneal" / "standards").rglob("*.py"):
        if path.stem.endswith(("check", "search")):
            other = "search" if path.stem.endswith("check") else "check"
            assert not re.search(rf"^from jaxanneal\S*{other} import", path.read_text(), re.MULTILINE), path
    for layer in "mechanics", "search", "polishing":
        assert not [path for path in (ROOT / "jaxanneal" / layer).rglob("*.py") if ".capacity(" in path.read_text()]


def test_only_a_standards_own_folder_knows_which_it_is():
    for path in (ROOT / "jaxanneal").rglob("*.py"):
        asks = re.search(
            r"standards\.(en1993|aisc360)|is_european|\.standard(\.name)? (==|!=|in |is )", path.read_text()
        )
        assert "standards" in path.parts or not asks, path


def test_shape_annotations_are_enforced():
    assert Mirror(0, 1.0).reflect(np.zeros((4, 2))).shape == (4, 2)
    with pytest.raises(jaxtyping.TypeCheckError, match="points"):
        SymmetryGroup.of_mirrors(2, ()).images(np.zeros(2))
