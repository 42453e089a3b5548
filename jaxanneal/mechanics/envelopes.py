"""What moving loads do at their worst, from the columns of influence lines that `load_columns.py` lays out."""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import in_cases
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.spec import Cases

ByColumn = Float[Array, "*item case lane"]
ByCase = Float[Array, "*item some lane"]


def _by_place(values: Array, start: int, stop: int) -> Array:
    """Returns some columns of influence lines, with the places first."""
    return jnp.moveaxis(values[..., start:stop, :], -2, 0)


def extremes(model: Model, values: ByColumn, cases: Cases) -> tuple[ByCase, ByCase]:
    """Returns the greatest and the least of each value, in each of these cases."""
    if not any(cases.zones):
        return in_cases(values, cases.columns), in_cases(values, cases.columns)
    assert model.moving_factors is not None and cases.columns

    @functools.cache
    def of_route(start: int, stop: int) -> list[Array]:
        return [model.backend.total(_by_place(values, start, stop), pick) for pick in (jnp.maximum, jnp.minimum)]

    most, least = ([values[..., column, :] for column in cases.columns] for _ in range(2))
    for case, (column, zone) in enumerate(zip(cases.columns, cases.zones)):
        for load, start, stop in zone:
            factored = [model.moving_factors[column, load] * extreme for extreme in of_route(start, stop)]
            most[case] += jnp.maximum(*factored)
            least[case] += jnp.minimum(*factored)
    return jnp.stack(most, -2), jnp.stack(least, -2)


def extreme_forces(model: Model, forces: Float[Array, "member case lane"]) -> Float[Array, "some member lane"]:
    """Returns the forces in the cases for strength. Under moving loads, that is all the greatest and all the least."""
    most, least = extremes(model, forces, model.spec.strength.whole)
    return (jnp.concatenate([most, least], 1) if any(model.spec.strength.zones) else most).swapaxes(0, 1)


def least_forces(model: Model, forces: Float[Array, "member case lane"]) -> Float[Array, "member some lane"]:
    """Returns the forces with which stability is tested. Tension only stiffens, so those are safe for every place."""
    return extremes(model, forces, model.spec.strength)[1]


def at_worst_places(
    model: Model,
    displacements: Float[Array, "free_node axis case lane"],
    weights: Float[Array, "free_node axis some #lane"] | None,
    values: ByColumn,
    cases: Cases,
) -> tuple[Float[Array, "free_node axis some lane"], ByCase]:
    """Stands the moving loads where they give the largest weighted displacement, one after another.

    Returns the displacements in each of these cases, and the values that go with them.
    """
    if not any(cases.zones):
        return in_cases(displacements, cases.columns), in_cases(values, cases.columns)
    assert model.moving_factors is not None and cases.columns
    total = model.backend.total
    moved, beside = ([array[..., column, :] for column in cases.columns] for array in (displacements, values))
    for case, (column, zone) in enumerate(zip(cases.columns, cases.zones)):
        for load, start, stop in zone:
            factor = model.moving_factors[column, load]
            options = moved[case] + factor * _by_place(displacements, start, stop)
            sizes = jnp.abs(options) if weights is None else jnp.abs(options) * weights[:, :, case]
            largest = total(sizes.reshape(len(sizes), -1, sizes.shape[-1]).swapaxes(0, 1), jnp.maximum)
            places = np.arange(stop - start, dtype=np.int32)[:, None]
            worst = reduce_per_lane(model, jnp.where(largest == total(largest, jnp.maximum), places, 0), jnp.maximum)
            moved[case] = model.backend.take(options, worst)
            beside[case] += factor * model.backend.take(_by_place(values, start, stop), worst)
    return jnp.stack(moved, -2), jnp.stack(beside, -2)
