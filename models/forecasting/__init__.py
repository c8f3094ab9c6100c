"""Forecasting regular series. What `__all__` does not list is private."""

from models.forecasting import metrics
from models.forecasting.history import History
from models.forecasting.naive import Naive, WeeklyMedian
from models.forecasting.rolling import backtest, with_observed
from models.forecasting.scores import score
from models.forecasting.shape import CannotFitError, Fitted, Model

__all__ = [
    "CannotFitError",
    "Fitted",
    "History",
    "Model",
    "Naive",
    "WeeklyMedian",
    "backtest",
    "metrics",
    "score",
    "with_observed",
]
