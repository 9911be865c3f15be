import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sktime_combo.evaluation._significance import (
    confidence_set_p_values,
    overlap_span,
    paired_tests,
)

STEP = 12


def equal_losses(rng, n_origins, n_members):
    """Absolute step-12 errors of naive forecasts of independent random walks."""
    walks = rng.normal(size=(n_origins + STEP, n_members)).cumsum(axis=0)
    return np.abs(walks[STEP:] - walks[:-STEP])


@pytest.mark.parametrize(
    ("positions", "step", "span"),
    [
        (range(50), 1, 1),
        (range(50), 12, 12),
        (range(0, 50, 5), 12, 3),
        (range(0, 50, 12), 12, 1),
        ([0, 20, 21, 22, 40], 12, 3),
    ],
)
def test_overlap_span(positions, step, span):
    assert overlap_span(np.array(positions), step) == span


@pytest.mark.slow
@pytest.mark.parametrize("n_origins", [100, 500])
def test_true_null_is_rejected_as_often_as_it_should_be_at_step_12(n_origins):
    rng = np.random.default_rng(0)
    samples = [equal_losses(rng, n_origins, 2).T for _ in range(1000)]
    results = pd.DataFrame([paired_tests(*pair, STEP) for pair in samples])
    rejected = (results.filter(like="p_") < 0.05).mean()
    print(f"Rejections at 5% with {n_origins} origins:", rejected.to_dict())
    # Three standard errors of a rate of 5% over 1,000 trials are 2.1 points.
    assert rejected["p_DM"] == pytest.approx(0.05, abs=0.021)
    assert (rejected < 0.071).all()
    ignoring_overlap = [stats.ttest_rel(*pair).pvalue < 0.05 for pair in samples[:200]]
    assert np.mean(ignoring_overlap) > 0.3


@pytest.mark.slow
def test_confidence_set_keeps_a_best_member_at_step_12():
    rng = np.random.default_rng(0)
    p_values = [
        confidence_set_p_values(equal_losses(rng, 500, 3), STEP, seed)[0]
        for seed in range(80)
    ]
    assert np.mean(np.array(p_values) >= 0.1) >= 0.85
