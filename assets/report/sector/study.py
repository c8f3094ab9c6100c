"""What the sector's latest strategy study found."""

from assets.report.edition import DemandEdition, Row
from assets.report.page import Card, Cell, Grid
from assets.report.sector.dossier import Dossier


def study(edition: DemandEdition, dossier: Dossier) -> list[Card]:
    if not dossier.studies:
        return []
    words, found = edition.words, dossier.studies[0]
    advice = words(
        "study.advice",
        filler=words.code("filler", found["filler"]),
        outliers=words.code("outliers", found["outliers"]).lower(),
        forecaster=words.code("model", found["forecaster"]),
    )
    note = words(
        "study.note",
        days=words.counted("unit.days", found["days"]),
        span=words.days(found["scored_from"], found["scored_to"]),
        step=found["step"],
    )
    lines = [advice, *filter(None, [found["recommendation"], found["left_out"]])]
    cards = [Card(words("study.title"), note, lines=lines, wide=True)]
    for period in ("scored", "held_out"):
        if rows := [row for row in dossier.strategies if row["period"] == period]:
            stages = {"filler": "filler", "outliers": "outliers", "forecaster": "model"}
            cards.append(_ranking(edition, f"study.{period}", rows, stages))
    if dossier.fillers:
        cards.append(_ranking(edition, "study.fillers", dossier.fillers, {"filler": "filler"}))
    return cards


def _ranking(edition: DemandEdition, key: str, ranked: list[Row], stages: dict[str, str]) -> Card:
    """`stages` are the columns that name an option, each with the group of words for its values."""
    words, heading = edition.words, edition.heading
    rows = [
        [
            Cell(words.number(row["rank"], 0), row["rank"]),
            *(Cell(words.code(group, row[stage])) for stage, group in stages.items()),
            edition.number(row["rmse"]),
            edition.percent(row["smape"] / 100, 1),
            edition.number(row["seconds"]),
            Cell(words("study.recommended"), tone="quiet") if row["recommended"] else Cell(""),
        ]
        for row in sorted(ranked, key=lambda row: (not row["recommended"], row["rank"]))
    ]
    headings = [
        heading("rank"),
        *(heading(stage, minor=stage == "outliers") for stage in stages),
        heading("rmse", "L/s"),
        heading("smape", "", minor=True),
        heading("time", "s", minor=True),
        heading("result", minor=True),
    ]
    grid = Grid(headings, rows, shown=6)
    return Card(words(f"{key}.title"), words(f"{key}.note"), grid=grid, wide=True)
