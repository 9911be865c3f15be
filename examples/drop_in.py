"""A combiner is an sktime forecaster: fit, predict, intervals and update."""

from sktime.datasets import load_airline
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import mean_absolute_error
from sktime.split import temporal_train_test_split

from sktime_combo import HoltWintersForecaster, PerformanceCombiner, RidgeARForecaster

train, test = temporal_train_test_split(load_airline(), test_size=12)

combiner = PerformanceCombiner(
    [
        ("smoothing", HoltWintersForecaster(sp=12)),
        ("ridge", RidgeARForecaster(sp=12)),
        ("last year", NaiveForecaster(sp=12)),
    ]
)
combiner.fit(train, fh=range(1, 13))

forecasts = combiner.predict_members().assign(combination=combiner.predict())
for name, forecast in forecasts.items():
    print(f"MAE of {name}: {mean_absolute_error(test, forecast):.1f}")
print(combiner.weights_.head(3).round(2))
print(combiner.predict_interval(coverage=0.9).head(3).round())

combiner.update(test)
print(combiner.predict().head(3).round())
