"""Tune a combiner's rule and one of its members with sktime's grid search."""

from sktime.datasets import load_airline
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter, temporal_train_test_split

from sktime_combo import HoltWintersForecaster, PerformanceCombiner, RidgeARForecaster

train, test = temporal_train_test_split(load_airline(), test_size=12)
fh = range(1, 13)

combiner = PerformanceCombiner(
    [("smoothing", HoltWintersForecaster(sp=12)), ("ridge", RidgeARForecaster(sp=12))]
)
search = ForecastingGridSearchCV(
    combiner,
    param_grid={
        "method": ["inverse_mse", "best"],
        "smoothing__seasonal": ["additive", "multiplicative"],
    },
    cv=ExpandingWindowSplitter(fh, initial_window=96, step_length=12),
    scoring=MeanAbsoluteError(),
    backend=None,  # these fits take less time than starting worker processes
)
search.fit(train, fh=fh)

for _, row in search.cv_results_.iterrows():
    print(f"{row['mean_test_MeanAbsoluteError']:5.1f}", row["params"])
print("Best:", search.best_params_)
print(f"MAE on the held-out year: {MeanAbsoluteError()(test, search.predict()):.1f}")
