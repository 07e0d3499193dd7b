"""How net migration is estimated."""

from pydantic import Field

from cohortflow.settings.section import Section, Span


class MigrationSettings(Section):
    """How net migration is estimated."""

    years: Span | None = Field(
        default=None,
        description="First and last year used; by default the last 10 with a residual, or 20 for the long-run rate of "
        "reverting_migration",
    )
    ages: Span | None = Field(
        default=None, description="Lowest and highest age, at the end of the year, with any migration; by default all"
    )
