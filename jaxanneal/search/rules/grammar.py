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
from jaxanneal.mechanics.spec import Spec
from jaxanneal.mechanics.trees import cond
from jaxanneal.search import editing as edit
from jaxanneal.search import mirroring
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules import girders, lattices, restraints, sections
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
    "slide": girders.slide,
    "add node": girders.add_node,
    "add panel": girders.add_panel,
    "drop panel": girders.drop_panel,
    "add level": lattices.add_level,
    "drop level": lattices.drop_level,
    "resection": sections.resection,
    "replace": sections.replace,
    "rechord": sections.rechord,
    "turn": sections.turn,
    "hold": restraints.hold,
}
MOVING = "move", "slide"
# These change no member's ends, and keep the symmetry by themselves.
CHOOSING = "resection", "replace", "rechord", "turn", "hold"
# After these, the nodes of a girder are evened out.
EVENED = "add node", "add panel", "drop panel", "add level", "drop level", "divide", "merge", "rewire", "fold"


def _topology_rules(spec: Spec) -> list[str]:
    """Returns the rules that change which nodes are joined."""
    if not spec.on_chords:
        names = ["divide", "split", "merge", "rewire"]
    elif spec.dim == 2:
        names = ["add node", "add panel", "drop panel", "merge", "rewire"]
    else:
        # Under a rotation a node is braced to its own images, so it cannot come or go but as a level.
        is_turned = spec.symmetry.count > 2 ** len(spec.symmetry.mirror_axes)
        names = ["add level", "drop level", *(() if is_turned else ("divide", "merge")), "rewire"]
    if spec.sizing != "exact" and spec.extra_braces:
        names += ["brace", "unbrace"]
    return names + ["fold"] * bool(spec.symmetry.mirror_axes)


def rule_names(model: Model) -> list[str]:
    """Returns the rules that can do something for this problem. A rule's number is its place in this list."""
    spec = model.spec
    names = []
    if spec.vary_shape:
        names += ["slide" if spec.on_chords else "move"]
    if spec.sizing in ("iterated", "fitted") or (spec.sizing == "exact" and spec.reserves):
        names += ["resize", "relax"]
    if spec.palette > spec.fixed_entries:
        names += ["exchange"]
    if spec.area_caps:
        names += ["restrain"]
    if spec.sizing == "annealed" and spec.vary_size:
        names += ["resection", "replace", "rechord"]
    elif spec.turns and spec.vary_size:
        names += ["turn"]
    if spec.adds_restraints:
        names += ["hold"]
    if spec.vary_topology:
        names += _topology_rules(spec)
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
    is_full = edit.count(model, edit.vacant_nodes(model, used)) == 0
    if spec.is_symmetric:
        # A node on a mirror needs half the room, so half of the proposals count on that.
        wanted = jnp.where(draws.coin(), images // 2, images)
        is_full |= edit.count(model, used | model.roles.is_named) + wanted > model.roles.most_nodes
    return is_full | (edit.count(model, truss.active) + spec.dim * images > most_members)


def propose(
    model: Model, truss: PaddedTruss, rule: Count, draws: Draws, temperature: PerLane, most_members: Index
) -> PaddedTruss:
    """Applies one rule to every lane, so that none pays for the other rules. NO_RULE changes nothing."""
    names = rule_names(model)
    spec = model.spec
    # Whatever the rule, the steps that follow it need numbers of their own.
    passes = girders.pass_count(draws) if spec.on_chords else None
    for_sections = draws.uniform() if spec.sizing == "annealed" else None

    def make_room() -> PaddedTruss:
        # A full truss gives up a node and gains another in one step, without resting at the heavier design between.
        must_merge = _is_full(model, truss, draws, most_members) | _is_one_of(model, rule, "merge")
        merged = model.backend.branch(must_merge, lambda: merge(model, truss, draws, temperature), truss)
        return mirroring.after_edit(model, truss, merged) if model.spec.is_symmetric else merged

    def make_room_for_level() -> PaddedTruss:
        must_drop = lattices.lacks_room(model, truss) | _is_one_of(model, rule, "drop level")
        fewer = model.backend.branch(must_drop, lambda: lattices.drop_level(model, truss, draws, temperature), truss)
        return mirroring.after_edit(model, truss, fewer) if model.spec.is_symmetric else fewer

    with_room = cond(_is_one_of(model, rule, "divide", "split", "merge"), make_room, lambda: truss)
    with_room = cond(_is_one_of(model, rule, "add level", "drop level"), make_room_for_level, lambda: with_room)

    def branch(name: str | None) -> Callable[[], PaddedTruss]:
        if name is None or name in ("merge", "drop level"):  # making room has done it
            return lambda: with_room
        return lambda: RULES[name](model, with_room, draws.alternative(), temperature)

    branches = [branch(name) for name in (None, *names)]
    edited = branches[rule + 1]() if isinstance(rule, int) else lax.switch(rule + 1, branches)

    def completed() -> PaddedTruss:
        proposal = edited if for_sections is None else sections.with_new_sections(model, edited, for_sections)
        if model.chords and spec.dim == 3 and spec.is_symmetric:  # a chord in a mirror has its nodes in it too
            proposal = girders.tidied(model, proposal)
        proposal = _mirrored(model, rule, with_room, proposal)
        if not model.chords:
            return proposal
        settled = proposal
        if passes is not None and spec.vary_shape:
            seeds = functools.partial(girders.changed_nodes, model, truss, edited)
            settled = cond(
                _is_one_of(model, rule, *EVENED),
                lambda: girders.evened(model, proposal, seeds(), passes),
                lambda: proposal,
            )
        settled = girders.tidied(model, settled)
        return mirroring.after_move(model, proposal, settled) if spec.is_symmetric else settled

    proposal = cond(_is_one_of(model, rule, *CHOOSING), lambda: edited, completed)
    return restraints.with_restraints_in_use(model, proposal) if spec.adds_restraints else proposal


def _mirrored(model: Model, rule: Count, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """Repeats what a rule did in the truss's other images."""
    if not model.spec.is_symmetric:
        return new
    return cond(
        _is_one_of(model, rule, *MOVING),
        lambda: mirroring.after_move(model, old, new),
        lambda: mirroring.after_edit(model, old, new),
    )
