"""Which rules a problem has, and one step's proposal."""

import functools
from collections.abc import Callable

from jax import lax

from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane
from jaxanneal.mechanics.trees import when
from jaxanneal.search import editing as edit
from jaxanneal.search import mirroring
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.continuous import exchange, move, relax, resize, restrain
from jaxanneal.search.rules.members import brace, rewire, unbrace
from jaxanneal.search.rules.nodes import divide, fold, merge, split

Rule = Callable[[Model, PaddedTruss, Draws, PerLane], PaddedTruss]
RULES: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (move, resize, relax, exchange, restrain, divide, split, merge, rewire, brace, unbrace, fold)
}


def rule_names(model: Model) -> list[str]:
    """The rules that can do something for this problem."""
    spec = model.spec
    sizes = spec.sizing in ("iterated", "fitted") or spec.sizing == "exact" and bool(spec.reserves)
    names = (
        (["move"] if spec.vary_shape else [])
        + (["resize", "relax"] if sizes else [])
        + (["exchange"] if spec.palette > spec.fixed_entries else [])
    )
    names += ["restrain"] if spec.ceilings else []
    names += ["divide", "split", "merge", "rewire"] if spec.vary_topology else []
    names += ["brace", "unbrace"] if spec.vary_topology and spec.sizing != "exact" else []
    return names + (["fold"] if spec.vary_topology and bool(spec.mirrors) else []) or ["move"]


def _among(model: Model, kind: Count, *wanted: str) -> Flag:
    names = rule_names(model)
    return sum(1 << (names.index(name) + 1) for name in wanted if name in names) >> (kind + 1) & 1 == 1


def refits(model: Model, kind: Count) -> Flag:
    """Whether the areas should be fitted anew after this rule."""
    return model.spec.sizing != "iterated" or _among(model, kind, "resize") ^ True


def propose(
    model: Model, truss: PaddedTruss, kind: Count, draws: Draws, temperature: PerLane, most_members: Index
) -> PaddedTruss:
    """Applies one kind of rule to every lane, so that nobody pays for the others; kind -1 changes nothing."""
    spec = model.spec
    names = rule_names(model)
    among = functools.partial(_among, model, kind)

    def make_room() -> PaddedTruss:
        # A full truss gives up a node and gains another in one step, without resting at the heavier design between.
        used = edit.used_nodes(model, truss)
        full = edit.count(model, mirroring.with_images(model, used)) == spec.nodes
        if spec.mirrors:
            # A node on a mirror needs half the room, so half of the proposals count on that.
            wanted = len(spec.images) >> draws.coin()
            full |= edit.count(model, used | spec.is_named) + wanted > spec.most_nodes
        full |= edit.count(model, truss.active) + spec.dim * len(spec.images) > most_members
        merged = spec.ops.branch(full | among("merge"), lambda: merge(model, truss, draws, temperature), truss)
        return mirroring.after_edit(model, truss, merged) if spec.mirrors else merged

    roomy = when(among("divide", "split", "merge"), make_room, lambda: truss) if "merge" in names else truss

    def branch(name: str | None) -> Callable[[], PaddedTruss]:
        if name is None or name == "merge":  # making room has done it
            return lambda: roomy
        return lambda: RULES[name](model, roomy, draws.alternative(), temperature)

    branches = [branch(name) for name in (None, *names)]
    proposal = branches[kind + 1]() if isinstance(kind, int) else lax.switch(kind + 1, branches)
    if not spec.mirrors:
        return proposal
    repeats = (mirroring.after_move, mirroring.after_edit)
    return when(among("move"), *(functools.partial(repeat, model, roomy, proposal) for repeat in repeats))
