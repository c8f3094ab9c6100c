import numpy as np
import pytest
from scipy import stats

from models.forecasting import metrics

OBSERVED, FORECAST = [10, 20, np.nan, 0], [12, 16, 5, 0]


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.mae, 2),
        (metrics.rmse, (20 / 3) ** 0.5),
        (metrics.mape, 20),
        (metrics.smape, 200 * (2 / 22 + 4 / 36) / 3),
        (metrics.r2, 0.9),
    ],
)
def test_point_scores_match_hand_calculations(metric, expected):
    assert metric(OBSERVED, FORECAST) == pytest.approx(expected)


def test_quantile_scores_and_skill_match_hand_calculations():
    assert metrics.pinball(OBSERVED, FORECAST, 0.9) == pytest.approx((0.2 + 3.6) / 3)
    assert metrics.coverage(OBSERVED, 0, 10) == pytest.approx(2 / 3)
    assert metrics.skill(OBSERVED, FORECAST, [14, 28, 1, 0]) == pytest.approx(0.5)


def test_diebold_mariano_without_overlap_is_the_paired_t_test():
    first, second = np.random.default_rng(0).gamma(2, size=(2, 30))
    assert metrics.diebold_mariano(first, second) == pytest.approx(
        tuple(stats.ttest_rel(first, second))
    )


def test_diebold_mariano_counts_the_covariance_of_overlapping_forecasts():
    # Differences 1 2 3 4: variance 1.25, first covariance 0.3125, correction 1.5 / 4.
    expected = 2.5 / ((1.25 + 0.625) / 4) ** 0.5 * 0.375**0.5
    assert metrics.diebold_mariano([1, 2, 3, 4], [0] * 4, 2).statistic == pytest.approx(expected)
