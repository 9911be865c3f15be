from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_combo.rules import PairwiseRule


def noisy_members(n_rows=120, n_members=3, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.normal(100, 10, n_rows)
    sizes = np.arange(1, n_members + 1)
    return y[:, None] + sizes * rng.normal(size=(n_rows, n_members)), y


def planted_product(n_rows=400):
    rng = np.random.default_rng(1)
    F = rng.normal([10, 12, 8], [2, 3, 1], (n_rows, 3))
    product = 0.4 * (F - F.mean(axis=0))[:, [0, 2]].prod(axis=1)
    return F, F @ [0.5, 0.3, 0.2] + product + rng.normal(0, 0.1, n_rows)


def equation_6(F, y):
    """The paper's solution, with its explicit inverses."""
    v = (F - F.mean(axis=0)) / F.var(axis=0)
    pairs = combinations(range(F.shape[1]), 2)
    G = np.column_stack([v[:, i] * v[:, j] for i, j in pairs])
    F = np.column_stack([np.ones(len(F)), F])
    V, Z, U, b, d = F.T @ F, F.T @ G, G.T @ G, F.T @ y, G.T @ y
    inv = np.linalg.inv
    theta = inv(U - Z.T @ inv(V) @ Z) @ (d - Z.T @ inv(V) @ b)
    return np.concatenate([inv(V) @ (b - Z @ theta), theta])


def coefficients(rule):
    pairs = np.triu_indices(len(rule.weights_), 1)
    return np.concatenate([[rule.intercept_], rule.weights_, rule.pair_weights_[pairs]])


def test_case_worked_by_hand():
    # Means 2 and 4, variances 4 and 1: v1 = -+1/2, v2 = -+1.
    # y = 1 + 2 f1 - f2 + 6 v1 v2.
    F, y = [[0, 3], [0, 5], [4, 3], [4, 5]], [1, -7, 3, 7]
    rule = PairwiseRule(shrinkage=0).fit(F, y)
    assert_allclose(coefficients(rule), [1, 2, -1, 6])
    # v = (1, 3), by the means and variances of the fit: 1 + 12 - 7 + 18.
    assert_allclose(rule.predict([[6, 7]]), [24])


@pytest.mark.parametrize("n_members", [2, 3, 5])
@pytest.mark.parametrize("n_windows", [1, 3])
def test_published_form_is_the_mean_of_equation_6_over_windows(n_members, n_windows):
    F, y = noisy_members(n_members=n_members)
    windows = zip(np.split(F, n_windows), np.split(y, n_windows), strict=True)
    expected = np.mean([equation_6(*window) for window in windows], axis=0)
    rule = PairwiseRule(shrinkage=0, n_windows=n_windows).fit(F, y)
    assert_allclose(coefficients(rule), expected, rtol=1e-6)


def test_default_recovers_a_planted_product():
    rule = PairwiseRule().fit(*planted_product())
    products = rule.pair_weights_ / np.outer(rule.variances_, rule.variances_)
    assert_allclose(products[np.triu_indices(3, 1)], [0, 0.4, 0], atol=0.02)
    assert_allclose(rule.weights_, [0.5, 0.3, 0.2], atol=0.02)


def test_default_keeps_to_the_mean_where_least_squares_overfits():
    rng = np.random.default_rng(0)
    y = rng.normal(100, 10, (30, 220))
    F = (y + rng.normal(0, 3, y.shape))[..., None] + rng.normal(size=(*y.shape, 3))

    def error(rule):
        fits = [
            rule.fit(f[:20], a[:20]).predict(f[20:]) for f, a in zip(F, y, strict=True)
        ]
        return np.abs(fits - y[:, 20:]).mean()

    of_mean = np.abs(F.mean(axis=2) - y)[:, 20:].mean()
    assert error(PairwiseRule()) < 1.02 * of_mean
    assert error(PairwiseRule(shrinkage=0)) > 1.2 * of_mean


def test_full_shrinkage_is_the_mean():
    F, y = planted_product()
    assert_allclose(PairwiseRule(shrinkage=1).fit(F, y).predict(F), F.mean(axis=1))


def test_shrunk_products_do_not_grow_beyond_the_training_range():
    rule = PairwiseRule().fit(*planted_product())
    far = rule.predict([[100] * 3, [200] * 3])
    assert_allclose(far[1] - far[0], 100 * rule.weights_.sum())


@pytest.mark.parametrize("shrinkage", ["auto", 0.2, 0])
@pytest.mark.parametrize(("scale", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e4)])
def test_units_and_member_order_play_no_part(shrinkage, scale, shift):
    F, y = planted_product(60)
    expected = PairwiseRule(shrinkage).fit(F, y).predict(F)
    other = F[:, [2, 0, 1]] * scale + shift
    rule = PairwiseRule(shrinkage).fit(other, y * scale + shift)
    assert_allclose((rule.predict(other) - shift) / scale, expected, rtol=1e-8)


@pytest.mark.parametrize("level", [0.0, 7.0])
def test_constant_series(level):
    F = np.full((20, 3), level)
    assert_allclose(PairwiseRule().fit(F, F[:, 0]).predict(F), level)


def test_exact_member_takes_the_weight():
    F, y = noisy_members()
    F[:, 1] = y
    assert_allclose(PairwiseRule().fit(F, y).predict([[1, 2, 3]]), [2])


def test_member_off_by_a_thousand_does_no_harm():
    F, y = noisy_members()
    F[:, 2] += 1000
    combined = PairwiseRule().fit(F[:30], y[:30]).predict(F[30:])
    assert np.abs(combined - y[30:]).mean() < np.abs(F[30:, 1] - y[30:]).mean()


@pytest.mark.parametrize("shrinkage", ["auto", 0])
def test_identical_members_share_their_weight(shrinkage):
    F, y = noisy_members()
    rule = PairwiseRule(shrinkage).fit(F[:, [0, 0, 2]], y)
    assert_allclose(rule.weights_[0], rule.weights_[1])
    assert 0.3 < rule.weights_[0] < 0.6


def test_more_members_than_rows():
    F, y = noisy_members(60, 12)
    combined = PairwiseRule().fit(F[:8], y[:8]).predict(F[8:])
    of_mean = np.abs(F[8:].mean(axis=1) - y[8:]).mean()
    assert np.abs(combined - y[8:]).mean() < 1.2 * of_mean


def test_one_member_is_a_straight_line():
    rule = PairwiseRule(shrinkage=0).fit([[1], [2], [4]], [5, 7, 11])
    assert_allclose(rule.predict([[10]]), [23])


def test_design_beyond_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"500 members needs .* limit is 256 MiB"):
        PairwiseRule().fit(*noisy_members(1000, 500))


@pytest.mark.parametrize(
    "params", [{"shrinkage": "cv"}, {"shrinkage": 1.5}, {"n_windows": 0}]
)
def test_bad_arguments_are_named(params):
    with pytest.raises(ValueError, match=f"{next(iter(params))} must be"):
        PairwiseRule(**params).fit(*noisy_members())
