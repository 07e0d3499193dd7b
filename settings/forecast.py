"""How the default forecast models are tuned."""

from cohortflow.settings.section import Section


class ForecastSettings(Section):
    """How the default forecast models are tuned."""
