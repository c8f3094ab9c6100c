import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

from data_lake.settings.study import FILLERS
from models.forecasting import History
from models.study.gaps import gaps_in, gaps_to_hide, real_gaps
from models.study.hybrids import Arima, FittedArima, published_fillers
from models.study.scoring import filler_scores
from models.study.treatment import filling, treated
from tests.models.study.series import WAVE, WEEK, hours, noisy, record

HYBRIDS = [name for name in FILLERS if "+" in name]


def filled(name, history, weeks=6):
    return published_fillers(weeks)[name].fill(history, gaps_in(history))


def test_the_settings_allow_the_twelve_fillers_the_blend_and_caudals_own():
    assert (*published_fillers(6), "caudal") == FILLERS
    assert len(FILLERS) == 14


@pytest.mark.parametrize(("name", "expected"), [("mean", 60 / 6), ("median", (3 + 4) / 2)])
def test_a_gap_takes_the_same_instant_of_the_six_weeks_before(name, expected):
    levels = [999, 1, 2, 3, 4, 5, 45, 0, 777]
    history = record(np.repeat(levels, WEEK) + np.tile(WAVE, 63), (7 * WEEK + 7, 7 * WEEK + 9))
    assert filled(name, history) == pytest.approx([expected + 14, expected + 16])


def test_weeks_with_no_reading_are_passed_over_and_fills_feed_no_others():
    history = record(np.repeat([9, 2, 4, 0, 0, 0], WEEK), (3 * WEEK, 6 * WEEK))
    assert filled("mean", history, weeks=2).tolist() == [3] * 3 * WEEK


def test_a_gap_in_the_first_week_has_only_the_blends_backcast():
    history = record(np.repeat([0, 5], WEEK), (10, 11))
    assert np.isnan(filled("median", history)).all()
    assert filled("blend", history).tolist() == [5]


def test_the_blend_moves_in_equal_steps_from_the_forecast_to_the_backcast():
    history = record(np.repeat([10, 10, 0, 20, 30, 70, 999], WEEK), (2 * WEEK + 5, 2 * WEEK + 8))
    assert filled("blend", history, weeks=3).tolist() == [15, 20, 25]


def test_the_blend_backcasts_from_the_end_of_a_gap_of_several_weeks():
    history = record(np.repeat([0, 0, 0, 337, 337], WEEK), (WEEK, 3 * WEEK))
    assert filled("blend", history, weeks=2) == pytest.approx(np.arange(1, 337))
    assert not filled("blend", history, weeks=1).any()


@pytest.mark.parametrize("name", HYBRIDS)
def test_a_hybrid_follows_the_present_for_a_day_and_the_weeks_before_for_longer(name):
    """Of the 26 weeks before the gaps, 17 were at the old level and 9 are 13 L/s above it."""
    values = np.tile(WAVE, 7 * 27) + np.repeat([0] * 17 + [13] * 10, WEEK)
    short, long = (26 * WEEK + 7, 26 * WEEK + 10), (26 * WEEK + 48, 26 * WEEK + 73)
    fill = filled(name, record(values, short, long), weeks=26)
    # Support vectors miss by about their margin: 0.15 standard deviations, or 0.66 L/s.
    assert fill[:3] == pytest.approx([27, 29, 28], abs=1 if "svr" in name else 0.1)
    usual = 13 * 9 / 26 if name.startswith("mean") else 0
    assert fill[3:] == pytest.approx(np.resize(WAVE, 25) + usual)


@pytest.mark.parametrize("name", HYBRIDS)
def test_a_hybrid_with_too_little_to_learn_from_takes_the_weeks_before(name):
    values = np.full(2 * WEEK, np.nan)
    values[[5, WEEK + 4, -1]] = 7, 3, 1
    history = record(values)
    assert published_fillers(6)[name].fill(history, np.array([[WEEK + 5, WEEK + 6]])) == [7]


def test_arima_carries_the_last_departure_and_the_last_shock_forward():
    # x(t) = 0.5 x(t-1) + e(t) + 0.25 e(t-1). After 0, 4, 11 the shocks are 0, 4, 8.
    model = FittedArima(np.array([1, -0.5]), np.array([1, 0.25]))
    assert model.predict(record([0, 4, 11]), 3).tolist() == [7.5, 3.75, 1.875]


@pytest.mark.filterwarnings("ignore")
def test_arima_forecasts_as_statsmodels_does():
    values = np.convolve(np.random.default_rng(1).normal(size=600), 0.8 ** np.arange(30))[:600]
    expected = ARIMA(values, order=(2, 0, 1), trend="n").fit().forecast(5)
    history = record(values)
    assert Arima().fit(history).predict(history, 5) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["median", "blend", "median+knn", "mean+holt_winters"])
def test_the_record_at_an_origin_is_what_filling_it_then_would_give(name):
    day, filler = 9 * WEEK, published_fillers(6)[name]
    history = record(noisy(11), (day - 60, day - 55), (day - 6, day + 50), (day + 70, day + 74))
    origins = pd.date_range("2024-03-04", periods=5)
    treatment = filling(history, filler, origins)
    for origin in origins:
        known = history.until(origin)
        expected = known.values.copy()
        expected[np.isnan(expected)] = filler.fill(known, gaps_in(known))
        assert treated(history, [treatment], origin).values == pytest.approx(expected)


def test_hidden_gaps_have_the_lengths_and_times_of_day_of_the_real_ones():
    history = record(noisy(30), (24 * 9 + 3, 24 * 9 + 5), (24 * 20 + 22, 24 * 22 + 4))
    hidden = gaps_to_hide(history, 10, seed=0)
    assert (
        sorted((start % 24, end - start) for start, end in hidden) == [(3, 2)] * 5 + [(22, 30)] * 5
    )
    assert (hidden[1:, 0] >= hidden[:-1, 1]).all()
    assert hidden.tolist() == gaps_to_hide(history, 10, seed=0).tolist()
    assert hidden.tolist() != gaps_to_hide(history, 10, seed=1).tolist()


def test_one_long_gap_among_many_short_ones_is_a_fifth_of_the_hidden():
    history = record(noisy(30), (100, 140), *((start, start + 1) for start in range(200, 600, 4)))
    assert sorted(np.diff(gaps_to_hide(history, 10, seed=0)).ravel()) == [1] * 8 + [40] * 2


def test_the_hour_that_the_clocks_skip_is_no_real_gap():
    history = History.of(hours(noisy(20), zone="Europe/Madrid"))
    assert (len(gaps_in(history)), len(real_gaps(history))) == (1, 0)
    assert set(np.diff(gaps_to_hide(history, 10, seed=0)).ravel()) == {1, 2, 6, 24, 72}


def test_a_filler_is_scored_on_readings_that_it_cannot_see():
    history = record(np.repeat([10, 13, 17], WEEK))
    hidden = np.array([[WEEK + 1, WEEK + 3], [2 * WEEK + 1, 2 * WEEK + 2]])
    scores = filler_scores(published_fillers(1)["mean"], history, hidden)
    assert scores.rmse.tolist() == [3, 4]
    assert scores.smape == pytest.approx([200 * 3 / 23, 200 * 4 / 30])
