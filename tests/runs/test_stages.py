"""The stages of a run, with a loop and a clock that stand in for the real ones where only the host's part matters."""

import json
import time
import types

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.observer import Observer
from jaxanneal.reports.terminal import print_result
from jaxanneal.runs import start_or_resume
from jaxanneal.runs.hardware.compiled_loop import CompiledLoop
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.interrupts import OutOfTime, StopRequest
from jaxanneal.runs.planning.strategy import FEW_LONG_CHAINS, MANY_SHORT_CHAINS
from jaxanneal.runs.request import Request
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.runs.stopwatch import Stopwatch
from jaxanneal.runs.surroundings import Surroundings
from jaxanneal.runs.time_limit import WRITING_SECONDS
from tests.support import bay, bracket, cli, girder, write

SHORT = {"path": "skyline", "chains": 8}


class Recorder(Observer):
    def __init__(self):
        self.events, self.slices = [], []

    def __enter__(self):
        self.events.append("enter")
        return self

    def __exit__(self, *_):
        self.events.append("exit")

    def stage(self, name):
        self.events.append(name.split()[0])

    def searching(self, progress):
        self.slices.append(progress)


def watched(document, **options):
    problem, around = jaxanneal.load(document), Surroundings(Recorder(), Stopwatch(), Helper())
    return start_or_resume.start(Request.of(problem, **options), None, False, around, None), around.observer


def test_an_observer_gets_the_best_truss_after_each_slice_and_changes_nothing():
    result, recorder = watched(bracket(), steps=2000, **SHORT)
    assert recorder.events == ["enter", "Compiling", "Checking", "exit"]
    fractions, objectives = np.array([(each.fraction, each.objective) for each in recorder.slices]).T
    assert (np.diff(fractions) > 0).all() and fractions[-1] == 1 and (np.diff(objectives) <= 0).all()
    for progress in recorder.slices[:: len(recorder.slices) // 4]:
        assert check_truss(result.problem, progress.best_truss()).mass == pytest.approx(progress.objective, rel=1e-4)
    assert jaxanneal.anneal(bracket(), steps=2000, **SHORT).best.to_dict() == result.best.to_dict()


@pytest.mark.parametrize(
    "pace", [lambda _: 0.02, lambda now: 0.02 if now < 30 else 0.06], ids=["steady", "three times slower from halfway"]
)
def test_a_timed_run_cools_fully_and_ends_on_time(monkeypatch, pace):
    """The clock moves only by 10 s for compiling, and by the pace for each step."""
    now, advance, compile_ = [0.0], CompiledLoop.advance, CompiledLoop.compile

    def slow_advance(loop, chains, controls, round_, span):
        now[0] += (span[1] - span[0]) * pace(now[0])
        return advance(loop, chains, controls, round_, span)

    def slow_compile(*arguments):
        compile_(*arguments)
        now[0] += 10

    monkeypatch.setattr(CompiledLoop, "advance", slow_advance)
    monkeypatch.setattr(CompiledLoop, "compile", slow_compile)
    clock = types.SimpleNamespace(monotonic=lambda: now[0], perf_counter=lambda: now[0])
    for module in "rounds", "stages", "stopwatch", "time_limit", "interrupts":
        monkeypatch.setattr(f"jaxanneal.runs.{module}.time", clock)
    monkeypatch.setattr("jaxanneal.finishing.choosing.time", clock)
    result, recorder = watched(bracket(), time_limit=60, **SHORT)
    assert now[0] == pytest.approx(60 - WRITING_SECONDS[0], abs=0.7) and recorder.slices[-1].fraction > 0.97
    assert result.run["status"] == "finished" and result.best.verdict.ok


def test_screening_keeps_the_best_starts_and_a_stop_leaves_the_state_as_it_was():
    problem = jaxanneal.load(girder())
    search, state = prepare(problem, settings_for(problem, chains=2, steps=4000, effort="thorough"))
    seen = []

    def advance(chains, controls, round_, span):
        """Scores each start by where its nodes are, and makes the best of them infeasible."""
        objective = 10 + chains.truss.positions.sum((1, 2))
        seen.extend(objective.tolist())
        score = chains.score._replace(objective=objective, hard_violation=np.float32(objective == least))
        return chains._replace(score=score), None

    batches = (search.begin(search.starts[at : at + 2]) for at in range(0, len(search.starts), 2))
    objectives = np.concatenate([10 + batch.chains.truss.positions.sum((1, 2)) for batch in batches])
    least, search.loop.advance = objectives.min(), advance
    screened = search.screen_starts(state, np.inf, lambda: False)
    assert len(search.starts) > 4 and set(seen) == set(objectives.tolist())
    kept = 10 + screened.chains.truss.positions.sum((1, 2))
    assert kept.tolist() == np.sort(objectives[objectives > least])[:2].tolist()
    assert screened.steps_taken == 0 and np.isinf(screened.chains.score.objective).all()
    assert search.screen_starts(state, np.inf, lambda: len(seen) > 0) is state


@pytest.mark.parametrize(
    ("document", "options", "strategy"),
    [
        (bracket(), {}, MANY_SHORT_CHAINS),
        (girder(), {}, FEW_LONG_CHAINS),
        (girder(section={}), {"method": "paper"}, MANY_SHORT_CHAINS),
        (bay({"c": [1e4, 0]}), {}, FEW_LONG_CHAINS),
    ],
    ids=["small", "large", "the paper's", "with rods"],
)
def test_the_strategy_follows_the_problems_form_and_is_kept_in_the_plan(document, options, strategy):
    problem = jaxanneal.load(document)
    settings = settings_for(problem, **options)
    plan = prepare(problem, settings)[0].plan
    assert plan.strategy == strategy and plan.from_record(plan.to_record()) == plan


def test_a_limit_that_runs_out_while_compiling_is_named_as_the_cause(monkeypatch, capsys, tmp_path):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(StopRequest, "unless_asked", out_of_time)
    with pytest.warns(jaxanneal.RunWarning, match="ran out while compiling"):
        result = jaxanneal.anneal(bracket(limits={"member_length": [0.1, 1]}), time_limit=30, **SHORT)
    print_result(result)
    said = capsys.readouterr().out
    assert result.run["status"] == "out of time" and result.run["compile_seconds"] > 0
    assert "Allow more time" in said and "Relax" not in said


def test_every_stage_is_timed_from_the_start_of_the_process(tmp_path):
    problem, began = write(tmp_path / "p.json", bracket()), time.monotonic()
    cli("run", problem, "--out", tmp_path / "run", "--path=skyline", "--chains=8", "--steps=500")
    waited, run = time.monotonic() - began, json.loads((tmp_path / "run" / "run.json").read_text())
    stages = [run[f"{name}_seconds"] for name in ("launch", "import", "starts", "compile", "search", "check", "write")]
    assert min(stages) > 0 and sum(stages) <= run["total_seconds"] <= waited
    assert run["polish_seconds"] == run["checkpoint_seconds"] == 0
