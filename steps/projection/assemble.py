"""From the arguments of a projection step to a simulation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.projection.engine import Assumptions, Base
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.projection.indicators import Simulation
from cohortflow.models.projection.stresses import improved, retotalled, shifted_tfr
from cohortflow.models.surface import SEXES
from cohortflow.settings.forecast import ForecastSettings
from cohortflow.settings.scenarios import Scenario
from cohortflow.steps.projection.base import base_population
from cohortflow.steps.projection.classic import no_migration
from cohortflow.steps.projection.counts import girls_share
from cohortflow.steps.projection.cut import cut
from cohortflow.steps.projection.inputs import Inputs
from cohortflow.steps.projection.observed_rates import observed_fertility, observed_mortality
from cohortflow.steps.projection.registry import MODELS


def assemble(
    *,
    country: str,
    scenario: Scenario,
    settings: ForecastSettings,
    paths: int,
    seed: int,
    name: str = "",
    **frames: pl.DataFrame | None,
) -> tuple[Simulation, list[str]]:
    """As much of a projection as the data allow, with a note on each part that they do not.

    `scenario` names its models and horizon. The frames are named "COMPONENT NEED", as the planner names them.
    """
    inputs, notes = _by_component(country, scenario, settings, frames), []
    rates: dict[str, Forecast] = {}
    for component, build in (("mortality", _mortality), ("fertility", _fertility)):
        try:
            rates[component] = build(inputs[component])
        except MissingInputError as error:
            notes.append(f"{component.capitalize()} is not projected: {error}.")
    notes += [note for forecast in rates.values() for note in forecast.notes]
    notes += _sexes_left_out(rates.get("mortality"), inputs["mortality"])
    if not rates:
        raise MissingInputError(" ".join(notes))
    assumptions = Assumptions(mortality=rates.get("mortality"), fertility=rates.get("fertility"))
    try:
        assumptions = _with_population(assumptions, inputs["migration"], notes)
    except MissingInputError as error:
        notes.append(f"The population is not projected: {error}.")
    assert scenario.horizon
    ages = sorted({65, 67, scenario.pension_age or 65})
    simulation = Simulation(_stressed(assumptions, scenario), scenario.horizon, pension_ages=ages)
    return replace(simulation, paths=paths, seed=seed) if scenario.stochastic else simulation, notes


def _by_component(
    country: str, scenario: Scenario, settings: ForecastSettings, frames: Mapping[str, pl.DataFrame | None]
) -> dict[str, Inputs]:
    tables: dict[str, dict[str, pl.DataFrame]] = {component: {} for component in MODELS}
    for key, frame in frames.items():
        component, _, name = key.partition(" ")
        if (known := cut(frame, scenario.base_year, scenario.source if component == "migration" else None)) is not None:
            tables[component][name] = known
    return {
        component: Inputs(getattr(getattr(scenario, component), "rates_from", None) or country, own, scenario, settings)
        for component, own in tables.items()
    }


def _build(component: str, inputs: Inputs) -> Forecast:
    return MODELS[component][getattr(inputs.scenario, component).model].build(inputs)


def _mortality(inputs: Inputs) -> Forecast:
    forecast = _build("mortality", inputs)
    past = observed_mortality(inputs, forecast.sexes)
    by_year = zip(past.years.tolist(), np.moveaxis(past.rates[:, -forecast.ages.size :], -1, 0), strict=True)
    return replace(forecast, observed={year: m for year, m in by_year if np.isfinite(m).all()})


def _fertility(inputs: Inputs) -> Forecast:
    forecast, past = _build("fertility", inputs), observed_fertility(inputs)
    rates = np.zeros((past.years.size, forecast.ages.size))
    rates[:, np.isin(forecast.ages, past.ages)] = past.values[np.isin(past.ages, forecast.ages)].T
    by_year = zip(past.years.tolist(), rates, strict=True)
    return replace(forecast, observed={year: f for year, f in by_year if np.isfinite(f).all()})


def _with_population(rates: Assumptions, inputs: Inputs, notes: list[str]) -> Assumptions:
    scenario = inputs.scenario
    wanted = f" from {scenario.source}" if scenario.source else ""
    wanted += f" up to {scenario.base_year}" if scenario.base_year else ""
    population = inputs.require("population", f"population counts{wanted}")
    if not (rates.mortality and rates.fertility):
        raise MissingInputError("it needs both mortality and fertility")
    if rates.mortality.sexes != SEXES or rates.mortality.ages[0] > 0:
        raise MissingInputError("it needs a converged fit of mortality, and rates from age 0, for each sex")
    base, remarks = base_population(population, scenario.base_year, rates.mortality)
    notes += (
        remarks
        + _unobserved_years("death", rates.mortality, base)
        + _unobserved_years("fertility", rates.fertility, base)
    )
    inputs = replace(inputs, base_year=base.year)
    try:
        migration = _build("migration", inputs)
    except MissingInputError as error:
        if scenario.migration.years:  # zero is no stand-in for the years that were asked for
            raise
        migration = no_migration(inputs)
        outcome = "Migrants get a model age pattern" if scenario.migration.totals else "Net migration is taken as zero"
        notes.append(f"{outcome}: {error}.")
    share = girls_share(inputs.frames.get("births"), population)
    return replace(rates, base=base, migration=migration, girls_share=share)


def _sexes_left_out(mortality: Forecast | None, inputs: Inputs) -> list[str]:
    if mortality is None or mortality.sexes == ("total",):
        return []
    return [
        f"Mortality is not projected for the sex {sex}: {inputs.country} has no converged fit for it."
        for sex in SEXES
        if sex not in mortality.sexes
    ]


def _unobserved_years(kind: str, rates: Forecast, base: Base) -> list[str]:
    gaps = [year for year in range(base.year, rates.first_year) if year not in rates.observed]
    return [f"The nearest year's {kind} rates stand in for {len(gaps)} years from {gaps[0]}."] if gaps else []


def _stressed(assumptions: Assumptions, scenario: Scenario) -> Assumptions:
    mortality, fertility, migration = assumptions.mortality, assumptions.fertility, assumptions.migration
    since, moves = assumptions.start, scenario.migration
    if mortality and scenario.mortality.extra_improvement:
        mortality = improved(mortality, max(since, mortality.first_year), scenario.mortality.extra_improvement)
    if fertility and scenario.fertility.extra_tfr:
        fertility = shifted_tfr(fertility, max(since, fertility.first_year), scenario.fertility.extra_tfr)
    if migration and assumptions.base and (moves.totals or moves.extra_per_1000):
        totals = np.array([moves.totals.female, moves.totals.male]) if moves.totals else None
        migration = retotalled(migration, totals, moves.extra_per_1000 * assumptions.base.persons.sum() / 1000)
    return replace(assumptions, mortality=mortality, fertility=fertility, migration=migration)
