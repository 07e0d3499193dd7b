"""A country's few leading figures, for the top of its page and its row in the overview."""

from dataclasses import dataclass

from cohortflow.reports.html.country import Country
from cohortflow.reports.html.marks import SEX_NAMES
from cohortflow.reports.html.measures import HEADLINES, POPULATION, Measure


@dataclass(frozen=True)
class Headline:
    """The last observed value, and the baseline's last. The text of whichever is missing is empty."""

    sex: str
    observed: str
    observed_in: int | None
    projected: str
    year: int | None
    interval: str


def headlines(country: Country) -> dict[Measure, list[Headline]]:
    """For each leading indicator, a headline for each sex that is shown."""
    rows = {(row["indicator"], row["sex"]): row for row in country.rows("headlines").iter_rows(named=True)}
    found: dict[Measure, list[Headline]] = {measure: [] for measure in HEADLINES}
    for measure, lines in found.items():
        for sex in measure.sexes(sex for indicator, sex in rows if indicator == measure.indicator):
            row = rows[measure.indicator, sex]
            observed, median, low, high = (_brief(measure, row[key]) for key in ("observed", "p50", "p025", "p975"))
            label, interval = "" if sex == "total" else SEX_NAMES[sex], f"{low} to {high}" if median else ""
            lines.append(Headline(label, observed, row["observed_in"], median, row["year"], interval))
    return found


def _brief(measure: Measure, value: float | None) -> str:
    if value is None:
        return ""
    if measure is POPULATION and value >= 1e6:
        return f"{value / 1e6:,.{2 if value < 9.995e6 else 1}f}M"
    return f"{value / 1e3:,.0f}k" if measure is POPULATION and value >= 1e5 else measure.text(value)
