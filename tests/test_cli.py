"""The commands, their exit statuses, and what importing the package may not do."""

import ast
import json
import re
import subprocess
import sys
import tomllib

import pytest

import jaxanneal
from tests.support import ROOT, bracket, cli, two_bars, write

LAYERS = "version errors problem checker mechanics search polishing output runs api cli".split()  # noqa: SIM905


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_run_writes_its_folder_and_plain_progress(tmp_path):
    problem = write(tmp_path / "p.json", bracket(search={"chains": 256, "steps": 10, "seed": 5}))
    done = cli("run", problem, "--out", tmp_path / "run", "--steps", 400, "--polish")
    assert done.returncode == 0 and "s left" in done.stderr and "\x1b" not in done.stderr + done.stdout
    assert "designs/01-" in done.stdout and "braced out of its plane" in done.stdout and "Stationarity" in done.stdout
    run = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (run["chains"], run["steps"], run["seed"]) == (256, 400, 5) and run["compile_seconds"] > 0 < run[
        "search_seconds"
    ]
    assert (tmp_path / "run" / "best.png").read_bytes().startswith(b"\x89PNG")
    for name in run["designs"]:
        polished, annealed = (
            jaxanneal.check(problem, tmp_path / "run" / kind / name) for kind in ("designs", "annealed")
        )
        assert polished.ok and annealed.ok and polished.mass <= annealed.mass


def test_nothing_feasible_exits_1_and_saves_the_nearest_under_a_plain_name(tmp_path):
    problem = write(tmp_path / "p.json", bracket(section={"max_area": 1e-5}))
    done = cli("run", problem, "--out", tmp_path / "run", "--chains", 256, "--steps", 400)
    assert done.returncode == 1 and "% of its limit in member" in done.stdout
    assert not json.loads((tmp_path / "run" / "NOT-FEASIBLE.json").read_text())["feasible"]
    assert not list((tmp_path / "run").glob("best*")) and not list((tmp_path / "run").glob("designs/*"))
    with pytest.raises(jaxanneal.NoFeasibleDesign):
        _ = jaxanneal.resume(tmp_path / "run").best


def test_check_export_and_polish(tmp_path):
    problem = write(tmp_path / "p.json", bracket(name="[red]"))
    good, thin = write(tmp_path / "good.json", two_bars()), write(tmp_path / "thin.json", two_bars(1e-4))
    report = json.loads(cli("check", problem, good, "--json").stdout)
    assert report["ok"] and report["mass"] == 72 and report["cases"]["main"]["forces"] == pytest.approx([50e3, -40e3])
    failed = cli("check", problem, thin)
    assert failed.returncode == 1
    for part in ("Displacements", "Reactions", "Global buckling factor", "NOT FEASIBLE", "stress is at 250.0%"):
        assert part in failed.stdout
    assert "NOT FEASIBLE" in cli("export", problem, thin, "--out", tmp_path / "thin.csv").stderr
    assert cli("polish", problem, good, "--out", tmp_path / "better.json").returncode == 0
    assert jaxanneal.check(problem, tmp_path / "better.json").mass == pytest.approx(16.4, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.toml --out run", "missing.toml: cannot be read"),
        ("run p.json --out run --steps 0", "steps: must be greater"),
        ("run p.json --out p.json", "neither empty nor a run folder"),
        ("run p.json --out p.json/run", "cannot be written"),
        ("run p.json --out run --processes 2", "needs all of --coordinator"),
        ("run p.json", "Missing option"),
        ("resume .", "is not a run folder"),
        ("export p.json d.json --out d.stl", "use one of .dxf"),
        ("polish p.json d.json --out d.json", "is one of the input files"),
        ("check p.json p.json", "members: is missing"),
        ("example viaduct", "choose from bracket"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "p.json", bracket()), write(tmp_path / "d.json", two_bars())
    done = cli(*arguments.split())
    assert done.returncode == 2 and message in done.stderr and not done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d.json", "p.json"]


def test_examples_and_version():
    assert cli("--version").stdout == f"jaxanneal {jaxanneal.__version__}\n"
    assert "canopy" in cli("example").stdout and tomllib.loads(cli("example", "Jib").stdout)["name"] == "Crane jib"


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
        if layer in LAYERS:
            assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), path
        if layer == "mechanics":
            assert "checker" not in used, "the search's mechanics share no code with the check"


def test_mechanics_and_search_never_ask_which_back_end_they_have():
    for layer in ("mechanics", "search"):
        for path in (ROOT / "jaxanneal" / layer).rglob("*.py"):
            asks = re.search(r'"(lanes|skyline|vmap)"|spec\.path|xla_', path.read_text())
            assert "backends" in path.parts or not asks, path
