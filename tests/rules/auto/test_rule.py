import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_combo.rules import AutoRule


def problem(n, deviations, seed=0):
    rng = np.random.default_rng(seed)
    y = 100 + rng.normal(size=n)
    return y[:, None] + rng.normal(size=(n, len(deviations))) * deviations, y


def test_much_evidence_nears_the_minimum_variance_weights():
    rule = AutoRule().fit(*problem(5000, [1, 2, 2]))
    assert_allclose(rule.weights_, [4 / 6, 1 / 6, 1 / 6], atol=0.05)


def test_thin_evidence_stays_nearer_the_mean():
    best = [
        np.mean([AutoRule().fit(*problem(n, [1, 2], s)).weights_[0] for s in range(20)])
        for n in (3, 6, 30, 300)
    ]
    assert best[0] == 0.5
    assert best[1] < 0.67
    assert (np.diff(best) > 0).all()


def test_errors_that_cancel_call_for_least_squares():
    F, y = problem(400, [0.1, 0.1, 1])
    rule = AutoRule().fit(F + np.outer(np.sin(np.arange(400)), [5, -5, 0]), y)
    assert rule.shares_["convex least squares"] > 0.99
    assert_allclose(rule.weights_, [0.5, 0.5, 0], atol=0.07)


@pytest.mark.parametrize("n", [5, 50])
def test_a_member_far_off_gets_almost_nothing(n):
    F, y = problem(n, [1, 1, 1])
    assert AutoRule().fit(F + np.array([0, 0, 1000]), y).weights_[2] < 0.003


def test_exact_members_share_all_the_weight():
    assert_allclose(AutoRule().fit(*problem(20, [0, 1, 0])).weights_, [0.5, 0, 0.5])


def test_validation_does_not_see_the_block_that_it_scores():
    # The members swap roles in the last block: learned weights must suffer there.
    F, y = problem(400, [1, 3])
    F[300:] = y[300:, None] + (F[300:] - y[300:, None]) * [30, 0.1]
    errors = AutoRule().fit(F, y).validation_errors_
    assert errors.pop("mean") == 1
    assert min(errors.values()) > 1.3


@pytest.mark.parametrize("by_step", ["auto", True, False])
def test_weights_by_step(by_step):
    F, y = problem(2000, [1, 5])
    steps = np.tile([1, 2], 1000)
    F[steps == 2] = F[steps == 2, ::-1]
    rule = AutoRule(by_step)._fitted(F, y, steps=steps)
    weights = rule._weights(F[:3], steps=np.array([1, 2, 50]))[:, 0]
    assert_allclose(weights, [1, 0, 0] if by_step else [0.5] * 3, atol=0.06)


def test_order_and_units_do_not_matter():
    F, y = problem(60, [1, 2, 3])
    expected = AutoRule().fit(F, y).weights_[::-1]
    assert_allclose(AutoRule().fit(1e-9 * F[:, ::-1], 1e-9 * y).weights_, expected)
