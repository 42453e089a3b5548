"""The plan, and what a run says of it."""

import math
import re

import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.runs import stages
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


def test_a_large_run_says_how_long_it_will_take(capsys, monkeypatch):
    def stop(*_):
        raise SystemExit

    monkeypatch.setattr(stages.Run, "_compile", stop)
    for document, told in ((girder(), False), (girder(60), True)):
        with pytest.raises(SystemExit):
            jaxanneal.anneal(document, progress=True)
        assert bool(re.search(r"should take about \d+ min", capsys.readouterr().err)) == told


@pytest.mark.parametrize(
    ("document", "options", "cause"),
    [
        (bracket(), {"max_nodes": 501}, "over the search's limit of 500"),
        (bracket(), {"chains": 10**11}, r"need about .* GB.*use at most \d+"),
        (bracket(), {"chains": 0}, "chains: must be greater"),
        (bracket(), {"time_limit": math.nan}, "time_limit"),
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
