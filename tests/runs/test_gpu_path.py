"""As much of the GPU path as a CPU can show: what the real step lowers to for CUDA, and that it repeats."""

import contextlib
import re

import jax
import numpy as np
import pytest

import jaxanneal
from experiments.launches import launches
from jaxanneal import RunWarning
from jaxanneal.polishing import descent
from jaxanneal.runs import device_check
from jaxanneal.runs.hardware.loop import Share
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.hardware.queued_loop import QueuedLoop, QueuedStep, program
from jaxanneal.runs.planning.costs import working_bytes
from jaxanneal.runs.planning.plan import make_plan, moved_plan, start_trusses
from jaxanneal.runs.planning.strategy import MANY_SHORT_CHAINS
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from tests.support import ROOT, bracket, girder, two_bars

CPU, GPU = Hardware("cpu", "a CPU", 2), Hardware("gpu", "a GPU", 1, 30 * 10**9)


def planner(document, **options):
    problem = jaxanneal.load(document)
    starts = start_trusses(problem, settings := settings_for(problem, **options))
    return problem, settings, starts, lambda hardware: make_plan(problem, settings, starts, hardware)


class LoweringLoop(QueuedLoop):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.lowered = {}

    def queue(self, round_, part, static, *own):
        if (part, static) not in self.lowered:
            traced = program(self.mesh, self.model.spec.backend_name, part, *static).trace(self.model, round_, own)
            self.lowered[part, static] = traced.lower(lowering_platforms=("cuda",)), traced
        shapes = self.lowered[part, static][0].out_info
        return jax.tree.map(lambda shape: np.zeros(shape.shape, shape.dtype), shapes)


def steered(jaxpr):
    """Whether it has a loop of no set length, or a conditional other than the compiler's choice of platform."""
    for equation in jaxpr.eqns:
        if equation.primitive.name in ("while", "cond") and not equation.params.get("branches_platforms"):
            return True
    return any(map(steered, jax.extend.core.subjaxprs(jaxpr)))


@pytest.mark.parametrize("example", ["canopy", "space-frame", "braced-bay", "girder"])
@pytest.mark.slow
def test_the_step_lowers_for_cuda_without_waits_or_scatters(example):
    loaded = jaxanneal.load(ROOT / "jaxanneal" / "examples" / f"{example}.toml")
    problem = jaxanneal.load(loaded.document, objective=lambda truss: truss.areas @ truss.lengths)
    starts = start_trusses(problem, settings := settings_for(problem))[:1]
    plan = make_plan(problem, settings, starts, GPU)._replace(chains=8, block=8, platform="cpu")
    search = Search(problem, plan, 0, starts)
    state = search.begin(starts)
    controls, round_ = search.round_inputs(state)
    loop = LoweringLoop(search.model, search.method.sampler, Share(0, 8, 8), jax.devices()[:1])
    with loop.precision():
        chains, cues = next(loop.waves(state.chains, controls, round_, 0))
        for kind, cue in zip(range(len(state.odds)), cues):
            loop.take(round_, chains, QueuedStep(kind, example == "canopy", True), cue)
    text = "\n".join(lowered.as_text() for lowered, _ in loop.lowered.values())
    assert re.search(r"(cholesky|potrf).*tensor<8x\d+x\d+xf\d\d>", text), "the factorisation is batched over the chains"
    products = [line for line in text.splitlines() if "stablehlo.dot_general" in line]
    assert products and all("HIGHEST" in line for line in products)
    assert not re.findall("lapack|xla_cpu|stablehlo.scatter|callback", text)
    assert not any(steered(traced.jaxpr.jaxpr) for _, traced in loop.lowered.values())
    on_cpu = "\n".join(
        traced.lower().as_text() for (part, _), (_, traced) in loop.lowered.items() if "dec" in part.__name__
    )
    matrices = re.findall(r"@lapack_\w+.*? : \(tensor<([\dx]+)xf", on_cpu)
    assert matrices and all(shape.count("x") == 1 for shape in matrices), "a batch would deadlock a CPU's threads"


@pytest.mark.slow
def test_the_queued_loop_repeats_however_it_is_sliced_or_spread():
    problem = jaxanneal.load(bracket())
    search, state = prepare(problem, settings_for(problem, path="vmap", chains=100))
    inputs = search.round_inputs(state._replace(round_steps=70))
    whole = search.loop.advance(state.chains, *inputs, (0, 70))
    sliced = search.loop.advance(search.loop.advance(state.chains, *inputs, (0, 5))[0], *inputs, (5, 70))
    assert jax.tree.all(jax.tree.map(np.array_equal, whole, sliced)) and whole[0].accepted.sum() > 100
    # Four blocks on two devices take two waves, and the last block is not full.
    longer = QueuedLoop(search.model, search.method.sampler, Share(0, 50, 170), jax.devices())
    chains, controls = jax.tree.map(lambda array: array[np.arange(170) % 100], (state.chains, inputs[0]))
    more = longer.advance(chains, controls, inputs[1], (0, 70))
    assert jax.tree.all(jax.tree.map(lambda one, other: np.array_equal(one, other[:100]), whole, more))
    assert len(more[1]) == 170 and not np.array_equal(more[0].score.objective[100:], more[0].score.objective[:70])


def test_the_chains_follow_the_devices_memory():
    problem, _, _, plan_for = planner(girder())
    small, large, four = (plan_for(GPU._replace(**c)) for c in ({"memory": GPU.memory // 4}, {}, {"devices": 4}))
    assert (
        large.backend_name == "vmap"
        and 4 * small.chains == large.chains == large.block == four.block == four.chains // 4
    )
    many = planner(girder(), chains=10**7)[3](GPU)
    assert many.block * working_bytes(problem, "vmap", many.nodes, many.members, many.precision) <= GPU.memory / 2


@pytest.mark.parametrize(
    ("document", "options", "before", "after", "path", "warns"),
    [
        (bracket(), {}, CPU, GPU, "vmap", True),
        (bracket(), {}, GPU, CPU, "lanes", True),
        (girder(), {}, GPU, CPU, "skyline", True),
        (bracket(), {"path": "skyline"}, CPU, GPU, "vmap", True),
        (bracket(), {"path": "vmap"}, CPU, CPU._replace(devices=5), "vmap", False),
        (bracket(), {}, CPU, CPU._replace(name="another CPU"), "lanes", True),
        (bracket(), {}, GPU, GPU._replace(memory=10**8), "vmap", True),
        (bracket(), {}, GPU, GPU._replace(devices=2), "vmap", False),
    ],
)
def test_a_moved_run_takes_the_back_end_that_suits(document, options, before, after, path, warns):
    problem, settings, _, plan_for = planner(document, **options)
    stored = plan_for(before)
    with pytest.warns(RunWarning, match="may differ") if warns else contextlib.nullcontext():
        plan = moved_plan(problem, settings, stored, after)
    assert (plan.backend_name, plan.chains, plan.steps, plan.platform) == (
        path,
        stored.chains,
        stored.steps,
        after.platform,
    )
    assert plan.block == {"lanes": 128, "skyline": 1}.get(path, plan.block) and (warns or plan == stored)


@pytest.mark.slow
def test_a_first_release_run_on_vmap_takes_the_skyline_on_a_cpu():
    problem, settings, _, plan_for = planner(girder(30))
    stored = plan_for(CPU)._replace(backend_name="vmap", block=2, strategy=MANY_SHORT_CHAINS, platform="", hardware="")
    with pytest.warns(RunWarning, match="by an earlier release"):
        plan = moved_plan(problem, settings, stored, CPU)
    assert (plan.backend_name, plan.block) == ("skyline", 1)


def test_the_polish_takes_the_first_cpu_whatever_the_default_device(monkeypatch):
    def linearise(*_):
        raise SystemExit(jax.numpy.zeros(1).device)

    monkeypatch.setattr(descent, "linearise", linearise)
    with jax.default_device(jax.devices()[1]), pytest.raises(SystemExit) as stopped:
        jaxanneal.polish(bracket(), two_bars())
    assert stopped.value.code == jax.devices("cpu")[0]


def test_launches_are_counted_through_loops_and_conditionals():
    def step(x):
        turned = jax.lax.fori_loop(0, 5, lambda _, x: x.at[np.array([0, 0])].add(x[1:3]), x)
        return jax.lax.while_loop(
            lambda x: x[0] < 9, lambda x: jax.lax.cond(x[1] > 0, jax.numpy.exp, jax.numpy.cos, x), turned
        )

    options = {"xla_disable_hlo_passes": "small-while-loop-hoisting,scatter_expander,scatter-expander"}
    count = launches(jax.jit(step, compiler_options=options).lower(np.ones(4, np.float32)).compile().as_text())
    assert (count["scatters"], count["host waits"]) == (5, 2) and count["fusions"] >= 6


@pytest.mark.parametrize("fault", [None, "forces", "mass", "repeat"])
def test_the_device_check_passes_here_and_finds_each_fault(monkeypatch, capsys, fault):
    monkeypatch.setattr(device_check, "EXAMPLES", ("cantilever",))
    monkeypatch.setattr(device_check, "STEPS", 200)
    scales, searched, seeds = device_check.problem_scales, Search.run_through, iter((1, 2))

    def wrong_scales(problem):
        right = scales(problem)
        return right._replace(force=right.force * 1.001) if fault == "forces" else right._replace(mass=right.mass / 2)

    def reseeded(search, state):
        search.seed = next(seeds)
        return searched(search, state)

    if fault == "repeat":
        monkeypatch.setattr(Search, "run_through", reseeded)
    elif fault:
        monkeypatch.setattr(device_check, "problem_scales", wrong_scales)
    assert device_check.check_devices() == (not fault)
    said = capsys.readouterr().out
    assert f"jax {jax.__version__}, jaxlib" in said and re.search(r"back end: +lanes(.|\n)*steps a second: +\d", said)
    assert re.findall(r"(repeat|CPU): +NO", said) == {None: [], "repeat": ["repeat"]}.get(fault, ["CPU"])
