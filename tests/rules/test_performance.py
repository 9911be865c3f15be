import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_combo.rules import PerformanceRule

Y = np.array([10.0, 20, 30, 40])
# MSE 1, 4 and 9; MAE 1, 2 and 1.5.
ERRORS = np.array([[1, 2, 0], [-1, 2, 0], [1, -2, 0], [-1, 2, 6]])


def weights(errors, *args, **options):
    return PerformanceRule(*args, **options).fit(Y[:, None] + errors, Y).weights_


@pytest.mark.parametrize(
    ("options", "scores"),
    [
        ({}, [36, 9, 4]),
        ({"power": 0.5}, [6, 3, 2]),
        ({"power": 0}, [1, 1, 1]),
        ({"power": 5000}, [1, 0, 0]),
        ({"method": "inverse_mae"}, [6, 3, 4]),
        ({"method": "inverse_mae", "power": 2}, [36, 9, 16]),
        ({"method": "inverse_rank"}, [6, 3, 2]),
        ({"method": "outperformance"}, [1, 0, 3]),
        ({"method": "drop_worst"}, [1, 1, 0]),
        ({"method": "drop_worst", "n_drop": 9}, [1, 0, 0]),
        ({"method": "best"}, [1, 0, 0]),
    ],
)
def test_by_hand(options, scores):
    assert_allclose(weights(ERRORS, **options), np.divide(scores, sum(scores)))


@pytest.mark.parametrize(
    ("method", "errors", "expected"),
    [
        ("best", [1, -1, 2], [0.5, 0.5, 0]),
        ("outperformance", [1, -1, 2], [0.5, 0.5, 0]),
        ("drop_worst", [1, 2, -2], [0.5, 0.25, 0.25]),
        ("inverse_rank", [1, -1, 2], [9 / 22, 9 / 22, 4 / 22]),
    ],
)
def test_tied_members_share_their_weight(method, errors, expected):
    assert_allclose(weights(np.array(errors) / 10, method), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "inverse"}, "'inverse_mse', 'inverse_mae'"),
        ({"power": -1}, "power"),
        ({"n_drop": 0.5}, "n_drop must be an integer"),
    ],
)
def test_bad_arguments_are_refused_at_fit(options, message):
    with pytest.raises(ValueError, match=message):
        weights(ERRORS, **options)
