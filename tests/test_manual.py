"""The manual's examples, run as written. Only the searches are shortened."""

import functools
import json
import re
import shlex
import tomllib

import pytest
import typer

import jaxanneal
from jaxanneal.cli import app
from jaxanneal.reading import schema
from jaxanneal.reading.fields import Table
from tests.support import ROOT, STEEL, bracket, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "jaxanneal" / "examples"
# The skyline compiles in a third of the lanes' time.
SHORT = {"path": "skyline", "chains": 8, "steps": 2000}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("page", "name"), [("README.md", "my-problem.toml"), ("docs/first-design.md", "girder.toml")])
@pytest.mark.slow
def test_the_walk_throughs(tmp_path, page, name):
    (tmp_path / name).write_text(blocks(page, "toml")[0])
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("jaxanneal")]
    for line in lines:
        arguments = shlex.split(line, comments=True)[1:]
        done = cli(*arguments, *(f"--{key}={value}" for key, value in SHORT.items() if arguments[0] == "run"))
        assert done.returncode == 0 and "Warning" not in done.stderr, line
    assert len(lines) >= 3 and list(tmp_path.glob("*.dxf"))


@pytest.mark.slow
def test_going_round_again(tmp_path):
    page = "docs/going-round.md"
    (tmp_path / "roof.toml").write_text(blocks(page, "toml")[0])
    # The last block only compiles more programs for what the tests of studies cover.
    for line in (line for block in blocks(page, "sh")[:-1] for line in block.splitlines()):
        arguments = shlex.split(line)[1:]
        if arguments[0] in ("run", "study"):
            arguments += ["--path=skyline", "--chains=8", "--steps=400", *["--seeds=1"] * (arguments[0] == "study")]
        done = cli(*arguments)
        assert done.returncode == 0 and "Warning" not in done.stderr, line
    assert len((tmp_path / "depths" / "runs.csv").read_text().splitlines()) == 9


@pytest.mark.slow
def test_the_python_page(tmp_path, monkeypatch):
    for name in "anneal", "study":
        monkeypatch.setattr(jaxanneal, name, functools.partial(getattr(jaxanneal, name), **SHORT))
    names = {}
    exec("\n".join(blocks("docs/python.md", "python")), names)
    assert names["cheapest"].verdict.utilisation["constraint top anchor"] <= 1 and (tmp_path / "bracket.png").exists()


def test_the_sample_files(tmp_path):
    assert len(jaxanneal.load(tomllib.loads(blocks("docs/problem-file.md", "toml")[-1])).members) == 2
    (tmp_path / "tubes.csv").write_text(blocks("docs/catalogues.md", "csv")[0])
    assert jaxanneal.load(bracket(section={"catalogue": "tubes.csv"})).sections.stock[1].inertia == pytest.approx(
        11.6e-8
    )
    coded = tomllib.loads(blocks("docs/design-codes.md", "toml")[0])
    assert jaxanneal.load(bracket(limits={"buckling": "global"}) | coded).code.factors["gamma_m1"] == 1.1
    assert jaxanneal.check(tomllib.loads(blocks("docs/modelling.md", "toml")[0])).ok
    assert len(jaxanneal.load(tomllib.loads(blocks("docs/towers.md", "toml")[0])).nodes) == 9
    assert len(jaxanneal.load({"material": STEEL} | tomllib.loads(blocks("docs/loads.md", "toml")[0])).case_names) == 10
    rows = tomllib.loads(blocks("docs/problem-file.md", "toml")[0])
    assert len(jaxanneal.load({"material": STEEL} | rows).nodes) == 11
    problem = tomllib.loads(blocks("README.md", "toml")[0])
    assert jaxanneal.check(problem, json.loads(blocks("docs/commands.md", "json")[0])).ok


def test_the_first_design_is_the_bundled_girder_and_takes_the_keys_that_its_page_shows():
    girder = tomllib.loads(blocks("docs/first-design.md", "toml")[0])
    assert girder == tomllib.loads((EXAMPLES / "girder.toml").read_text())
    chords, joints, _, prices = map(tomllib.loads, blocks("docs/girders.md", "toml"))
    plain = {key: value for key, value in girder.items() if key not in ("combinations", "self_weight")}
    assert jaxanneal.load(plain | chords | joints | prices).prices.carbon == 2.5


def test_every_key_flag_and_public_name_is_in_the_manual():
    """A name counts only as a whole word in code type, since `x`, `up` and `check` are found in any prose."""
    manual = "\n".join(page.read_text() for page in PAGES)
    code = [block or span for block, span in re.findall(r"```(.*?)```|`([^`]+)`", manual, re.DOTALL)]
    documented = set(re.findall(r"--[a-z-]+|\w+", " ".join(code)))
    tables = [value for value in vars(schema).values() if isinstance(value, type) and issubclass(value, Table)]
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag[0] == "-"}
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    names = keys | flags | set(jaxanneal.__all__) - {"__version__"}
    assert "--cutting-list" in names and not names - documented


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert not [target for target in targets if not (page.parent / target).exists()]


@pytest.mark.parametrize("path", sorted((ROOT / "docs" / "records").glob("*.json")), ids=lambda path: path.stem)
def test_the_published_records_pass_the_check(path):
    record = json.loads(path.read_text())
    problems = {file.stem: file for file in (ROOT / "experiments" / "problems").glob("*.toml")}
    problems |= {
        f"{name}{end}": EXAMPLES / f"{name}.toml" for name in ("girder", "footbridge") for end in ("", "-warren")
    }
    problems |= {name: EXAMPLES / f"{name}.toml" for name in ("lattice-tower", "gantry")}
    # A record with few bars has a name of its own, and names the problem that it answers.
    assert jaxanneal.check(problems.get(path.stem) or problems[record["problem"]], record).ok
