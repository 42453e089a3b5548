"""What a chain does with a truss that snaps through, which only the audit can tell."""

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.mechanics.evaluation import evaluate
from jaxanneal.search.chains import THICKENING, Chains, Fallback, audit
from tests.mechanics.support import in_lanes, model_for, quickly
from tests.support import ARCH, ARCH_SNAP_AREA, arch, as_truss


def test_a_chain_that_fails_goes_back_to_its_last_good_truss_or_else_is_thickened():
    problem = jaxanneal.load(ARCH)
    model = model_for(problem, 4, 3)
    present, earlier = (
        in_lanes(problem, model, [as_truss(arch(share * ARCH_SNAP_AREA)) for share in shares])
        for shares in ([1.2, 0.8, 0.8], [2, 2, 2])
    )

    @quickly
    def audited(model, present, earlier):
        score, old = evaluate(model, present, True)[1], evaluate(model, earlier, True)[1]
        old = old._replace(objective=old.objective.at[2].set(np.inf))  # the third has yet to pass
        counts = np.zeros((1, 3), np.int32)
        unrecorded = np.full(3, np.inf, np.float32)
        return (
            score,
            old,
            audit(model, Chains(present, score, earlier, unrecorded, counts, counts, Fallback(earlier, old))),
        )

    score, old, after = jax.tree.map(np.asarray, audited(model, present, earlier))
    assert not (score.violation + score.hard_violation).any()  # so every step's own tests pass them all
    unit = ARCH_SNAP_AREA / model.scales.area
    assert after.truss.areas[0] / unit == pytest.approx([1.2, 2, 0.8 * (1 + THICKENING)])
    assert after.fallback.truss.areas[0, :2] / unit == pytest.approx([1.2, 2])
    assert after.score.objective.tolist() == [score.objective[0], old.objective[1], np.inf]
    assert after.best_objective.tolist() == [score.objective[0], np.inf, np.inf]
