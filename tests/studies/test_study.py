import csv
import json
import shutil
import signal
import statistics

import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError
from jaxanneal.runs import start_or_resume
from jaxanneal.studies.planning import plan_study
from tests.support import DATA, DENSITY, STRESS, bracket, cli, write

SHORT = {"path": "skyline", "chains": 8, "steps": 200}
# Only the sizes of two bars vary, so the mass has a closed form.
PROBLEM = bracket(
    name="<b>Bracket</b>",
    parameters={"rise": 3, "load": "30 kN"},
    nodes={"foot": [0, 0], "top": [0, "= rise"], "tip": [4, 0]},
    loads=[{"node": "tip", "force": [0, "= -load"]}],
    members=[{"nodes": ["top", "tip"]}, {"nodes": ["foot", "tip"]}],
    search={"vary": ["size"]},
)


def least_mass(rise, load=3e4):
    return DENSITY * load / STRESS * (32 + rise**2) / rise


def rows_in(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text("utf-8-sig").splitlines()))


@pytest.fixture
def started(monkeypatch):
    """The seed of each run that is begun."""
    seeds = []
    start = start_or_resume.start

    def counted(request, *arguments):
        seeds.append(request.settings.seed)
        return start(request, *arguments)

    monkeypatch.setattr(start_or_resume, "start", counted)
    return seeds


def test_every_choice_and_seed_is_run_and_compared(tmp_path):
    vary = {"rise": [3, "400 cm"], "load": ["= 15 kN", "30 kN"]}
    study = jaxanneal.study(PROBLEM, vary, tmp_path, seeds=2, seed=5, **SHORT)
    masses = [least_mass(rise, load) for rise in (3, 4) for load in (15e3, 3e4)]
    assert [tally.best for tally in study.tallies] == approx(masses, rel=2e-3)
    assert [(row["load"], row["seed"]) for row in rows_in(tmp_path)[:3]] == [
        ("'= 15 kN", "5"),
        ("'= 15 kN", "6"),
        ("30 kN", "5"),
    ]
    for row in rows_in(tmp_path):
        assert (
            jaxanneal.check(tmp_path / row["folder"]).mass == approx(float(row["mass"])) and float(row["seconds"]) > 0
        )
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") == 2 and page.count("<svg") == 4 and "2 of 2" in page
    assert "<b>" not in page and "<script" not in page and 'src="http' not in page


def test_the_statistics_are_those_of_single_runs():
    study = jaxanneal.study(bracket(), seeds=3, **SHORT)
    masses = [jaxanneal.anneal(bracket(), seed=seed, **SHORT).best.mass for seed in range(3)]
    (tally,) = study.tallies
    assert [row["mass"] for row in study.rows] == masses and len(set(masses)) > 1 and tally.design.mass == min(masses)
    assert (tally.feasible, tally.mean, tally.deviation) == approx(
        (3, statistics.mean(masses), statistics.stdev(masses))
    )


def test_a_choice_with_no_feasible_design_is_counted_and_explained(tmp_path):
    limited = PROBLEM | {"section": {"max_area": 3e-4}}
    study = jaxanneal.study(limited, {"rise": [3, 1]}, tmp_path, **SHORT)
    assert [(tally.feasible, tally.deviation) for tally in study.tallies] == [(1, None), (0, None)]
    assert rows_in(tmp_path)[1]["mass"] == "" and "Not feasible: " in (tmp_path / "report.html").read_text()


def test_it_stops_when_asked_and_goes_on_with_what_is_left(tmp_path, monkeypatch, started):
    start = start_or_resume.start

    def stop_after_two(*arguments):
        result = start(*arguments)
        if len(started) == 2:
            signal.raise_signal(signal.SIGTERM)
        return result

    monkeypatch.setattr(start_or_resume, "start", stop_after_two)
    with pytest.raises(jaxanneal.Interrupted) as stop:
        jaxanneal.study(PROBLEM, {"rise": [3, 4]}, tmp_path, seeds=2, **SHORT)
    assert len(stop.value.result.outcomes) == 2 and "stopped after 2 of 4" in (tmp_path / "report.html").read_text()
    study = jaxanneal.study(PROBLEM, {"rise": [2, 3, 4]}, tmp_path, seeds=2, **SHORT)
    assert started == [0, 0, 0, 1, 1, 1] and len(study.outcomes) == len(rows_in(tmp_path)) == 6


def test_another_study_replaces_one_only_if_asked_and_spares_other_files(tmp_path):
    first = jaxanneal.study(PROBLEM, {"rise": [3, 4]}, tmp_path, **SHORT).outcomes[0].result.folder
    (first / "notes.txt").write_text("mine")
    for vary, options in ({"rise": [3]}, SHORT), ({"rise": [3, 4]}, SHORT | {"steps": 100}):
        with pytest.raises(InputError, match="holds a study"):
            jaxanneal.study(PROBLEM, vary, tmp_path, **options)
    jaxanneal.study(PROBLEM, {"rise": [2]}, tmp_path, overwrite=True, **SHORT)
    assert len(list(tmp_path.glob("runs/*/*/best.json"))) == 1 and [path.name for path in first.iterdir()] == [
        "notes.txt"
    ]
    with pytest.raises(InputError, match="neither empty nor a study"):
        jaxanneal.study(PROBLEM, out=first, overwrite=True)


@pytest.mark.parametrize(
    ("vary", "keys", "message"),
    [
        ({"rise": [3, "4 kN"]}, {}, "with rise = 4 kN: .*not a unit of length"),
        ({"rize": [3]}, {}, "no parameter 'rize'"),
        ({"rise": [3, 3.0]}, {}, "has 3.0 twice"),
        ({"rise": "3,4"}, {}, "must list"),
        ({"rise": [3], "RISE": [4]}, {}, "also set or varied"),
        ({"seed": [1, 2]}, {}, "--seeds"),
        ({"method": ["default", "paper"]}, {}, "with method = paper: .*no rules"),
        ({"polish": [False, True]}, {"polish": True}, "also given as an option"),
        ({"rise": range(1, 10**9)}, {}, "choices are over the limit"),
        ({}, {"seeds": 2001}, "runs are over the limit"),
        ({}, {"seeds": 0}, "at least 1"),
        ({}, {"step": 5}, "no option 'step'"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(tmp_path, started, vary, keys, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.study(PROBLEM, vary, tmp_path / "study", **keys)
    assert not started and not (tmp_path / "study").exists()


def test_values_that_a_file_system_would_confuse_get_folders_of_their_own():
    plan = plan_study(PROBLEM, {}, {"rise": ["= 6 / 2", "= 6 - 2", "= 6 * 2"]}, 1, {})
    assert len({choice.folder_name for choice in plan.choices}) == 3


@pytest.mark.slow
def test_the_command_compares_the_methods_and_the_polish(tmp_path):
    flags = [f"--{key}={value}" for key, value in (SHORT | {"steps": 4000}).items()]
    vary = "--vary", "method=default,paper", "--vary", "polish=false,true"
    done = cli("study", write(tmp_path / "p.json", bracket()), *vary, "--out", tmp_path / "s", *flags)
    assert done.returncode == 0 and "Run 4 of 4, method = paper, polish = true, seed = 0" in done.stderr
    for row in rows_in(tmp_path / "s"):
        run = json.loads((tmp_path / "s" / row["folder"] / "run.json").read_text())
        assert run["method"] == row["method"] and (run["polish_seconds"] > 0) == (row["polish"] == "true")
        if row["method"] == "default":
            assert run["chain_best"] is None
        elif row["polish"] == "false":
            assert len(run["chain_best"]) == 8 and min(filter(None, run["chain_best"])) == approx(run["mass"])


@pytest.mark.slow
def test_a_stored_study_of_format_1_goes_on(tmp_path):
    folder = shutil.copytree(DATA / "study-format-1", tmp_path / "study")
    done = cli("resume", folder)
    assert done.returncode == 0 and done.stderr.count("found earlier") == 1
    assert [float(row["mass"]) for row in rows_in(folder)] == approx([least_mass(3), least_mass(4)], rel=2e-3)


@pytest.mark.parametrize(("change", "message"), [({"format": 2}, "upgrade"), ({"choices": [{}]}, "damaged")])
def test_a_newer_or_damaged_plan_is_refused(tmp_path, change, message):
    write(tmp_path / "study.json", json.loads((DATA / "study-format-1" / "study.json").read_text()) | change)
    done = cli("resume", tmp_path)
    assert done.returncode == 2 and message in done.stderr
