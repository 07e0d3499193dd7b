"""How the baseline is projected."""

from typing import Annotated, get_args

from pydantic import AfterValidator, Field

from cohortflow.common.text import nearest
from cohortflow.settings.forecast import OptionalModel
from cohortflow.settings.section import Section

# The keys of the registry in steps/projection/registry.py, which settings may not import.
MODEL_NAMES = {
    "mortality": ["pooled_trend", "lee_carter_poisson", "lee_carter_svd", "recent_trend", *get_args(OptionalModel)],
    "fertility": ["reverting_tfr", "constant_tfr", "lee_fertility", "normal_fertility", "skew_normal_fertility"],
    "migration": ["reverting_migration", "mean_migration", "zero"],
}


def _model_of(component: str) -> AfterValidator:
    def known(name: str) -> str:
        if name not in MODEL_NAMES[component]:
            raise ValueError(f"there is no such model of {component}. {nearest(name, MODEL_NAMES[component])}")
        return name

    return AfterValidator(known)


MortalityModel = Annotated[str, _model_of("mortality")]
FertilityModel = Annotated[str, _model_of("fertility")]
MigrationModel = Annotated[str, _model_of("migration")]
PensionAge = Annotated[int, Field(ge=40, le=100, strict=True)]


class ProjectionSettings(Section):
    """How the baseline is projected."""

    mortality_model: MortalityModel = Field(default="pooled_trend", description="The model of future death rates")
    fertility_model: FertilityModel = Field(default="reverting_tfr", description="The model of future fertility rates")
    migration_model: MigrationModel = Field(
        default="reverting_migration", description="The model of future net migration"
    )
    pension_age: PensionAge | None = Field(
        default=None, description="An age besides 65 and 67 at which dependency and life expectancy are published"
    )
