"""How net migration is estimated."""

from pydantic import Field

from cohortflow.settings.section import Section, Span


class MigrationSettings(Section):
    """How net migration is estimated."""

    years: Span | None = Field(
        default=None, description="First and last year averaged; by default the last 10 for which there is a residual"
    )
    ages: Span | None = Field(
        default=None, description="Lowest and highest age, at the end of the year, with any migration; by default all"
    )
