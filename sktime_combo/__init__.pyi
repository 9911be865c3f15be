from . import rules as rules
from .backtesting._result import Backtest as Backtest
from .backtesting._rolling import backtest as backtest
from .combiners._adaptive import AdaptiveCombiner as AdaptiveCombiner
from .combiners._adaptive import AdaptiveLSTMEnsemble as AdaptiveLSTMEnsemble
from .combiners._auto import AutoCombiner as AutoCombiner
from .combiners._classic import AverageCombiner as AverageCombiner
from .combiners._classic import ForecastCombiner as ForecastCombiner
from .combiners._classic import PerformanceCombiner as PerformanceCombiner
from .combiners._classic import RegressionCombiner as RegressionCombiner
from .combiners._neural_expert import NeuralExpertCombiner as NeuralExpertCombiner
from .combiners._online import OnlineCombiner as OnlineCombiner
from .combiners._pairwise import PairwiseCombiner as PairwiseCombiner
from .combiners._structural import (
    StructuralClusterCombiner as StructuralClusterCombiner,
)
from .combiners._structural import (
    StructuralGeneticCombiner as StructuralGeneticCombiner,
)
from .evaluation._compare import compare as compare
from .evaluation._compare import worth as worth
from .evaluation._metrics import AverageRelativeVariance as AverageRelativeVariance
from .evaluation._metrics import TheilU1 as TheilU1
from .evaluation._plots import plot_errors as plot_errors
from .evaluation._plots import plot_forecast as plot_forecast
from .evaluation._plots import plot_pool as plot_pool
from .evaluation._plots import plot_weight_history as plot_weight_history
from .evaluation._plots import plot_weights as plot_weights
from .models._kalman import KalmanBankForecaster as KalmanBankForecaster
from .models._median import SeasonalMedianForecaster as SeasonalMedianForecaster
from .models._neural import ElmanForecaster as ElmanForecaster
from .models._neural import LSTMForecaster as LSTMForecaster
from .models._neural import MLPForecaster as MLPForecaster
from .models._ridge import RidgeARForecaster as RidgeARForecaster
from .models._smoothing import HoltWintersForecaster as HoltWintersForecaster
from .models._smoothing import (
    HoltWintersTaylorForecaster as HoltWintersTaylorForecaster,
)
from .preprocessing import regularize as regularize

__version__: str
