"""The commands and their exit statuses."""

import json
import math
import tomllib

import pytest

import jaxanneal
from tests.support import bracket, cli, coded_bracket, two_bars, write


def test_run_writes_its_folder_and_plain_progress(tmp_path):
    problem = write(tmp_path / "p.json", bracket(search={"chains": 256, "steps": 10, "seed": 5}))
    done = cli("run", problem, "--out", tmp_path / "run", "--steps", 400, "--polish")
    assert done.returncode == 0 and "s left" in done.stderr and "\x1b" not in done.stderr + done.stdout
    assert "designs/01-" in done.stdout and "Stationarity" in done.stdout
    assert "besides the supports to be held out of the plane" in done.stdout and "`restraints`" in done.stdout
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
        ("export p.json d.json --out d.dxf --cutting-list", "end the name in .csv"),
        ("sections IPE", "choose from 'CHS hot'"),
        ("example viaduct", "choose from braced-bay, bracket"),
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


def test_sections_lists_the_ranges_and_one_ranges_sizes():
    assert all(word in cli("sections").stdout for word in ("CHS hot", "HSS square", "blue-prints (MIT)", "A500 C"))
    lines = [line.split() for line in cli("sections", "chs", "hot", "--grade", "S355").stdout.splitlines()]
    assert ["CHS", "114.3x5", "13.478", "5", "1716.9", "256.92", "38.684", "class", "1"] in lines
    assert sum(line[:1] == ["CHS"] and "class" in line for line in lines) == 210


def test_check_shows_each_member_against_the_code(tmp_path):
    problem = write(tmp_path / "p.json", coded_bracket(section={"tubes": [[0.3, 0.002]], "curve": "c"}))
    done = cli("check", problem, write(tmp_path / "d.json", two_bars(math.pi * 0.002 * 0.298)))
    for part in ("Members to EN 1993-1-1", "6.2.3", "'tube 300 x 2 mm' is class 4", "these nodes: foot, tip."):
        assert done.returncode == 1 and part in done.stdout
