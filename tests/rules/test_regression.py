import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize
from sklearn.linear_model import LinearRegression

from sktime_combo.rules import RegressionRule
from sktime_combo.rules._solver import convex_weights

CONSTRAINTS = [None, "sum_to_one", "nonnegative", "convex"]


def sample(n=80, seed=0):
    """Return correlated, biased members, of which OLS gives one a negative weight."""
    rng = np.random.default_rng(seed)
    y = 20 + 5 * rng.normal(size=n)
    errors = rng.normal(size=(n, 1)) * [1, 1, 2.5, 0.5] + rng.normal(size=(n, 4))
    return y[:, None] + errors + [0.5, -0.2, 0.8, 1.0], y


def bounds(constraint, intercept):
    low = 0 if constraint in ("nonnegative", "convex") else None
    return [(low, None)] * 4 + [(None, None) if intercept else (0, 0)]


def test_two_members_follow_bates_and_granger():
    F, y = sample()
    (a, c), (_, b) = (F[:, :2].T - y) @ (F[:, :2] - y[:, None])
    rule = RegressionRule("sum_to_one", shrinkage=0).fit(F[:, :2], y)
    assert_allclose(rule.weights_[0], (b - c) / (a + b - 2 * c))


def test_unconstrained_and_unshrunk_is_ordinary_least_squares():
    F, y = sample()
    rule, ols = (
        RegressionRule(None, shrinkage=0).fit(F, y),
        LinearRegression().fit(F, y),
    )
    assert ols.coef_.min() < 0
    assert_allclose(rule.weights_, ols.coef_, atol=1e-7)
    assert_allclose(rule.intercept_, ols.intercept_, atol=1e-6)


def test_a_high_level_costs_no_precision():
    F, y = sample()
    low = RegressionRule(None, shrinkage=0).fit(F, y)
    high = RegressionRule(None, shrinkage=0).fit(F + 1e8, y + 1e8)
    assert_allclose(high.weights_, low.weights_, atol=1e-6)


@pytest.mark.parametrize("shrinkage", [0, 0.3])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_squared_loss_minimises_the_stated_objective(constraint, intercept, shrinkage):
    F, y = sample()
    errors = F - y[:, None]
    best = (errors.var(axis=0) if intercept else (errors**2).mean(axis=0)).min()

    def objective(x):
        loss = np.mean((F @ x[:4] + x[4] - y) ** 2) / best
        return (1 - shrinkage) * loss + shrinkage * np.sum((x[:4] - 0.25) ** 2)

    unit_sum = {"type": "eq", "fun": lambda x: x[:4].sum() - 1}
    expected = minimize(
        objective,
        [0.25] * 4 + [0],
        method="SLSQP",
        bounds=bounds(constraint, intercept),
        constraints=[unit_sum] * (constraint in ("sum_to_one", "convex")),
        tol=1e-14,
    ).x
    rule = RegressionRule(constraint, shrinkage=shrinkage, fit_intercept=intercept)
    rule.fit(F, y)
    assert_allclose([*rule.weights_, rule.intercept_], expected, atol=1e-4)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_absolute_loss_reaches_the_linear_programme(constraint, intercept):
    F, y = sample()
    n = len(y)
    rows, targets = np.c_[F, np.ones(n), np.eye(n), -np.eye(n)], y
    if constraint in ("sum_to_one", "convex"):
        rows, targets = np.vstack([rows, np.arange(2 * n + 5) < 4]), np.append(y, 1)
    cost = np.r_[np.zeros(5), np.full(2 * n, 1 / n)]
    limits = bounds(constraint, intercept) + [(0, None)] * 2 * n
    optimum = linprog(cost, A_eq=rows, b_eq=targets, bounds=limits).fun
    rule = RegressionRule(
        constraint, shrinkage=0, fit_intercept=intercept, loss="absolute"
    )
    assert_allclose(np.abs(rule.fit(F, y).predict(F) - y).mean(), optimum, rtol=1e-4)


def test_absolute_loss_ignores_an_outlier_that_sways_the_squared():
    F, _ = sample()
    y = F @ [0.6, 0.4, 0, 0]
    y[np.argmax(F[:, 2] - y)] += 500
    robust = RegressionRule(shrinkage=0, loss="absolute").fit(F, y)
    assert_allclose(robust.weights_, [0.6, 0.4, 0, 0], atol=1e-3)
    assert RegressionRule(shrinkage=0).fit(F, y).weights_[2] > 0.5


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_full_shrinkage_is_the_mean(constraint):
    assert_allclose(
        RegressionRule(constraint, shrinkage=1).fit(*sample()).weights_, 0.25
    )


def test_shrinkage_falls_with_independent_rows_but_not_with_copies():
    few = RegressionRule().fit(*sample(16)).shrinkage_
    assert few >= 12 / (12 + 16)
    assert RegressionRule().fit(*sample(1600)).shrinkage_ < 0.02
    copies = [np.repeat(x, 100, axis=0) for x in sample(16)]
    assert RegressionRule().fit(*copies).shrinkage_ > 0.2


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_default_beats_the_raw_form_on_few_rows(constraint):
    rng = np.random.default_rng(0)
    shrunk = raw = 0
    for _ in range(20):
        y = 100 + rng.normal(size=212)
        F = y[:, None] + rng.normal(size=(212, 8))
        rules = RegressionRule(constraint), RegressionRule(constraint, shrinkage=0)
        losses = [
            np.mean((r.fit(F[:12], y[:12]).predict(F) - y)[12:] ** 2) for r in rules
        ]
        shrunk, raw = shrunk + losses[0], raw + losses[1]
    assert shrunk < 0.8 * raw


def test_convex_weights_by_hand():
    assert_allclose(convex_weights(np.diag([1.0, 4]) * 1e-20), [0.8, 0.2])
    assert_allclose(convex_weights(np.diag([1.0, 4]), 0.5), [5 / 7, 2 / 7])
    assert_allclose(convex_weights(np.array([[1, 1.5], [1.5, 4]])), [1, 0])
    assert_allclose(convex_weights(np.diag([0, 0, 4.0])), [0.5, 0.5, 0])
    assert_allclose(convex_weights(np.diag([0, 4.0]), 1), [0.5, 0.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraint": "simplex"}, "None, 'sum_to_one', 'nonnegative', 'convex'"),
        ({"shrinkage": 2}, "from 0 to 1"),
        ({"shrinkage": "cv"}, "'auto'"),
        ({"loss": "mae"}, "'squared', 'absolute'"),
        ({"fit_intercept": "yes"}, "'auto', True, False"),
    ],
)
def test_bad_arguments_are_refused_at_fit(options, message):
    with pytest.raises(ValueError, match=message):
        RegressionRule(**options).fit(*sample())
