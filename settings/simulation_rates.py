"""How a simulation file states a rate."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from cohortflow.models.microsim.population import OLDEST
from cohortflow.models.surface import Sex
from cohortflow.settings.section import Section

Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
Age = Annotated[float, Field(ge=0, le=OLDEST, strict=True)]
Year = Annotated[float, Field(ge=-10_000, le=10_000, strict=True)]
Level = Annotated[float, Field(ge=0, le=1000, strict=True)]
Chance = Annotated[float, Field(ge=0, le=1, strict=True)]

_PARAMETERS = {
    "constant": ("rate",),
    "gompertz": ("level", "slope"),
    "makeham": ("rate", "level", "slope"),
    "piecewise": ("rates",),
    "table": ("file",),
    "warehouse": (),
}
_OPTIONAL = {"piecewise": ("ages", "years"), "warehouse": ("sex",)}


def require_ascending(name: str, values: tuple[float, ...]) -> None:
    """Refuse breaks that are out of order or repeated."""
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError(f"`{name}` must ascend")


class During(Section):
    """A stretch of time. `to_year = 20` ends as the year 20 begins."""

    from_year: Year | None = Field(default=None, description="When it begins to apply")
    to_year: Year | None = Field(default=None, description="When it ceases to apply")

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.from_year is not None and self.to_year is not None and self.from_year >= self.to_year:
            raise ValueError("from_year must be before to_year")
        return self


class RateSettings(During):
    """A rate per person-year. Those that apply to the same person add up."""

    group: Name | None = Field(default=None, description="Whom it applies to; by default everyone")
    law: Literal["constant", "gompertz", "makeham", "piecewise", "table", "warehouse"] = Field(description="Its form")
    rate: Level | None = Field(default=None, description="The constant, also that of Makeham's law")
    level: Level | None = Field(default=None, description="A in A exp(B age)")
    slope: float | None = Field(default=None, ge=-1, le=1, strict=True, description="B in A exp(B age)")
    ages: tuple[Age, ...] | None = Field(default=None, description="The ages at which the pieces begin")
    years: tuple[Year, ...] | None = Field(default=None, description="The years in which the pieces begin")
    rates: tuple[Level, ...] | None = Field(default=None, min_length=1, description="The rate of each piece")
    file: str | None = Field(default=None, description="A CSV file with the columns age, rate and perhaps year")
    sex: Sex | None = Field(default=None, description="Whose stored death rates; by default the group's name")
    factor: Level = Field(default=1, description="Multiplies the rate")
    from_age: Age = Field(default=0, description="The exact age at which it begins to apply")
    to_age: Age | None = Field(default=None, description="The exact age at which it ceases to apply")

    @model_validator(mode="after")
    def _fits_its_law(self) -> Self:
        needed, allowed = _PARAMETERS[self.law], _OPTIONAL.get(self.law, ())
        for name in ("rate", "level", "slope", "ages", "years", "rates", "file", "sex"):
            if getattr(self, name) is None and name in needed:
                raise ValueError(f"the law `{self.law}` needs `{name}`")
            if getattr(self, name) is not None and name not in needed + allowed:
                raise ValueError(f"the law `{self.law}` takes no `{name}`, only: {', '.join(needed + allowed)}")
        if self.to_age is not None and self.from_age >= self.to_age:
            raise ValueError("from_age must be below to_age")
        if self.rates:
            if (self.ages is None) == (self.years is None) or len(self.ages or self.years or ()) != len(self.rates):
                raise ValueError("give either `ages` or `years`, with one entry for each of `rates`")
            require_ascending("ages" if self.ages else "years", self.ages or self.years or ())
        return self


class KernelRateSettings(RateSettings):
    """A rate of birth or of change, with the group that the newborn or the mover gets."""

    to: Name | dict[Name, Chance] | None = Field(
        default=None, description="A group, or the chance of each; a child is by default in its parent's"
    )

    @model_validator(mode="after")
    def _chances_add_up(self) -> Self:
        if isinstance(self.to, dict) and abs(sum(self.to.values()) - 1) > 1e-6:
            raise ValueError(f"the chances in `to` add up to {sum(self.to.values()):g}, not to 1")
        return self

    @property
    def chances(self) -> dict[str, float]:
        return {self.to: 1.0} if isinstance(self.to, str) else self.to or {}
