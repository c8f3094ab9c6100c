from datetime import date

import numpy as np
import pandas as pd
import pytest

from models.calendar import Hours, day_kinds


@pytest.mark.parametrize(("day", "length"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_clock_change_days_have_their_own_length(day, length):
    hours = Hours.of_days(pd.Timestamp(day), pd.Timestamp(day), "Europe/Madrid")
    assert len(hours.times) == length
    assert list(hours.starts) == [0, length]


def test_the_repeated_hour_is_averaged_and_the_skipped_one_is_empty():
    autumn = Hours.of_days(pd.Timestamp("2024-10-27"), pd.Timestamp("2024-10-27"), "Europe/Madrid")
    spring = Hours.of_days(pd.Timestamp("2024-03-31"), pd.Timestamp("2024-03-31"), "Europe/Madrid")
    assert list(autumn.by_day(np.arange(25.0))[0, :4]) == [0, 1, 2.5, 4]
    np.testing.assert_array_equal(spring.by_day(np.arange(23.0))[0, :4], [0, 1, np.nan, 2])


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    hours = Hours.of_days(
        pd.Timestamp("2024-09-08"), pd.Timestamp("2024-09-08"), "America/Santiago"
    )
    assert (len(hours.times), hours.hour_of_day[0]) == (23, 1)


def test_a_friday_after_a_thursday_holiday_is_a_bridge():
    kinds = day_kinds(pd.date_range("2024-08-14", "2024-08-19"), {date(2024, 8, 15)})
    assert list(kinds["inactive"]) == [False, True, False, False, True, False]
    assert list(kinds["away"]) == [False, True, True, True, True, False]
    assert list(kinds.index[kinds["bridge"]]) == [pd.Timestamp("2024-08-16")]


def test_holy_week_is_half_until_wednesday_and_whole_from_thursday():
    kinds = day_kinds(pd.date_range("2024-03-24", "2024-04-01"), set())
    assert list(kinds["holy_week"]) == [0, 0.5, 0.5, 0.5, 1, 1, 1, 1, 0]
