"""How mortality is fitted."""

from cohortflow.settings.section import Section, Span


class MortalitySettings(Section):
    """How mortality is fitted."""

    years: Span | None = None
    ages: Span | None = None
