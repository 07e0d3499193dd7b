"""How forecasts from past years fared."""

from collections.abc import Iterator

import polars as pl

from cohortflow.reports.html.blocks import Chart, Section, Table, View
from cohortflow.reports.html.country import Country
from cohortflow.reports.html.marks import BLUE, axes, nth_style, points, stroke

_INDICATORS = {
    "life_expectancy": ("Life expectancy at birth", "years"),
    "life_expectancy_65": ("Life expectancy at 65", "years"),
    "tfr": ("Total fertility rate", "children per woman"),
    "population": ("Population", "% of the outcome"),
    "log_death_rate": ("Death rates by age", "log points"),
}
_SCORES = {
    "crps": ("CRPS", ".3f"),
    "mean_absolute_error": ("Error", ".3f"),
    "bias": ("Bias", "+.3f"),
    "coverage_80": ("In 80%", ".0%"),
    "coverage_95": ("In 95%", ".0%"),
    "forecasts": ("Forecasts", ","),
}


def backtests(country: Country) -> Section:
    """Each model's error by horizon, and its scores over all horizons."""
    scores = country.rows("scores")
    if scores.is_empty():
        note = "There is no backtest of this population. The command “cohortflow backtest” makes one."
        return Section("backtests", "Backtests", notes=[note])
    origins = ", ".join(map(str, sorted({origin for own in scores["origins"].to_list() for origin in own})))
    lead = (
        f"Forecasts made with the data up to {origins}, scored against what followed. “default” is what the baseline "
        "uses. One population gives few independent outcomes, so small differences mean little."
    )
    by_horizon, pooled = scores.filter(pl.col("horizon").is_not_null()), scores.filter(pl.col("horizon").is_null())
    table = score_table(pooled, "Scores over all horizons")
    notes = ["This backtest is stale: the data have changed since it ran."] if country.standing["old_backtest"] else []
    return Section("backtests", "Backtests", lead, [_error_chart(by_horizon)], [table], notes)


def score_table(scores: pl.DataFrame, title: str) -> Table:
    """Rows with the columns of `scoreboard`, by indicator."""
    rows = []
    for name, unit, own in _by_indicator(scores.drop_nulls("crps")):
        rows.append([f"{name}\n{unit}"])
        rows += [
            [row["model"], *(format(row[column], style) for column, (_, style) in _SCORES.items())]
            for row in own.iter_rows(named=True)
        ]
    columns = ["Model", *(heading for heading, _ in _SCORES.values())]
    caption = (
        "Models are ranked by CRPS, which punishes both misses and needless width. Error is the mean absolute error of "
        "the median, and bias the median less the outcome. “In 80%” is the share of outcomes within that interval. "
        "Models compare fairly where they made the same number of forecasts."
    )
    return Table("scores", title, columns, rows, range(1, len(columns)), caption)


def _by_indicator(scores: pl.DataFrame) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """The name, the unit and the rows of each indicator. One that is not known here goes by its own name."""
    for indicator in dict.fromkeys([*_INDICATORS, *scores["indicator"]]):
        if (own := scores.filter(indicator=indicator)).height:
            name, unit = _INDICATORS.get(indicator, (indicator, "in its own unit"))
            yield name, unit, own


def _error_chart(scores: pl.DataFrame) -> Chart:
    views = []
    for name, unit, own in _by_indicator(scores):
        traces = []
        for number, model in enumerate(sorted(set(own["model"]), key=lambda model: (model == "default", model))):
            colour, dash = nth_style(number)
            style = stroke(model, BLUE, width=3) if model == "default" else stroke(model, colour, dash=dash, width=1.5)
            rows = own.filter(model=model)
            traces.append(style | points(rows["horizon"], rows["mean_absolute_error"], 4))
        views.append(View(name, traces, f"Mean absolute error, {unit}"))
    layout = axes("Years ahead", ".3f", rangemode="tozero")
    return Chart("errors", "Forecast error by horizon", "", views, layout=layout, wide=True)
