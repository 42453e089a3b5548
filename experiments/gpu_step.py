"""What one annealing step launches on a GPU, as XLA's own GPU compiler builds it for an A100.

It needs the `cuda` extra, but no GPU: nothing is run, and nothing is timed. Start it with JAX_PLATFORMS=cpu.
"""

from collections import Counter
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

from experiments.common import COLOURS, benchmark, markdown, options, panels, publish
from experiments.launches import COPIES, FUSIONS, KINDS, LIBRARY, launches
from jaxanneal.runs.hardware.loop import Share
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.hardware.queued_loop import DRAWN_TOGETHER, QueuedLoop, QueuedStep, program
from jaxanneal.runs.planning.costs import working_bytes
from jaxanneal.runs.planning.plan import make_plan, start_trusses
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import settings_for

PROBLEMS = ("cantilever-tall-buckling", "roof-30", "space-roof")
A100 = Hardware("gpu", "A100", 1, 30 * 10**9)  # JAX takes three quarters of its 40 GB
TARGET = """platform_name: "CUDA" device_description_str: "A100" gpu_device_info {
    cuda_compute_capability { major: 8 } core_count: 108 fpus_per_core: 64 clock_rate_ghz: 1.41
    device_memory_size: 40000000000 memory_bandwidth: 1555000000000 l2_cache_size: 41943040
    threads_per_warp: 32 threads_per_block_limit: 1024 threads_per_core_limit: 2048
    shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912 shared_memory_per_core: 167936
    registers_per_block_limit: 65536 registers_per_core_limit: 65536
    block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535 }"""


class CountingLoop(QueuedLoop):
    """Compiles each program that a step would queue, and counts it instead."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.count: Counter[str] = Counter()
        self.compiled: dict[Any, tuple[Counter[str], Any]] = {}
        self.memory = 0

    def place(self, tree: Any, spec: Any) -> Any:
        return tree

    def queue(self, round_: Any, part: Any, static: tuple[Any, ...], *own: Any) -> Any:
        if (part, static) not in self.compiled:
            arguments = self.model, round_, own
            shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), arguments)
            lowered = program(self.mesh, self.model.spec.backend_name, part, *static).lower(*shapes)
            compiled = lowered.compile()
            self.memory = max(self.memory, compiled.memory_analysis().temp_size_in_bytes)
            self.compiled[part, static] = launches(compiled.as_text()), lowered.out_info
        count, results = self.compiled[part, static]
        self.count += count
        return results

    def counts(self) -> np.ndarray:
        """Since it was last asked."""
        counts, self.count = np.array([self.count[kind] for kind in KINDS]), Counter()
        return counts

    def of_step(self, *step: Any) -> np.ndarray:
        self.take(*step)
        return self.counts()


def counted(name: str, device: Any) -> tuple[dict[str, np.ndarray], list[object]]:
    """The counts for each manner of step, as a mean over the rules by their odds; and figures on memory."""
    problem = benchmark(name)
    starts = start_trusses(problem, settings := settings_for(problem))
    plan = make_plan(problem, settings, starts, A100)
    search = Search(problem, plan._replace(platform="cpu"), 0, starts)
    state = search.begin(starts)
    controls, round_ = search.round_inputs(state)
    loop = CountingLoop(search.model, search.method.sampler, Share(0, plan.block, plan.chains), [device])
    with loop.precision():
        chains, cues = next(loop.waves(state.chains, controls, round_, 0))
        loop.counts()
        cue, drawing = next(cues), loop.counts() / DRAWN_TOGETHER

        def mean(graded: bool, audited: bool) -> np.ndarray:
            steps = (QueuedStep(kind, graded, audited) for kind in range(len(state.odds)))
            return drawing + state.odds @ [loop.of_step(round_, chains, step, cue) for step in steps]

        steps = {"usual": mean(False, False)}
        if state.chains.fallback:
            steps["until a truss stands"] = mean(True, False)
            steps[f"with the audit, 1 in {round_.audit_every}"] = mean(False, True)
    allowed = working_bytes(problem, plan.backend_name, plan.nodes, plan.members, plan.precision) * plan.block
    return steps, [name, plan.chains, f"{loop.memory / 1e6:.0f}", f"{allowed / 1e6:.0f}"]


def main() -> None:
    chosen = options(__doc__)
    jax.devices()
    try:
        device = topologies.get_topology_desc("A100", "cuda", target_config=TARGET, topology="1x1x1").devices[0]
    except NotImplementedError:
        raise SystemExit('This needs the GPU compiler: pip install ".[cuda]", and set JAX_PLATFORMS=cpu.') from None
    (figure, (ax,)), table, memory = panels(1, 1, (6.0, 2.2)), [], []
    for name in PROBLEMS[: 1 if chosen.quick else None]:
        steps, figures = counted(name, device)
        table += [[name, manner, *(f"{count:.0f}" for count in counts)] for manner, counts in steps.items()]
        memory.append(figures)
        launched = steps["usual"][:3]
        bars = ax.barh([name] * 3, launched, left=np.cumsum(launched) - launched, color=COLOURS[:3])
    ax.legend(bars, (FUSIONS, LIBRARY, COPIES), loc="upper right", ncols=3, fontsize=8)
    ax.set(xlabel="launches in a usual step")
    ax.invert_yaxis()
    headings = ["problem", "chains", "working memory, MB", "allowed for, MB"]
    publish("gpu_step", chosen, figure, markdown(["problem", "step", *KINDS], table), markdown(headings, memory))


if __name__ == "__main__":
    main()
