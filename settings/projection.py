"""How the baseline is projected."""

from cohortflow.settings.section import Section


class ProjectionSettings(Section):
    """How the baseline is projected."""
