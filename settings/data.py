"""How overlapping sources are combined."""

from cohortflow.settings.section import Section


class DataSettings(Section):
    """How overlapping sources are combined."""
