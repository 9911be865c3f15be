import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from sktime_combo.rules import NeuralExpertRule
from sktime_combo.rules.neural_expert._rule import ideal_weights

torch = pytest.importorskip("torch")


def noisy_members(n_rows=120):
    rng = np.random.default_rng(0)
    y = rng.normal(100, 10, n_rows)
    return y[:, None] + rng.normal(0, [2, 1, 3], (n_rows, 3)), y


def seeded(**params):
    return NeuralExpertRule(**{"n_candidates": 4, "random_state": 0} | params)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([-1, 3], [3 / 4, 1 / 4]),
        ([-2, 0, 2], [1 / 3, 1 / 3, 1 / 3]),
        ([-1, 0, 2], [3 / 7, 5 / 14, 3 / 14]),  # 1 - e / 5, normalised
        ([-1, 4, 50], [4 / 5, 1 / 5, 0]),  # the line is below zero at 50
        ([2, 1, 1], [0, 1 / 2, 1 / 2]),  # out of reach: the nearest share
        ([0, 0], [1 / 2, 1 / 2]),
    ],
)
def test_ideal_weights_worked_by_hand(errors, expected):
    assert_allclose(ideal_weights(np.array([errors], float))[0], expected, atol=1e-12)


def test_ideal_weights_agree_with_a_general_solver():
    errors = np.random.default_rng(0).normal(1, 1, (40, 6))
    errors = errors[errors.min(axis=1) < 0]
    found = ideal_weights(errors)
    assert (found == 0).any()
    for row, weights in zip(errors, found, strict=True):
        solved = minimize(
            lambda w: w @ w,
            np.full(6, 1 / 6),
            bounds=[(0, 1)] * 6,
            constraints={"type": "eq", "fun": lambda w, e=row: [w.sum() - 1, w @ e]},
            tol=1e-12,
        )
        assert_allclose(weights, solved.x, atol=1e-5)


def test_forecast_worked_by_hand():
    # The RMSEs are 1 and 2, so the limits of (10, 20) are 12, 24, 8 and 16.
    rule = seeded(shrinkage=0).fit([[11, 8], [9, 12]], [10, 10])
    # One hidden unit at tanh = 1/2; logistic outputs 3/4, 1/2, 1/4, 1/2.
    hidden = np.array([[0, 0, 0, np.arctanh(0.5)]])
    output = 2 * np.log([[3], [1], [1 / 3], [1]])
    rule._networks = [(hidden, output, np.zeros((4, 1)))]
    assert_allclose(rule.predict([[10, 20]]), [(9 + 12 + 2 + 8) / 2])
    # The starting weights 4/5 and 1/5 give 12.
    assert_allclose(rule.set_params(shrinkage=0.5).predict([[10, 20]]), [13.75])


def test_batched_training_equals_one_plain_network_at_a_time():
    from sktime_combo.rules.neural_expert._network import Examples, train

    rng = np.random.default_rng(0)
    inputs, errors = rng.normal(size=(30, 2)), rng.normal(size=(30, 3))
    layers = tuple(rng.normal(size=(3, *shape)) for shape in [(4, 2), (3, 4), (3, 1)])
    held_out = np.arange(30) // 10 == np.arange(3)[:, None]
    examples = Examples(inputs, errors, targets=None, actuals=None)
    trained, scores = train(
        layers, examples, held_out, max_epochs=15, learning_rate=0.1, device="cpu"
    )
    for i, rows in enumerate(held_out):
        W, V, b = coefs = [torch.tensor(x[i], requires_grad=True) for x in layers]
        adam, path = torch.optim.Adam(coefs, 0.1), []
        for _ in range(16):
            outputs = ((torch.tensor(inputs) @ W.T).tanh() @ V.T + b.T).sigmoid()
            error = ((outputs * torch.tensor(errors)).sum(1) / outputs.sum(1)).abs()
            path.append((error[rows].mean().item(), W.detach().numpy().copy()))
            adam.zero_grad()
            error[~rows].mean().backward()
            adam.step()
        score, hidden = min(path, key=lambda epoch: epoch[0])
        assert_allclose(scores[i], score, rtol=1e-4)
        assert_allclose(trained[0][i], hidden, atol=1e-3)


@pytest.mark.parametrize("target", ["error", "weights"])
def test_recovers_weights_that_depend_on_the_step(target):
    rng = np.random.default_rng(0)
    steps, planted = np.tile(np.arange(1, 7), 60), np.linspace(0.9, 0.1, 6)
    F = rng.normal(100, 5, (len(steps), 2))
    y = F[:, 1] + planted[steps - 1] * (F[:, 0] - F[:, 1])
    rule = seeded(target=target, limiting=False, shrinkage=0, max_epochs=300)
    weights = rule.fit(F, y, steps).predict_weights(F, steps)
    assert_allclose(weights[:, 0].reshape(60, 6).mean(axis=0), planted, atol=0.03)
    assert_allclose(weights.sum(axis=1), 1)
    assert_allclose(rule.predict(F, steps), (weights * F).sum(axis=1))


def test_only_limiting_forecasters_can_correct_a_shared_bias():
    F, y = noisy_members()
    F -= 20
    limited, plain = (
        seeded(limiting=on, shrinkage=0).fit(F, y).predict(F) for on in (True, False)
    )
    assert abs((limited - y).mean()) < 1
    assert (plain <= F.max(axis=1)).all()


def test_limits_do_not_go_below_zero():
    F, y = noisy_members()
    low = [[1.0, 2.0, 3.0]]
    assert seeded().fit(F + 20, y).predict(low) == [0]
    assert seeded().fit(F - 80, y - 100).predict(low) < [-5]


def test_only_use_level_lets_the_weights_depend_on_the_level():
    F, y = noisy_members()
    for use_level in (False, True):
        rule = seeded(use_level=use_level).fit(F, 100 + (y - 100) / 2)
        rise = np.diff(rule.predict([[90] * 3, [110] * 3]))[0]
        assert rise < 17 if use_level else rise == pytest.approx(20)


def test_inputs_stay_in_the_range_seen():
    F, y = noisy_members()
    rule = seeded(use_level=True).fit(F, y, np.tile([1, 2], 60))
    assert_allclose(*rule.predict_weights([[500] * 3, [5000] * 3], [2, 9]))


def test_holdout_keeps_the_candidate_with_the_best_smape_on_the_latest_rows():
    (F, y), steps = noisy_members(), np.tile([1, 2], 60)
    rule = seeded(
        hidden_size=(2, 3, 4), n_candidates=6, holdout=10, scoring="smape", shrinkage=0
    ).fit(F + 3, y, steps)
    combined, actual = rule.predict(F + 3, steps)[-20:], y[-20:]
    smape = np.mean(200 * abs(combined - actual) / (combined + actual))
    assert_allclose(rule.scores_.min(), smape, rtol=1e-4)
    assert len(set(rule.scores_)) == 6
    assert_array_equal(rule.hidden_sizes_, [2 + rule.scores_.argmin() // 2])


def test_seed_decides_the_result_and_torch_state_is_untouched():
    F, y = noisy_members()
    state = torch.get_rng_state()
    first = seeded().fit(F, y).predict(F)
    assert torch.equal(state, torch.get_rng_state())
    with torch.no_grad():
        assert_array_equal(seeded().fit(F, y).predict(F), first)
    assert not np.allclose(seeded(random_state=1).fit(F, y).predict(F), first)


def test_fitted_rule_holds_nothing_of_torch():
    assert b"torch" not in pickle.dumps(seeded().fit(*noisy_members()))


@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_units_and_member_order_play_no_part(scale):
    F, y = noisy_members()
    other = F[:, [2, 0, 1]] * scale
    rule, base = seeded().fit(other, y * scale), seeded().fit(F, y)
    assert_allclose(rule.predict(other) / scale, base.predict(F), rtol=1e-6)
    expected = base.predict_weights(F)[:, [2, 0, 1]]
    assert_allclose(rule.predict_weights(other), expected, atol=1e-5)


@pytest.mark.parametrize("level", [0.0, 7.0])
def test_constant_series(level):
    F = np.full((20, 3), level)
    assert_allclose(seeded().fit(F, F[:, 0]).predict(F), level)


def test_exact_or_lone_member_is_the_forecast():
    F, y = noisy_members()
    assert_allclose(seeded().fit(F[:, :1] + 5, y).predict([[4]]), [4])
    F[:, 1] = y
    assert_allclose(seeded().fit(F, y).predict([[1, 2, 3]]), [2])


@pytest.mark.parametrize("target", ["error", "weights"])
def test_member_off_by_a_thousand_gets_almost_no_weight(target):
    F, y = noisy_members()
    F[:, 2] += 1000
    rule = seeded(target=target).fit(F[:60], y[:60])
    assert rule.predict_weights(F[60:])[:, 2].max() < 1e-3
    assert np.abs(rule.predict(F[60:]) - y[60:]).mean() < 1


def test_absent_member_leaves_the_starting_weights_to_the_rest():
    rule = seeded().fit([[11, 8, 13], [9, 12, 7]], [10, 10])
    assert_allclose(rule.predict([[10, 20, np.nan]]), [12])


def test_divergence_leaves_the_starting_weights():
    F, y = noisy_members()
    combined = seeded(learning_rate=1e30).fit(F, y).predict(F)
    assert_allclose(combined, seeded(shrinkage=1).fit(F, y).predict(F))


@pytest.mark.parametrize(
    "params",
    [
        {"hidden_size": ()},
        {"hidden_size": (3, 0)},
        {"n_candidates": 0},
        {"holdout": 0.3},
        {"scoring": "mse"},
        {"target": "weight"},
        {"limiting": 2},
        {"shrinkage": "auto"},
        {"device": "abacus"},
    ],
)
def test_bad_arguments_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        seeded(**params).fit(*noisy_members())


@pytest.mark.parametrize("steps", [[1], [0, 1], [1, np.nan], [1, 1.5], ["1", "2"]])
def test_bad_steps_are_refused(steps):
    with pytest.raises(ValueError, match="steps must hold"):
        seeded().fit([[1, 2], [3, 4]], [2, 3], steps)
