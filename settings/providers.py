"""Where and how tables are downloaded."""

from cohortflow.settings.section import Section


class ProviderSettings(Section):
    """Where and how tables are downloaded."""
