"""How net migration is estimated."""

from cohortflow.settings.section import Section, Span


class MigrationSettings(Section):
    """How net migration is estimated."""

    years: Span | None = None
    ages: Span | None = None
