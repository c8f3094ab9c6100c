"""The published method's parameters and diagnostics for every period of a series."""

from typing import Any

import numpy as np
import pandas as pd

from models.inflows.diagnostics import diagnose
from models.inflows.gamma import Cases, GammaModel, cautions, correlation, fit_form, fit_gamma
from models.inflows.periods import PERIODS
from models.inflows.record import Record


def calibrate(record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row of parameters for each period, and the rows of their diagnostics."""
    parameters, diagnostics = [], []
    for name, period in PERIODS.items():
        cases = Cases.of(record, period)
        row: dict[str, Any] = {"period": name, "uses_rain": False, "uses_previous": False}
        if (model := fit_gamma(cases)) is None:
            parameters.append(row | {"years": cases.years, "flags": "too_few_years"})
            continue
        baseline = fit_form(cases, False, False)
        if model.uses_rain or model.uses_previous:
            row |= vars(model) | {"gain": model.alpha / baseline.alpha}
        row |= {
            "baseline_mean": baseline.a,
            "baseline_alpha": baseline.alpha,
            "r_rain": correlation(cases.rain, cases.inflow)[0],
            "r_previous": correlation(cases.previous, cases.inflow)[0],
            "years": len(cases.complete(model.uses_rain, model.uses_previous).inflow),
            "flags": " ".join(cautions(cases, model)) or None,
        }
        parameters.append(row)
        diagnostics += [{"period": name, **found} for found in diagnose(cases, model)]
    return pd.DataFrame(parameters), pd.DataFrame(diagnostics)


def baseline_of(row: pd.Series) -> GammaModel | None:
    """The gamma of the inflow alone, from a row of parameters."""
    if pd.isna(row.get("baseline_alpha", np.nan)):
        return None
    return GammaModel(False, False, row["baseline_mean"], 0.0, row["baseline_alpha"])


def model_of(row: pd.Series) -> GammaModel | None:
    """The model in a row of parameters, which is the baseline where no predictor counts."""
    if pd.isna(row.get("alpha", np.nan)):
        return baseline_of(row)
    uses = bool(row["uses_rain"]), bool(row["uses_previous"])
    return GammaModel(*uses, float(row["a"]), float(row["b"]), float(row["alpha"]))
