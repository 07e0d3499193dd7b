"""Which steps fit the default forecast models, and which the further ones that the settings name."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from cohortflow.common.countries import is_made_up
from cohortflow.models.surface import SEXES
from cohortflow.settings.forecast import OptionalModel
from cohortflow.settings.root import Settings
from cohortflow.steps.fits.registry import fit_name
from cohortflow.steps.forecast import fertility, li_lee, migration, mortality
from cohortflow.steps.forecast.apc import apc_model
from cohortflow.steps.projection.plan import migration_needs
from cohortflow.steps.step import Need, Step, observed


def plan_default_fits(countries: Sequence[str], settings: Settings) -> Iterator[Step]:
    """Each country's three default models, and the pool."""
    for country in countries:
        own = settings.of(country)
        needs = {table: observed(table, country) for table in ("mortality", "life_tables")}
        for sex in own.mortality.sexes:
            paired = sex in SEXES and set(SEXES) <= set(own.mortality.sexes)
            options = {"sex": sex, "with_other_sex": paired, **_mortality_options(country, settings)}
            yield Step(fit_name(mortality.MODEL, country, sex), country, mortality.pooled_trend, needs, options)
        name, needs = fit_name(fertility.MODEL, country, "female"), {"fertility": observed("fertility", country)}
        options = {"years": own.fertility.years, "ultimate_tfr": own.fertility.ultimate_tfr}
        yield Step(name, country, fertility.reverting_tfr, needs, options)
        name, options = fit_name(migration.MODEL, country, "total"), own.migration.model_dump(include={"years", "ages"})
        yield Step(name, country, migration.reverting_migration, migration_needs(country), options)
    if members := pool_members(countries, settings):
        needs = {member: Need(fit_name(mortality.MODEL, member, "female"), "trends", True) for member in members}
        yield Step(mortality.POOL_STEP, "", mortality.pooled, needs)


def pool_members(countries: Sequence[str], settings: Settings) -> list[str]:
    """The countries whose trends are pooled."""
    return [country for country in countries if settings.of(country).forecast.pool and not is_made_up(country)]


def plan_optional_fits(countries: Sequence[str], settings: Settings) -> Iterator[Step]:
    """Li-Lee and the age-period-cohort models, where the settings store them or a projection uses them."""
    for country, model in sorted(_named_models(countries, settings)):
        own, options = settings.of(country), _mortality_options(country, settings)
        # A year's own index would take up a shock whatever its weight, and pass it on to the drift.
        options["shock_weight"] = float(own.forecast.shock_weight == 1)
        if model == li_lee.MODEL:
            needs = {member: observed("mortality", member) for member in own.forecast.group_of(country)}
            options |= {"country": country, "ages": own.mortality.ages}
            yield from (
                Step(fit_name(model, country, sex), country, li_lee.li_lee, needs, options | {"sex": sex})
                for sex in SEXES
            )
        else:
            apc = own.forecast.apc.model_copy(update={"ages": own.mortality.ages or own.forecast.apc.ages})
            options |= {"model": model, "settings": apc, "random_seed": settings.seed}
            needs = {"mortality": observed("mortality", country)}
            for sex in own.mortality.sexes:
                yield Step(fit_name(model, country, sex), country, apc_model, needs, options | {"sex": sex})


def _mortality_options(country: str, settings: Settings) -> dict[str, Any]:
    own = settings.of(country)
    return {"years": own.mortality.years, **own.forecast.model_dump(include={"shock_years", "shock_weight"})}


def _named_models(countries: Sequence[str], settings: Settings) -> set[tuple[str, str]]:
    named = set()
    for country in countries:
        own = settings.of(country)
        baseline = own.projection.mortality_model
        named |= {(country, model) for model in (*own.forecast.also_fit, baseline)}
        wishes = (scenario.mortality for scenario in own.scenarios.values())
        named |= {(wish.rates_from or country, wish.model or baseline) for wish in wishes}
    return {(country, model) for country, model in named if country in countries and model in get_args(OptionalModel)}
