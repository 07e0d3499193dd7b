"""How fertility is fitted."""

from cohortflow.settings.section import Section, Span


class FertilitySettings(Section):
    """How fertility is fitted."""

    years: Span | None = None
    ages: Span | None = None
