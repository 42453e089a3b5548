"""Arrays come out of a packing as they went in."""

import jax
import numpy as np

from jaxanneal.runs.hardware.packing import Packing


def test_a_tree_comes_back_whole_from_one_matrix_for_each_type_on_the_host_and_under_jax():
    rng = np.random.default_rng(0)
    tree = {
        "positions": rng.random((3, 4, 2), np.float32),
        "ends": rng.integers(-1, 9, (3, 2, 5), np.int32),
        "scores": (rng.random(3, np.float32), None, np.array([True, False, True])),
        "empty": np.zeros((3, 0), np.int32),
    }
    packing = Packing.of(tree)
    packed = packing.pack(tree)
    assert {name: part.shape for name, part in packed.items()} == {"float32": (3, 9), "int32": (3, 10), "bool": (3, 1)}
    through_jax = jax.jit(lambda arrays: packing.pack(packing.unpack(arrays)))(packed)
    for back in (packed, through_jax):
        jax.tree.map(
            lambda one, other: np.testing.assert_array_equal(one, other, strict=True), packing.unpack(back), tree
        )
