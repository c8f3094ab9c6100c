"""Inflow outlooks on 31 Duero reservoirs, through `caudal run`. See docs/benchmarks/inflows.md.

    CAUDAL_REFERENCE_DATA=FOLDER python -m benchmarks.inflows

It exits with 1 if a target is missed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from data_lake.lake import Lake
from data_lake.tables.inflows import INFLOW_SKILL, INFLOW_SKILL_BY_PERIOD

INFLOWS = {"cedex/mensual_e.csv": "inflows"}
RAIN = {"aemet/retiro_daily_3195.CSV.gz": "weather"}
# The three that `caudal fetch` downloads.
INDICES = {
    f"indices/{name}": "indices"
    for name in ("norm.nao.monthly.b5001.current.ascii", "oni.ascii.txt", "soi")
}
# Retiro's record ends the day before.
AS_OF = "2012-10-01"
FOUR = ["2001", "2036", "2026", "2014"]
MODELS = ["default", "published", "baseline", "published_true_rain"]
SCORES = ["crpss", "coverage80", "gerrity"]


def run(root: Path, data: Path, files: dict[str, str]) -> Lake:
    lake = Lake.create(root, "Europe/Madrid", "ES")
    for path, kind in files.items():
        shutil.copy(data / path, lake.landing / kind)
    command = [sys.executable, "-m", "orchestration", "run", "--lake", root, "--as-of", AS_OF]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return lake


def show(title: str, scores: pd.DataFrame) -> None:
    print(f"\n{title}\n{scores.round(3).to_string()}")


def one_month(title: str, lake: Lake) -> pd.DataFrame:
    """Print each model's mean scores, and return those of each series and model."""
    skill = lake.read(INFLOW_SKILL).query("model in @MODELS")
    skill["set"] = skill["series"].isin(FOUR).map({True: "the four", False: "the others"})
    show(title, skill.groupby(["set", "model"])[SCORES].mean())
    by_series = skill.pivot(index="series", columns="model", values=["crpss", "coverage80"])
    gain = (by_series["crpss", "default"] - by_series["crpss", "published"]).dropna()
    print(
        f"Default ahead of published in {(gain > 0).sum()} of {len(gain)}; "
        f"its least gain is {gain.min():+.3f}, at {gain.idxmin()}."
    )
    return by_series


def farther_ahead(lake: Lake) -> None:
    rows = lake.read(INFLOW_SKILL_BY_PERIOD).query("model == 'default'")
    rows["period"] = rows["period"].mask(rows["period"].str.isdigit(), "a month")
    show("The default model by period and lead", rows.groupby(["period", "lead"])[SCORES].mean())


def main() -> int:
    if not (data := os.environ.get("CAUDAL_REFERENCE_DATA")):
        print("Skipped: CAUDAL_REFERENCE_DATA does not name a folder of reference data.")
        return 0
    with tempfile.TemporaryDirectory() as folder:
        lake = run(Path(folder, "rain"), Path(data), INFLOWS | RAIN | INDICES)
        four = one_month("One month ahead, with rain and indices", lake).loc[FOUR]
        show("The four", four)
        farther_ahead(lake)
        lake = run(Path(folder, "no_rain"), Path(data), INFLOWS | INDICES)
        one_month("One month ahead, with indices and no rain", lake)

    crpss, held = four["crpss"], four["coverage80", "default"]
    targets = {
        f"mean CRPSS at least 0.15 (it is {crpss['default'].mean():.4f})": (
            crpss["default"].mean() >= 0.15
        ),
        "nowhere 0.01 below the published method": (
            (crpss["published"] - crpss["default"]).max() <= 0.01
        ),
        "the 80 % interval holds 76 to 84 %": held.between(0.76, 0.84).all(),
    }
    print("", *(f"{'met' if met else 'MISSED'}: {name}" for name, met in targets.items()), sep="\n")
    return int(not all(targets.values()))


if __name__ == "__main__":
    raise SystemExit(main())
