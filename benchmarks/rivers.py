"""Forecasts and fills on the Lebrija record. See docs/benchmarks/rivers.md.

    python -m benchmarks.rivers

It exits with 1 if a target is missed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from data_lake.published import LEBRIJA_FILE
from models.rivers import Record, Structure, choose_models, fill_gaps, fit_armax, forecast_flow
from models.rivers.selection import nash_sutcliffe

FITTED_SHARE = 0.7
STORM_MM = 15
GAP_DAYS = 30
# Each period, with the order of the thesis's ARX at Café Madrid and at Majadas.
PERIODS = (
    ("1999-01-01", "2000-12-28", 2, 2),
    ("1992-03-01", "1993-03-01", 1, 1),
    ("1994-03-01", "1994-08-31", 2, 1),
    ("1991-09-01", "1992-02-29", 1, 2),
)
GAUGES = {
    "Café Madrid": ("cafe_madrid", ["rain_lebrija"]),
    "Majadas": ("majadas", ["rain_surata", "rain_tona"]),
}


class Case(NamedTuple):
    name: str
    flow: pd.Series
    rain: pd.DataFrame
    order: int


def cases() -> Iterator[Case]:
    table = pd.read_csv(LEBRIJA_FILE, parse_dates=["date"], index_col="date")
    for at, (gauge, (flow, rain)) in enumerate(GAUGES.items()):
        for first, last, *orders in PERIODS:
            days = table.loc[first:last]
            name = f"{gauge}, {first[:7]} to {last[:7]}"
            yield Case(name, days[flow], days[rain].dropna(axis="columns"), orders[at])


def forecasts(case: Case, rain_ahead: bool = False) -> pd.DataFrame:
    """A forecast from each day after the fitted ones, knowing nothing later than that day.

    With `rain_ahead` it is given the true rain as a forecast, so its scores are an upper bound.
    """
    fitted = int(FITTED_SHARE * len(case.flow))
    past = Record.of(case.flow.iloc[:fitted], case.rain)
    calibration = choose_models(past)
    assert calibration is not None
    plain = fit_armax(past, Structure(case.order, lags=tuple((name, 1) for name in case.rain)))
    arx = pd.Series(plain.predict(Record.of(case.flow, case.rain)), case.flow.index)
    ahead = case.rain if rain_ahead else None
    rows = pd.concat(
        forecast_flow(calibration.models, case.flow.iloc[:end], case.rain.iloc[:end], ahead)
        for end in range(fitted, len(case.flow))
    ).reset_index(drop=True)
    return rows.assign(
        case=case.name,
        observed=rows["date"].map(case.flow),
        yesterday=rows["issued"].map(case.flow),
        arx=rows["date"].map(arx),
        rain=rows["date"].map(case.rain.max(axis="columns").shift()),
    ).dropna(subset="observed")


def fills(case: Case) -> pd.DataFrame:
    """Each 30 days in turn are hidden, from the choice and fit of the model too, and filled."""
    found = []
    for first in range(5, len(case.flow) - GAP_DAYS, GAP_DAYS):
        holed = case.flow.copy()
        holed.iloc[first : first + GAP_DAYS] = np.nan
        record = Record.of(holed, case.rain)
        calibration = choose_models(record)
        assert calibration is not None
        rows = fill_gaps(record, calibration.models.filling, GAP_DAYS)
        found.append(rows.assign(observed=case.flow.reindex(rows.index)))
        found[-1]["line"] = holed.interpolate().reindex(rows.index)
    return pd.concat(found).assign(case=case.name)


def efficiency(rows: pd.DataFrame, column: str) -> float:
    return nash_sutcliffe(rows["observed"].to_numpy(), rows[column].to_numpy())


def held(rows: pd.DataFrame, low: str, high: str) -> float:
    return float(rows["observed"].between(rows[low], rows[high]).mean())


def forecast_scores(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(
        {
            "days": len(rows),
            "NS default": efficiency(rows, "value"),
            "NS ARX": efficiency(rows, "arx"),
            "NS yesterday": efficiency(rows, "yesterday"),
            "in 50 %": held(rows, "p25", "p75"),
            "in 80 %": held(rows, "p10", "p90"),
            "in 95 %": held(rows, "p2_5", "p97_5"),
        }
    )


def storm_scores(rows: pd.DataFrame) -> pd.Series:
    above = {f"over {each}": (rows["observed"] > rows[each]).mean() for each in ("p90", "p97_5")}
    share = rows["value"].sum() / rows["observed"].sum()
    return pd.Series({"days": len(rows), "share of the flow": share, **above})


def fill_scores(rows: pd.DataFrame) -> pd.Series:
    errors = rows[["value", "line"]].sub(rows["observed"], axis="index")
    fill, line = np.sqrt((errors**2).mean(skipna=False))
    band = held(rows, "p10", "p90")
    return pd.Series({"days": len(rows), "RMSE fill": fill, "RMSE line": line, "in 80 %": band})


def overall(by_case: pd.DataFrame) -> pd.Series:
    """Scores are averaged over the cases, and shares over all their days."""
    shares = by_case.filter(like="%").mul(by_case["days"], axis="index").sum()
    means = by_case.mean()
    means.update(shares / by_case["days"].sum())
    return means.mask(means.index == "days", by_case["days"].sum())


def show(title: str, scores: pd.DataFrame) -> None:
    print(f"\n{title}\n{scores.astype({'days': int}).round(3).to_string()}")


def main() -> int:
    every = list(cases())
    rows = pd.concat(map(forecasts, every)).query("lead == 1")
    ahead = rows.groupby("case", sort=False).apply(forecast_scores)
    ahead.loc["All"] = total = overall(ahead)
    show("One day ahead", ahead.assign(model=rows.groupby("case")["model"].first()))

    rows = pd.concat(forecasts(case, rain_ahead=True) for case in every)
    scores = rows.groupby(["lead", "case"]).apply(forecast_scores)
    by_lead = scores.groupby("lead").apply(overall)
    by_lead["ahead in"] = (scores["NS default"] > scores["NS yesterday"]).groupby("lead").sum()
    show("Given the true rain (an upper bound), by lead", by_lead.drop(columns="NS ARX"))
    storms = rows[rows["rain"] >= STORM_MM].groupby("lead").apply(storm_scores)
    show(f"The same, on the day after {STORM_MM} mm or more", storms)

    gaps = pd.concat(map(fills, every)).groupby("case", sort=False).apply(fill_scores)
    gaps.loc["All"] = overall(gaps)
    show(f"Hidden gaps of {GAP_DAYS} days", gaps)

    wins = (ahead["NS default"] > ahead["NS yesterday"]).drop("All").sum()
    targets = {
        f"ahead of yesterday's flow in at least 7 of 8 (it is in {wins})": wins >= 7,
        "no worse than plain ARX on average": total["NS default"] >= total["NS ARX"],
        "the 80 % interval holds 72 to 88 %": 0.72 <= total["in 80 %"] <= 0.88,
        "the fill beats a straight line": gaps.loc["All", "RMSE fill"]
        < gaps.loc["All", "RMSE line"],
    }
    print("", *(f"{'met' if met else 'MISSED'}: {name}" for name, met in targets.items()), sep="\n")
    return int(not all(targets.values()))


if __name__ == "__main__":
    raise SystemExit(main())
