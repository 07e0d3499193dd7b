"""The steps that describe each country's observed years."""

from collections.abc import Iterator, Sequence

from cohortflow.settings.root import Settings
from cohortflow.steps.measures.life_tables import life_tables
from cohortflow.steps.step import Step, observed


def plan_measures(countries: Sequence[str], settings: Settings) -> Iterator[Step]:
    """None of them takes a setting."""
    for country in countries:
        yield Step(f"life_tables {country}", country, life_tables, {"mortality": observed("mortality", country)})
