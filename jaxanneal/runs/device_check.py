"""`jaxanneal devices`: short searches on this machine's devices, timed, repeated, and compared with the CPU's check."""

import platform
import time
from importlib import metadata, resources
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jaxanneal.checker.verdict import check_truss
from jaxanneal.errors import counted
from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.problem.scales import problem_scales
from jaxanneal.reading.problem_file import load
from jaxanneal.runs.hardware.loop import lanes_last
from jaxanneal.runs.hardware.machine import local_hardware
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.search.state import SearchState
from jaxanneal.version import __version__

EXAMPLES = ("cantilever", "space-frame")
LIBRARIES = ("jax", "jaxlib", "optax", "orbax-checkpoint", "numpy", "scipy")
STEPS = 2000
ROUNDS = 4
COMPARED = 8
FORCE_AGREEMENT = 1e-4  # of the largest. Float32 gives under a tenth of this, and a GPU's TF32 ten times as much
# Self-weight is allowed for by scaling, which is not exact, so a feasible truss may be this far over a limit.
LIMIT_AGREEMENT = 0.01


class Agreement(NamedTuple):
    """How far the device's view of some trusses is from the float64 check's."""

    trusses: int  # how many were compared
    forces: float  # the worst error in a force, as a share of the greatest force
    limits: float  # how far the worst is over a limit, or over the mass that the search took it for

    @property
    def ok(self) -> bool:
        """Tells whether the two agree as well as float32 allows."""
        return self.trusses > 0 and self.forces < FORCE_AGREEMENT and self.limits < LIMIT_AGREEMENT


@jax.jit
def _forces(model: Model, trusses: PaddedTruss) -> Array:
    """Returns the member forces as the device finds them."""
    elements = build_elements(model, trusses)
    return analysis.analyse(model, trusses.positions, elements, trusses.member_sizes).forces


def _agreement(search: Search, state: SearchState) -> Agreement:
    """Compares the best trusses, as the device analyses them, with the float64 check."""
    problem = search.problem
    archive = tree_index(state.archive, slice(COMPARED))
    scales = problem_scales(search.problem)
    lanes = min(search.model.backend.WIDTH or COMPARED, COMPARED)
    forces = [0.0]
    limits = [0.0]
    for design, objective in enumerate(archive.objective):
        truss = tree_index(archive.truss, design)
        verdict = check_truss(problem, search.unpad(truss))
        with jax.enable_x64(search.plan.precision == "float64"):
            found = _forces(search.model, lanes_last(tree_index(archive.truss, np.full(lanes, design))))
        found = np.asarray(found)[np.asarray(truss.active), :, -1].T * scales.force
        exact = np.array([case.forces for case in verdict.cases.values()] or np.nan)
        forces.append(np.abs(found - exact).max() / np.abs(exact).max())
        limits += [
            utilisation - 1 for utilisation in (*verdict.utilisation.values(), verdict.mass / (objective * scales.mass))
        ]
    return Agreement(len(archive.objective), float(np.max(forces)), float(np.max(limits)))


def _installed(library: str) -> str:
    """Returns a library's name with its version."""
    try:
        return f"{library} {metadata.version(library)}"
    except metadata.PackageNotFoundError:
        return f"no {library}"


def _yes(good: bool) -> str:
    """Returns "yes", or a "NO" that stands out."""
    return "yes" if good else "NO"


def _check(name: str) -> bool:
    """Searches one bundled example twice, prints how that went, and tells whether all was well."""
    with resources.as_file(resources.files("jaxanneal") / "examples" / f"{name}.toml") as path:
        problem = load(path)
    search, state = prepare(problem, settings_for(problem, steps=STEPS))
    plan = search.plan = search.plan._replace(rounds=ROUNDS)
    print(f"\n{name}: {problem.dim}D, {plan.nodes} nodes, {plan.precision}")
    print(f"  back end:         {plan.backend_name}, with {plan.chains} chains in blocks of {plan.block}", flush=True)
    began = time.perf_counter()
    search.compile(state)
    print(f"  compiled in:      {time.perf_counter() - began:.0f} s", flush=True)
    first = search.run_through(state)
    second = search.run_through(state)
    rate = first.steps_taken / min(first.seconds, second.seconds)
    print(f"  steps a second:   {plan.chains * rate:,.0f}, or {rate:,.0f} of each chain")
    repeats = jax.tree.all(jax.tree.map(np.array_equal, (first.chains, first.archive), (second.chains, second.archive)))
    print(f"  two runs repeat:  {_yes(repeats)}", flush=True)
    agreement = _agreement(search, first)
    print(
        f"  agrees with CPU:  {_yes(agreement.ok)}; in {agreement.trusses} trusses, forces are within "
        f"{agreement.forces:.0e} of the float64 check, and mass and limits within {agreement.limits:.0e}"
    )
    return repeats and agreement.ok


def check_devices() -> bool:
    """Prints a report on a small and an everyday problem, and returns whether all was well."""
    hardware = local_hardware()
    print(f"jaxanneal {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(map(_installed, LIBRARIES)))
    print(f"{counted(hardware.devices, hardware.platform.upper() + ' device')}: {hardware.name}")
    if not hardware.is_cpu:
        driver = " ".join(jax.local_devices()[0].client.platform_version.split())
        print(f"{hardware.memory / 1e9:.1f} GB for JAX on each; {driver}")
    return all([_check(name) for name in EXAMPLES])
