"""The rules that choose sections, where joints or bending tie each member's to its neighbours'.

A wider brace or a thicker chord may cure a joint where a heavier section as such does not. So a new section is drawn
near the old one in area, in size and in aspect, and not by its place in the list.
"""

import jax.numpy as jnp
import numpy as np

from jaxanneal.mechanics.arrays import Index, LaneMask, PerLane, index_column
from jaxanneal.mechanics.given import given_data_of, share_in_group
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import MemberData, PaddedTruss
from jaxanneal.mechanics.sections import area_of
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws

LONGEST_STEP = 0.45  # in the logarithm of an area
STOCK_E_FOLDS = 2.0
AREA_E_FOLDS = 6.0
FEATURE_STEPS = (1.0, 0.7, 1.2)  # in area, size and aspect, beside each other
COPY_FOR_BRACE = 0.5  # the odds of taking another member's section, which adds none to the design
COPY_FOR_CHORD = 0.12
COPY_FOR_ALIKE = 0.1
WITH_CHORDS = 0.5  # the odds that a chord follows the braces that have its section
WITH_BRACES = 0.33  # the odds that some braces change together with a chord


def _with_group(model: Model, truss: PaddedTruss, members: edit.MemberMask) -> edit.MemberMask:
    """Marks all members that must have one section with the marked ones."""
    return truss.active & (share_in_group(model, given_data_of(model, truss), members.astype(truss.areas.dtype)) > 0)


def _some_free(model: Model, truss: PaddedTruss, among: edit.MemberMask, draws: Draws) -> Index:
    """Picks one of the marked members whose section may change."""
    return model.backend.pick(among & ~given_data_of(model, truss).is_fixed, draws.uniform())


def _near_section(model: Model, old: MemberData, draws: Draws) -> MemberData:
    """Draws another section that the member may have, near its own."""
    backend = model.backend
    if not (model.choices and model.chords):
        change = LONGEST_STEP * draws.shrinking(AREA_E_FOLDS) * draws.normal(1)[0]
        return old._replace(area=jnp.clip(old.area * jnp.exp(change), model.min_area, model.max_area))
    allowed, features = model.choices
    own = jnp.asarray(2 * old.section + old.turned)
    steps = np.array(FEATURE_STEPS, model.low.dtype)[:, None]
    shift = LONGEST_STEP * draws.shrinking(STOCK_E_FOLDS) * draws.normal(len(steps))
    distances = sum(
        ((column - backend.take(column, own)) / step - part) ** 2 for column, step, part in zip(features, steps, shift)
    )
    rows = index_column(features.shape[1])
    may_have = backend.take(allowed, backend.take(model.chords.chords + 1, jnp.asarray(old.leg))) > 0
    distances = jnp.where(may_have & (rows != own), distances, jnp.inf)
    row = backend.total(
        jnp.where(may_have & (distances == backend.total(distances, jnp.minimum)), rows, -1), jnp.maximum
    )
    row = jnp.where(row >= 0, row, own)
    return old._replace(area=area_of(model, row >> 1), section=row >> 1, turned=row & 1)


def _other_section(model: Model, truss: PaddedTruss, member: Index, copy_odds: float, draws: Draws) -> MemberData:
    """Draws a section near a member's own or, with these odds, one that another member has."""
    old = edit.member_data(model, truss, member)
    differs = truss.active & (truss.member_sizes.sizes != (old.area if truss.sections is None else old.section))
    donor = model.backend.pick(differs, draws.uniform())
    copied = edit.member_data(model, truss, donor)
    return tree_where(draws.chance(copy_odds) & (donor >= 0), copied, _near_section(model, old, draws))


def _in_section(truss: PaddedTruss, members: edit.MemberMask, data: MemberData) -> PaddedTruss:
    """Gives some members the section of this data, and leaves them on their legs."""
    return truss.with_member_data(members, data)._replace(legs=truss.legs)


def resection(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Gives one brace, with its images and its group, another section."""
    member = _some_free(model, truss, truss.is_brace, draws)
    members = _with_group(model, truss, edit.is_member(model, member))
    return _in_section(truss, members, _other_section(model, truss, member, COPY_FOR_BRACE, draws))


def _replace_alike(model: Model, truss: PaddedTruss, draws: Draws, where: LaneMask | bool = True) -> PaddedTruss:
    """Moves all braces of one section to another, and at times any chord that has it too."""
    member = _some_free(model, truss, truss.is_brace, draws)
    sizes = truss.member_sizes.sizes
    alike = (sizes == model.backend.take(sizes, member)) & jnp.where(
        draws.chance(WITH_CHORDS), truss.active, truss.is_brace
    )
    return _in_section(
        truss, alike & (member >= 0) & where, _other_section(model, truss, member, COPY_FOR_ALIKE, draws)
    )


def replace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Replaces one of the braces' sections throughout."""
    return _replace_alike(model, truss, draws)


def rechord(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Gives one chord another section, and at times some braces too, since its joints tie them to it."""
    member = _some_free(model, truss, truss.is_bay, draws)
    members = _with_group(model, truss, edit.is_member(model, member))
    truss = _in_section(truss, members, _other_section(model, truss, member, COPY_FOR_CHORD, draws))
    return _replace_alike(model, truss, draws, draws.chance(WITH_BRACES))


def turn(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Turns one member, with its images and its group, by a right angle about its own axis."""
    assert truss.turned is not None
    members = _with_group(model, truss, edit.is_member(model, _some_free(model, truss, truss.active, draws)))
    return truss._replace(turned=jnp.where(members, 1 - truss.turned, truss.turned))


def with_new_sections(model: Model, truss: PaddedTruss, draw: PerLane) -> PaddedTruss:
    """Gives each member that a rule has left without a row of the stock that of some brace."""
    if truss.sections is None:
        return truss
    has_section = truss.active & (truss.sections >= 0)
    donors = jnp.where(edit.count(model, has_section & truss.is_brace) > 0, has_section & truss.is_brace, has_section)
    donor = edit.member_data(model, truss, model.backend.pick(donors, draw))
    return _in_section(truss, truss.active & ~has_section, donor)
