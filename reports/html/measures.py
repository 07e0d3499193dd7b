"""The indicators that the report follows, and how each is named and written."""

from collections.abc import Iterable
from dataclasses import dataclass

from cohortflow.models.surface import SEXES
from cohortflow.reports.html.blocks import Spec
from cohortflow.reports.html.marks import SEX_NAMES, axes


@dataclass(frozen=True)
class Measure:
    """An indicator. `style` means the same to Python's `format` and to plotly.js."""

    indicator: str
    title: str
    unit: str
    style: str
    decimals: int  # that a chart's data keep
    ticks: str = ""
    by_sex: bool = False

    def title_for(self, sex: str) -> str:
        return self.title if sex == "total" else f"{self.title}, {SEX_NAMES[sex].lower()}"

    def text(self, value: float) -> str:
        return format(value, self.style)

    def sexes(self, known: Iterable[str]) -> list[str]:
        """Those to show of the sexes that have values."""
        available = set(known)
        apart: list[str] = [sex for sex in SEXES if sex in available]
        together = ["total"] if "total" in available else []
        return (apart or together) if self.by_sex else (together or apart)

    @property
    def layout(self) -> Spec:
        return axes("Year", self.style, tickformat=self.ticks)


POPULATION = Measure("population", "Population", "Persons on 1 January", ",.0f", 0, "~s")
LIFE_EXPECTANCY = Measure("life_expectancy", "Life expectancy", "Years, at birth", ".1f", 4, by_sex=True)
TFR = Measure("tfr", "Total fertility rate", "Children per woman", ".2f", 5)
DEPENDENCY = Measure("old_age_dependency", "Old-age dependency", "Aged 65+, as % of those aged 20–64", ".1%", 6, ".0%")
BIRTHS = Measure("births", "Births", "Persons a year", ",.0f", 0, "~s")
DEATHS = Measure("deaths", "Deaths", "Persons a year", ",.0f", 0, "~s")
NET_MIGRATION = Measure("net_migration", "Net migration", "Arrivals less departures, persons a year", ",.0f", 0, "~s")

HEADLINES = (POPULATION, LIFE_EXPECTANCY, TFR, DEPENDENCY)
