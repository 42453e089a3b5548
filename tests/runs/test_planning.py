"""The plan, and what a run says of it."""

import math
import re
from unittest import mock

import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.compiling.keys import program_key
from jaxanneal.compiling.programs import name_of
from jaxanneal.runs import stages
from jaxanneal.runs.hardware import compiled_loop
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.planning.plan import make_plan, start_trusses
from jaxanneal.runs.settings import settings_for
from tests.support import BENCHMARKS, bracket, girder


def planned(document, **options):
    problem = jaxanneal.load(document)
    settings = settings_for(problem, **options)
    return make_plan(problem, settings, start_trusses(problem, settings), Hardware("cpu", "any", 2))


@pytest.mark.parametrize(
    ("name", "path", "sizing"),
    [("footbridge", "lanes", "iterated"), ("roof-30", "skyline", "fitted"), ("dome-600-bar", "skyline", "iterated")],
)
def test_the_plan_picks_the_back_end_from_the_problems_form(name, path, sizing):
    plan = planned(BENCHMARKS / f"{name}.toml")
    assert (plan.backend_name, plan.sizing) == (path, sizing)


@pytest.mark.parametrize("document", [bracket(), girder()], ids=["small", "large"])
def test_more_effort_is_more_steps_and_only_an_open_length_may_be_cut_short(document):
    quick, normal, thorough = (planned(document, effort=effort) for effort in ("quick", "normal", "thorough"))
    assert 2 * quick.core_seconds < normal.core_seconds < thorough.core_seconds / 2 and planned(document) == normal
    assert quick.least_gain > 0 and normal.least_gain > 0 and thorough.least_gain == 0
    assert planned(document, steps=5000).least_gain == planned(document, time_limit=20).least_gain == 0


def program_key_of(document, **options):
    problem = jaxanneal.load(document)
    search, state = stages.prepare(problem, settings_for(problem, **options))
    keys = []

    def note_key(recipe, jitted, arguments, devices, is_worth_keeping):
        keys.append(program_key(name_of(recipe), arguments, devices))

    with mock.patch.object(compiled_loop, "stored_program", note_key):
        search.compile(state)
    return keys.pop()


@pytest.mark.parametrize("document", [bracket(), girder()], ids=["small", "large"])
def test_all_efforts_seeds_and_numbers_of_chains_share_one_program(document):
    options = {}, {"effort": "quick"}, {"effort": "thorough"}, {"seed": 5}, {"chains": 1024}
    assert len({program_key_of(document, **each) for each in options}) == 1


def test_ordinary_edits_keep_the_program_and_a_new_kind_of_limit_does_not():
    limits = {"max_nodes": 19}
    edits = [
        {"loads": [{"node": "d3", "force": [1e4, -9e4]}]},
        {"section": {"tubes": girder()["section"]["tubes"][2:-1]}},
        {"limits": {"max_nodes": 21}},
        {"bays": 9},
    ]
    key = program_key_of(girder(limits=limits))
    assert [program_key_of(girder(**{"limits": limits} | edit)) == key for edit in edits] == [True] * 4
    assert program_key_of(girder(limits=limits | {"displacement": 0.05})) != key


def test_a_large_run_says_how_long_it_will_take(capsys, monkeypatch):
    def stop(*_):
        raise SystemExit

    monkeypatch.setattr(stages.Run, "_compile", stop)
    for document, told in ((girder(), False), (girder(60), True)):
        with pytest.raises(SystemExit):
            jaxanneal.anneal(document, effort="thorough", progress=True)
        assert bool(re.search(r"should take about \d+ min", capsys.readouterr().err)) == told


@pytest.mark.parametrize(
    ("document", "options", "cause"),
    [
        (bracket(), {"max_nodes": 501}, "over the search's limit of 500"),
        (bracket(), {"chains": 10**11}, r"need about .* GB.*use at most \d+"),
        (bracket(), {"chains": 0}, "chains: must be greater"),
        (bracket(), {"time_limit": math.nan}, "time_limit"),
        (bracket(), {"effort": "great"}, "'quick', 'normal' or 'thorough'"),
        (bracket(), {"method": "genetic"}, "'default' or 'paper'"),
        (bracket(members=[{"nodes": ["top", "tip"]}], search={"vary": ["size"]}), {}, "can move: tip along"),
        (bracket(nodes={"foot": [0, 0], "top": [8, 0], "tip": [4, 0]}), {"max_nodes": 3}, "no stable truss fits in 3"),
        (BENCHMARKS / "layout-sundial-7.toml", {"method": "paper"}, r"no rules for space trusses \(3D\)"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_no_run(tmp_path, document, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxanneal.anneal(document, tmp_path / "run", **options)
    assert not (tmp_path / "run" / "setup.json").exists()


def test_a_load_on_a_support_alone_is_questioned_and_then_refused(tmp_path):
    with pytest.warns(RunWarning, match="no load acts"), pytest.raises(InputError, match="nothing needs a truss"):
        jaxanneal.anneal(bracket(loads=[{"node": "top", "force": [1, 0]}]), tmp_path / "run")
    assert not (tmp_path / "run" / "setup.json").exists()


def test_a_function_that_jax_cannot_trace_is_the_users_mistake():
    problem = jaxanneal.load(bracket(), constraints={"odd": lambda truss: 1 if truss.mass > 1 else 0})
    with pytest.raises(InputError, match="constraint 'odd': failed under JAX"):
        jaxanneal.anneal(problem)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "is 1, but 2 are needed to hold the nodes that carry a load or mass; make it at least 2"),
        ({"loads": [], "search": {"vary": ["size"]}}, "is 1, but 2 given members must stay"),
    ],
)
def test_too_few_members_for_any_truss_are_refused_before_the_search(tmp_path, changes, words):
    members = [{"nodes": [support, "tip"]} for support in ("foot", "top")]
    document = bracket(members=members, self_weight=True, limits={"max_members": 1}, **changes)
    with pytest.raises(InputError, match=f"limits.max_members: {words}"):
        jaxanneal.anneal(document, tmp_path / "run")
    assert not (tmp_path / "run" / "run.json").exists()


@pytest.mark.parametrize(
    ("document", "options", "cause"),
    [
        (bracket(), {"time_limit": 30}, "the time limit"),
        (bracket(), {"method": "paper"}, "the paper's method"),
        (bracket(search={"steps": 500}), {}, "the problem's search.steps"),
    ],
)
def test_an_effort_that_is_overruled_says_so(document, options, cause):
    with pytest.warns(RunWarning, match=f"is set by {cause}, and not by the effort"):
        settings_for(jaxanneal.load(document), effort="quick", **options)
