"""How fertility is fitted."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cohortflow.settings.polynomial import FertilityPolynomial
from cohortflow.settings.section import Section, Span

Tfr = Annotated[float, Field(ge=0, le=20, strict=True)]


class FertilitySettings(Section):
    """How fertility is fitted."""

    years: Span | None = Field(
        default=None, description="First and last year fitted; by default the last 50 with data, or all for the curves"
    )
    ages: Span | None = Field(default=None, description="Lowest and highest age fitted; by default all")
    tfr_bounds: tuple[Tfr, Tfr] | None = Field(
        default=None,
        description="Limits of TFR in lee_fertility; by default 0 and 4, or a quarter above the highest TFR if more",
    )
    ultimate_tfr: Tfr | None = Field(
        default=None, gt=0, description="The TFR that reverting_tfr and lee_fertility return to; by default estimated"
    )
    polynomial: FertilityPolynomial = Field(default=FertilityPolynomial(), description="The polynomial of log rates")

    @model_validator(mode="after")
    def _bounds_enclose(self) -> Self:
        if self.tfr_bounds is not None:
            lower, upper = self.tfr_bounds
            if lower >= upper:
                raise ValueError("write tfr_bounds as [lower, upper], the lower one first")
            if self.ultimate_tfr is not None and not lower < self.ultimate_tfr < upper:
                raise ValueError("ultimate_tfr must lie strictly between the tfr_bounds")
        return self
