"""How the polynomials for an overlapping-generations model are fitted."""

from typing import Any, Literal

from pydantic import Field, field_validator

from cohortflow.models.polynomial import HIGHEST_DEGREE
from cohortflow.settings.section import CalendarYear, Section, Span


class PolynomialSettings(Section):
    """What the two polynomials share."""

    ages: Span
    degree: int | Literal["cross_validation"] = Field(
        default=3, description='Highest power of age and of year, from 1 to 8, or "cross_validation"'
    )
    base_year: CalendarYear | None = Field(
        default=None, description="The year that is t = 0; by default the last observed"
    )
    projected: bool = Field(
        default=False, strict=True, description="Also fit the observed rates followed by the baseline's central ones"
    )

    @field_validator("degree", mode="before")
    @classmethod
    def _known_degree(cls, degree: Any) -> Any:
        if degree != "cross_validation" and not (type(degree) is int and 1 <= degree <= HIGHEST_DEGREE):
            raise ValueError(f'write a whole number from 1 to {HIGHEST_DEGREE}, or "cross_validation"')
        return degree


class MortalityPolynomial(PolynomialSettings):
    """The polynomial of log hazards."""

    ages: Span = Field(default=(68, 90), description="Lowest and highest age fitted")


class FertilityPolynomial(PolynomialSettings):
    """The polynomial of log fertility rates."""

    ages: Span = Field(default=(23, 45), description="Lowest and highest age fitted")
