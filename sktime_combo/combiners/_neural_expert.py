"""Neural Expert Weighting of any sktime forecasters."""

from typing import Any

from sktime.forecasting.naive import NaiveForecaster

from sktime_combo._extras import require
from sktime_combo.combiners._named import NamedCombiner
from sktime_combo.rules.neural_expert._rule import (
    NeuralExpertRule,
    with_shared_parameters,
)
from sktime_combo.saved import public


@public
@with_shared_parameters
class NeuralExpertCombiner(NamedCombiner):
    """Weigh the members by a network that sees their forecasts and the step.

    See :class:`~sktime_combo.rules.NeuralExpertRule`. The weights differ from one
    forecast to the next; ``weights_`` shows their mean over the latest origins of the
    backtest, with each member's two limiting forecasters added up.

    Needs the ``neural`` extra.

    Parameters
    ----------
    forecasters : list of forecasters or of (name, forecaster)
        The members.
    {shared}
    cv : int, sktime splitter or "in_sample", optional
        The origins to learn from: the latest so many, a splitter's, or, as published,
        all of them with members fitted on all the data. By default they are spread
        over the last third of the series.
    refit : bool or int, default=False
        Whether the backtest fits members at every origin, at the first only, or at
        every so many. Those that cannot follow new data are refitted regardless.
    on_error : {"warn", "raise"}, default="warn"
        Whether a failing member is dropped with a warning.
    n_jobs : int, optional
        The number of processes for the backtest.

    Attributes
    ----------
    weights_ : pandas.DataFrame
        The mean weights by step and member.
    forecasters_ : list of (name, forecaster)
        The members in use, fitted on all the data.
    backtest_ : Backtest
        The forecasts that the networks were trained on.
    dropped_ : dict
        Why any member failed, by name.

    References
    ----------
    Valle dos Santos and Vellasco, "Generating forecast combination weights with
    neural networks".

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_combo import NeuralExpertCombiner
    >>> members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=12))]
    >>> combiner = NeuralExpertCombiner(members, random_state=0)
    >>> combiner.fit(load_airline(), fh=[1, 2, 3]).weights_.shape
    (3, 2)
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}

    def __init__(
        self,
        forecasters: Any,
        *,
        hidden_size: int | tuple[int, ...] = 5,
        n_candidates: int = 16,
        holdout: int | None = None,
        scoring: str = "mae",
        target: str = "error",
        limiting: bool = True,
        use_level: bool = False,
        shrinkage: float = 0.5,
        max_epochs: int = 40,
        learning_rate: float = 0.02,
        device: str = "cpu",
        random_state: Any = None,
        cv: Any = None,
        refit: bool | int = False,
        on_error: str = "warn",
        n_jobs: int | None = None,
    ) -> None:
        self.forecasters = forecasters
        self.hidden_size = hidden_size
        self.n_candidates = n_candidates
        self.holdout = holdout
        self.scoring = scoring
        self.target = target
        self.limiting = limiting
        self.use_level = use_level
        self.shrinkage = shrinkage
        self.max_epochs = max_epochs
        self.learning_rate = learning_rate
        self.device = device
        self.random_state = random_state
        self.cv = cv
        self.refit = refit
        self.on_error = on_error
        self.n_jobs = n_jobs
        super().__init__()

    def __post_init__(self) -> None:
        require("neural")

    def _make_rule(self) -> NeuralExpertRule:
        names = NeuralExpertRule().get_params()
        return NeuralExpertRule(**{name: getattr(self, name) for name in names})

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=2))]
        light = {"forecasters": members, "n_candidates": 2, "max_epochs": 2}
        return [
            {**light, "random_state": 0},
            {**light, "holdout": 2, "target": "weights", "random_state": 1},
        ]
