"""What a projection model is built from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.projection.forecast import Forecast
from cohortflow.settings.forecast import ForecastSettings
from cohortflow.settings.scenarios import Scenario
from cohortflow.steps.step import Need


@dataclass(frozen=True)
class Inputs:
    """One component's stored tables, already cut at the scenario's base year.

    Beside a model's own needs, `frames` has `mortality` and `life_tables` for mortality, `fertility` for fertility, and
    `population` for migration. A table that is absent or empty is not in it.
    """

    country: str  # whose rates they are
    frames: Mapping[str, pl.DataFrame]
    scenario: Scenario
    settings: ForecastSettings
    base_year: int | None = None  # known by the time that migration is built

    def require(self, name: str, what: str) -> pl.DataFrame:
        """The named table. `what` is how a note calls it, after "there are no"."""
        if name not in self.frames:
            raise MissingInputError(f"there are no {what} for {self.country}")
        return self.frames[name]

    def coefficients(self, name: str, model: str) -> pl.DataFrame:
        """The named coefficients, which a fit that did not converge never has."""
        return self.require(name, f"coefficients from a converged fit of {model}")


@dataclass(frozen=True)
class ProjectionModel:
    """A way to forecast one component.

    `needs` names the stored steps of a country. A scenario refits those whose `coefficients` are needed, if its
    settings or its base year call for that. `build` raises MissingInputError where the data do not allow it.
    """

    needs: Callable[[str], Mapping[str, Need]]
    build: Callable[[Inputs], Forecast]
