import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_combo.rules import OnlineRule

METHODS = ["mlpol", "boa", "ewa", "fixed_share"]


def sample(n=60):
    rng = np.random.default_rng(0)
    y = 50 + rng.normal(size=n)
    return y[:, None] + rng.normal(size=(n, 3)) * [1, 1.5, 3], y


def normalized(scores):
    return scores / scores.sum() if scores.any() else np.ones(len(scores)) / len(scores)


def plain_loop(F, y, method, loss, gradient):
    """Return the final weights, written from the equations."""
    m = F.shape[1]
    w, R, S, B, gap, eta = np.ones(m) / m, 0, 0, 0, 0, np.inf
    ell = np.square if loss == "squared" else np.abs
    for t, (x, actual) in enumerate(zip(F, y, strict=True), start=1):
        p = w @ x
        slope = 2 * (p - actual) if loss == "squared" else np.sign(p - actual)
        r = slope * (p - x) if gradient else ell(p - actual) - ell(x - actual)
        R, S, B = R + r, S + r**2, max(B, np.max(r**2))
        if method == "mlpol":
            w = normalized(np.maximum(R, 0) / (S + B))
        elif method == "boa":
            eta = np.minimum(1 / (2 * np.sqrt(B)), np.sqrt(np.log(m) / S))
            R = R - eta * r**2
            w = normalized(eta * np.exp(eta * R))
        else:
            gap += (r.max() if t == 1 else np.log(w @ np.exp(eta * r)) / eta) - w @ r
            eta, previous = np.log(m) / gap, eta
            w = normalized(w ** (eta / previous) * np.exp(eta * r))
            if method == "fixed_share":
                w = (t * w + 1 / m) / (t + 1)
    return w


def test_mlpol_by_hand():
    # The regrets are (4, -4) and then (0, 12): R = (4, 8), S = (16, 160), B = 144.
    rule = OnlineRule().fit([[11, 13], [22, 19]], [10, 20])
    assert_allclose(rule.weights_, normalized(np.array([4 / 160, 8 / 304])))


@pytest.mark.parametrize("gradient", [True, False])
@pytest.mark.parametrize("loss", ["squared", "absolute"])
@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_a_plain_loop(method, loss, gradient):
    F, y = sample()
    rule = OnlineRule(method, loss=loss, gradient=gradient).fit(F, y)
    assert_allclose(rule.weights_, plain_loop(F, y, method, loss, gradient), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_partial_fit_continues_a_fit_in_constant_space(method):
    F, y = sample()
    rule = OnlineRule(method).partial_fit(F[:1], y[:1])
    size, snapshot = len(pickle.dumps(rule)), copy.copy(rule)
    for t in range(1, len(y)):
        rule.partial_fit(F[[t]], y[[t]])
    assert_array_equal(rule.weights_, OnlineRule(method).fit(F, y).weights_)
    assert len(pickle.dumps(rule)) == size
    assert_array_equal(snapshot.partial_fit(F[1:], y[1:]).weights_, rule.weights_)


@pytest.mark.parametrize("method", METHODS)
def test_finds_the_best_convex_combination(method):
    F, y = sample(4000)
    best = normalized(np.array([1, 1 / 1.5**2, 1 / 3**2]))
    assert_allclose(OnlineRule(method).fit(F, y).weights_, best, atol=0.1)


def test_fixed_share_follows_a_switch_that_ewa_misses():
    F, y = sample(400)
    F[:370, 0] += 5
    F[370:, 1] += 5
    share, ewa = (
        OnlineRule(method, gradient=False).fit(F[:, :2], y).weights_
        for method in ["fixed_share", "ewa"]
    )
    assert share[0] > 0.9 > 0.1 > ewa[0]


@pytest.mark.parametrize("method", METHODS)
def test_absent_members_get_no_weight_and_learn_when_present(method):
    F, y = sample(600)
    F[::2, 0] = np.nan
    F[5] = np.nan
    rule = OnlineRule(method).fit(F, y)
    assert rule.weights_.argmax() == 0
    assert_allclose(rule.predict([[np.nan, 7, 7], [np.nan, np.nan, 3]]), [7, 3])


def test_a_member_that_is_always_absent_changes_nothing_in_mlpol():
    F, y = sample()
    padded = OnlineRule().fit(np.c_[F, np.full(len(y), np.nan)], y)
    assert_allclose(padded.weights_, [*OnlineRule().fit(F, y).weights_, 0])


def test_a_flawless_member_loses_its_privilege_at_its_first_error():
    rule = OnlineRule("ewa").fit([[10, 11, 9]], [10])
    assert_array_equal(rule.weights_, [1, 0, 0])
    assert rule.partial_fit([[25, 20, 20]], [20]).weights_[0] < 1 / 3


@pytest.mark.parametrize(
    "options", [{"method": "hedge"}, {"loss": "mse"}, {"gradient": "yes"}]
)
def test_bad_arguments_are_refused_at_fit(options):
    with pytest.raises(ValueError, match="must be one of"):
        OnlineRule(**options).fit(*sample())
