"""Score a combiner and its members with sktime's evaluate, then compare them."""

from sktime.datasets import load_airline
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from sktime_combo import (
    Backtest,
    HoltWintersForecaster,
    PerformanceCombiner,
    RidgeARForecaster,
    TheilU1,
    compare,
)

y = load_airline()
cv = ExpandingWindowSplitter(fh=range(1, 7), initial_window=72, step_length=6)
members = [
    ("smoothing", HoltWintersForecaster(sp=12)),
    ("ridge", RidgeARForecaster(sp=12)),
]

results = {
    name: evaluate(forecaster, cv, y, scoring=TheilU1(), return_data=True)
    for name, forecaster in [*members, ("combination", PerformanceCombiner(members))]
}
for name, result in results.items():
    print(f"Theil's U1 of {name}: {result['test_TheilU1'].mean():.4f}")

table = compare(Backtest.from_frame(results), baseline="smoothing", sp=12)
print(table[["MAE", "sMAPE", "MASE", "p_DM", "in_MCS"]].round(2))
