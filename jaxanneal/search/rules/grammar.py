"""Which rules a problem has, and one step's proposal."""

import functools
import operator
from collections.abc import Callable

import jax.numpy as jnp
from jax import lax

from jaxanneal.mechanics.arrays import Index, LaneMask, PerLane
from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import cond
from jaxanneal.search import editing as edit
from jaxanneal.search import mirroring
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.continuous import cap_group, exchange, move, relax, resize
from jaxanneal.search.rules.members import brace, rewire, unbrace
from jaxanneal.search.rules.nodes import divide, fold, merge, split

Rule = Callable[[Model, PaddedTruss, Draws, PerLane], PaddedTruss]

# By their names in run.json.
RULES: dict[str, Rule] = {
    "move": move,
    "resize": resize,
    "relax": relax,
    "exchange": exchange,
    "restrain": cap_group,
    "divide": divide,
    "split": split,
    "merge": merge,
    "rewire": rewire,
    "brace": brace,
    "unbrace": unbrace,
    "fold": fold,
}


def rule_names(model: Model) -> list[str]:
    """Returns the rules that can do something for this problem. A rule's number is its place in this list."""
    spec = model.spec
    names = []
    if spec.vary_shape:
        names += ["move"]
    if spec.sizing in ("iterated", "fitted") or (spec.sizing == "exact" and spec.reserves):
        names += ["resize", "relax"]
    if spec.palette > spec.fixed_entries:
        names += ["exchange"]
    if spec.area_caps:
        names += ["restrain"]
    if spec.vary_topology:
        names += ["divide", "split", "merge", "rewire"]
        if spec.sizing != "exact":
            names += ["brace", "unbrace"]
        if spec.symmetry.mirror_axes:
            names += ["fold"]
    return names or ["move"]


def _is_one_of(model: Model, rule: Count, *wanted: str) -> Flag:
    """Tells whether a rule's number stands for one of these names."""
    matches = (rule == number for number, name in enumerate(rule_names(model)) if name in wanted)
    return functools.reduce(operator.or_, matches, False)


def refits(model: Model, rule: Count) -> Flag:
    """Tells whether the areas should be fitted anew after this rule. Iterated sizing would only undo a `resize`."""
    return model.spec.sizing != "iterated" or rule != rule_names(model).index("resize")


def _is_full(model: Model, truss: PaddedTruss, draws: Draws, most_members: Index) -> LaneMask:
    """Tells whether the truss has no room for one more node, with its members and its images."""
    spec = model.spec
    images = spec.symmetry.count
    used = edit.used_nodes(model, truss)
    is_full = edit.count(model, mirroring.with_images(model, used)) == spec.nodes
    if spec.is_symmetric:
        # A node on a mirror needs half the room, so half of the proposals count on that.
        wanted = jnp.where(draws.coin(), images // 2, images)
        is_full |= edit.count(model, used | spec.is_named) + wanted > spec.most_nodes
    return is_full | (edit.count(model, truss.active) + spec.dim * images > most_members)


def propose(
    model: Model, truss: PaddedTruss, rule: Count, draws: Draws, temperature: PerLane, most_members: Index
) -> PaddedTruss:
    """Applies one rule to every lane, so that none pays for the other rules. NO_RULE changes nothing."""
    names = rule_names(model)

    def make_room() -> PaddedTruss:
        # A full truss gives up a node and gains another in one step, without resting at the heavier design between.
        must_merge = _is_full(model, truss, draws, most_members) | _is_one_of(model, rule, "merge")
        merged = model.backend.branch(must_merge, lambda: merge(model, truss, draws, temperature), truss)
        return mirroring.after_edit(model, truss, merged) if model.spec.is_symmetric else merged

    with_room = cond(_is_one_of(model, rule, "divide", "split", "merge"), make_room, lambda: truss)

    def branch(name: str | None) -> Callable[[], PaddedTruss]:
        if name is None or name == "merge":  # making room has done it
            return lambda: with_room
        return lambda: RULES[name](model, with_room, draws.alternative(), temperature)

    branches = [branch(name) for name in (None, *names)]
    proposal = branches[rule + 1]() if isinstance(rule, int) else lax.switch(rule + 1, branches)
    if not model.spec.is_symmetric:
        return proposal
    return cond(
        _is_one_of(model, rule, "move"),
        lambda: mirroring.after_move(model, with_room, proposal),
        lambda: mirroring.after_edit(model, with_room, proposal),
    )
