"""Tables of scores, from forecasts with their readings beside them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.forecasting import metrics

SCORES = ["steps", "mae", "rmse", "mape", "smape", "pinball", "coverage"]
AGAINST_BASELINE = ["skill", "dm", "dm_p"]


def score(forecasts: pd.DataFrame, by: Sequence[str] = ("model",)) -> pd.DataFrame:
    """Scores of each group of rows, which have `observed`, `value`, `p10` and `p90`.

    `by` may name `day`: 1 for the first 24 hours after the issue, and so on. With a `baseline`
    column, there is also the skill over it and a Diebold-Mariano test of absolute errors.
    """
    rows = forecasts.dropna(subset=["observed", "value"])
    if "day" in by and len(rows):
        rows = rows.assign(day=(rows["time"] - rows["issued"]).dt.days + 1)
    names = SCORES + (AGAINST_BASELINE if "baseline" in rows else [])
    groups = rows.groupby(list(by)) if len(rows) else []
    return pd.DataFrame([[*key, *_scores(group)] for key, group in groups], columns=[*by, *names])


def compare(rows: pd.DataFrame, first: str, second: str) -> metrics.Comparison:
    """Test two columns of forecasts on their mean absolute error at each origin."""
    errors = rows[[first, second]].sub(rows["observed"], axis=0).abs().dropna()
    losses = errors.groupby(rows["issued"]).mean()
    if len(losses) < 2:
        return metrics.Comparison(math.nan, math.nan)
    # An error is correlated with those of every forecast issued before its outcome was known.
    reach = (rows["time"] - rows["issued"]).max()
    spacing = pd.Series(losses.index).diff().median()
    overlap = max(math.ceil(round(reach / spacing, 1)), 1)
    return metrics.diebold_mariano(losses[first], losses[second], overlap)


def _scores(rows: pd.DataFrame) -> list[float]:
    observed, value, p10, p90 = rows[["observed", "value", "p10", "p90"]].to_numpy(float).T
    quantiles = ((p10, 0.1), (value, 0.5), (p90, 0.9))
    scores = [
        len(rows),
        *(f(observed, value) for f in (metrics.mae, metrics.rmse, metrics.mape, metrics.smape)),
        float(np.mean([metrics.pinball(observed, *quantile) for quantile in quantiles])),
        metrics.coverage(observed, p10, p90),
    ]
    if "baseline" in rows:
        scores += [metrics.skill(observed, value, rows["baseline"])]
        scores += compare(rows, "value", "baseline")
    return scores
