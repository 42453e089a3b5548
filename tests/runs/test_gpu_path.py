"""As much of the GPU path as a CPU can show: that the real step lowers for CUDA. It proves nothing about speed."""

import re

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.runs import device_check
from jaxanneal.runs.hardware.compiled_loop import advance_blocks
from jaxanneal.runs.planning.plan import make_plan, start_trusses
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import settings_for
from tests.support import ROOT


@pytest.mark.parametrize(("example", "cpu_path"), [("canopy", "lanes"), ("tower", "lanes"), ("space-frame", "skyline")])
def test_the_step_lowers_for_cuda(example, cpu_path):
    loaded = jaxanneal.load(ROOT / "jaxanneal" / "examples" / f"{example}.toml")
    problem = jaxanneal.load(loaded.document, objective=lambda truss: truss.areas @ truss.lengths)
    settings = settings_for(problem)
    starts = start_trusses(problem, settings)
    plan, on_cpu = (make_plan(problem, settings, starts, platform, 1) for platform in ("gpu", "cpu"))
    assert (plan.path, on_cpu.path) == ("vmap", cpu_path) and plan.chains >= 8 * on_cpu.chains

    search = Search(problem, plan._replace(chains=16, block=8), 0, starts)
    state = search.begin(starts)
    arguments = search.loop.arguments(state.chains, *search.round_inputs(state), (0, 1))
    program = advance_blocks(search.method.kernel, 8, np.zeros((search.model.spec.nodes, 1), np.uint32))
    shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), arguments)
    text = jax.export.export(jax.jit(program), platforms=["cuda"])(*shapes).mlir_module()
    assert re.search(r"(cholesky|potrf).*tensor<8x\d+x\d+xf32>", text), "the factorisation is batched over the chains"
    products = [line for line in text.splitlines() if "dot_general" in line and "stablehlo" in line]
    assert products and all("HIGHEST" in line for line in products)
    assert "lapack" not in text and "xla_cpu" not in text


def test_the_device_check_passes_here_and_fails_on_wrong_masses(monkeypatch, capsys):
    monkeypatch.setattr(device_check, "EXAMPLES", ("cantilever",))
    assert device_check.check_devices() and "ok: cantilever (2D), lanes path" in capsys.readouterr().out
    scales = device_check.job_scales
    monkeypatch.setattr(device_check, "job_scales", lambda problem: scales(problem)._replace(mass=1.0))
    assert not device_check.check_devices() and "WRONG" in capsys.readouterr().out
