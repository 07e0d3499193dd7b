"""What a backtest compares."""

from dataclasses import dataclass, field
from typing import Self

from pydantic import Field, model_validator

from cohortflow.settings.projection import MODEL_NAMES
from cohortflow.settings.section import Section, nearest


@dataclass(frozen=True)
class Contender:
    """The baseline projection with some settings changed, and the parts of it that are scored."""

    scored: tuple[str, ...]  # of mortality, fertility and population
    models: dict[str, str] = field(default_factory=dict)  # keys of [projection]
    may_pool: bool = True


def _whole(mortality: str, fertility: str, migration: str) -> Contender:
    models = {"mortality_model": mortality, "fertility_model": fertility, "migration_model": migration}
    return Contender(("population",), models)


CONTENDERS = {
    "default": Contender(("mortality", "fertility", "population")),
    "unpooled": Contender(("mortality",), may_pool=False),
    "papers": _whole("lee_carter_svd", "lee_fertility", "mean_migration"),
    "naive": _whole("recent_trend", "constant_tfr", "mean_migration"),
    **{name: Contender(("mortality",), {"mortality_model": name}) for name in MODEL_NAMES["mortality"]},
    **{name: Contender(("fertility",), {"fertility_model": name}) for name in MODEL_NAMES["fertility"]},
    **{name: Contender(("population",), {"migration_model": name}) for name in MODEL_NAMES["migration"]},
}
USUAL = ("default", "lee_carter_poisson", "lee_carter_svd", "recent_trend", "lee_fertility", "constant_tfr", "papers")


class Contest(Section):
    """The options of one backtest."""

    origins: tuple[int, ...] = Field(min_length=1)
    horizon: int = Field(ge=1, le=150)
    first_year: int | None = None
    models: tuple[str, ...] = USUAL

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if not all(1000 <= year <= 3000 for year in self.origins):
            raise ValueError("write each origin as a year of four digits.")
        if self.first_year is not None and not 0 <= self.first_year < min(self.origins):
            raise ValueError(f"the first year must be a year before the earliest origin, {min(self.origins)}.")
        for model in self.models:
            if model not in CONTENDERS:
                raise ValueError(f"there is no model `{model}`. {nearest(model, list(CONTENDERS))}")
        return self
