"""The default model of mortality: fitting it, pooling the fits, and projecting from them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from cohortflow.common.countries import is_made_up
from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import Diagnostics
from cohortflow.models.errors import TooLittleDataError
from cohortflow.models.forecast.mortality import (
    TREND_YEARS,
    History,
    PooledTrend,
    fit_pooled_trend,
    pooled_trend_forecast,
    restarted,
)
from cohortflow.models.forecast.pool import Progress, pool
from cohortflow.models.forecast.recent_trend import recent_trend_forecast
from cohortflow.models.forecast.tuning import MORTALITY
from cohortflow.models.old_ages import AGES, stationary_counts
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.surface import SEXES, Ints, Surface
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.fits.windows import EVERY_YEAR, of_sex
from cohortflow.steps.forecast.shocks import after, calm_mortality, shock_notes, year_weights
from cohortflow.steps.measures.grids import on_grid
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.classic import fits_by_sex, fitted_sexes, lee_carter
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.projection.observed_rates import life_tables_of
from cohortflow.steps.step import Need, Tables

MODEL = "pooled_trend"
POOL_STEP = f"pool {MODEL}"
_STAND_IN = "lee_carter_poisson"  # where life tables do not start at birth


def pooled_trend(
    mortality: pl.DataFrame,
    life_tables: pl.DataFrame,
    *,
    sex: str,
    with_other_sex: bool,
    years: Span | None,
    shock_years: Sequence[int],
    shock_weight: float,
) -> Tables:
    """One sex's fit and, for women, the row of `trends` that goes to the pool."""
    at_birth = life_tables.filter(pl.col("age") == 0, pl.col("year").is_between(*(years or EVERY_YEAR)))
    own = at_birth.filter(pl.col("sex") == sex)["year"].to_numpy()
    if not own.size:
        instead = f", so {_STAND_IN} stands in for {MODEL}" if sex in life_tables["sex"] else ""
        raise MissingInputError(f"there are no {sex} life tables from age 0{instead}")
    sexes = SEXES if with_other_sex and set(SEXES) <= set(at_birth["sex"]) else (sex,)
    span = np.arange(max(own.min(), own.max() - TREND_YEARS + 1), own.max() + 1, dtype=np.int64)
    histories = {one: history(mortality, life_tables, one, span) for one in sexes}
    known = np.all([np.isfinite(own.rates).all(axis=0) for own in histories.values()], axis=0)
    weights = year_weights(span, known, shock_years, shock_weight)

    def estimate() -> Estimate:
        fit = fit_pooled_trend(histories, sex, span, weights)
        notes = ["The trend is that of women's lead in life expectancy."] if fit.is_gap else []
        return Estimate(fit, Diagnostics(int(np.count_nonzero(weights)), 4), notes + shock_notes(span, weights, known))

    tables = fit_tables(MODEL, sex, Surface(AGES, span, histories[sex].rates), estimate)
    if sex == "female":
        tables["trends"] = _trend_row(from_rows(PooledTrend, tables["coefficients"]).progress)
    return tables


def pooled(**members: pl.DataFrame | None) -> Tables:
    """The pool's row of `trends`, from those of its members, which are named by their countries."""
    known = {country: _progress(rows) for country, rows in members.items() if rows is not None and rows.height}
    return {"trends": _trend_row(pool(known))} if known else {}


def history(mortality: pl.DataFrame, life_tables: pl.DataFrame, sex: str, years: Ints) -> History:
    """One sex's tables as arrays. A year with rates alone gets the exposure of a stationary population."""
    rates = on_grid(life_tables.filter(pl.col("sex") == sex), "mx", years)
    exposure = on_grid(of_sex(mortality, sex), "exposure", years)
    counted = np.isfinite(exposure[0])
    return History(sex, rates, np.where(counted, np.nan_to_num(exposure), stationary_counts(rates).exposure))


def _trend_row(progress: Progress) -> pl.DataFrame:
    return pl.DataFrame([{"model": MODEL, **asdict(progress)}], schema_overrides={"last_year": pl.Int32})


def _progress(rows: pl.DataFrame) -> Progress:
    return Progress(*rows.select("last_year", "level", "pace").row(0))


def _needs(country: str) -> Mapping[str, Need]:
    stand_in = {f"{_STAND_IN} {sex}": need for sex, need in lee_carter(_STAND_IN).needs(country).items()}
    common = {} if is_made_up(country) else {"pool": Need(POOL_STEP, "trends")}
    return fits_by_sex(MODEL, (*SEXES, "total"), country) | stand_in | common


def _pooled_trend(inputs: Inputs) -> Forecast:
    if 0 not in life_tables_of(inputs).filter(pl.col("year") == pl.col("year").max())["age"]:
        frames = {name.removeprefix(f"{_STAND_IN} "): frame for name, frame in inputs.frames.items()}
        return lee_carter(_STAND_IN).build(replace(inputs, frames=frames))
    sexes = fitted_sexes(inputs, MODEL)
    fits = {sex: from_rows(PooledTrend, inputs.frames[sex]) for sex in sexes}
    calm, last_year = calm_mortality(inputs, sexes)
    notes = later_jump_off("Mortality", fitted_to := int(fits[sexes[0]].last_year), calm.last_year)
    if calm.last_year > fitted_to:
        fits = restarted(fits, calm.last_year, calm.jump_off())
    common = _progress(inputs.frames["pool"]) if inputs.settings.pool and "pool" in inputs.frames else None
    forecast = after(last_year, pooled_trend_forecast(fits, common, last_year - int(fits[sexes[0]].last_year)))
    return forecast.noted(*notes, *_cautions(sexes[0], fits[sexes[0]].level, inputs))


def _cautions(sex: str, level: float, inputs: Inputs) -> Iterator[str]:
    if level < MORTALITY.lowest_tried[sex != "female"]:
        yield (
            f"A {sex} life expectancy of {level:.1f} is below those that {MODEL} was tuned on. Its gains and age "
            f"pattern are those of rich countries: compare it with {_STAND_IN}."
        )
    if inputs.scenario.mortality.ages:
        yield f"mortality.ages has no effect on {MODEL}, which uses every age."


def _recent_trend(inputs: Inputs) -> Forecast:
    present = life_tables_of(inputs)["sex"]
    sexes: list[str] = [sex for sex in SEXES if sex in present] or ["total"]
    calm, last_year = calm_mortality(inputs, sexes)
    if calm.ages[0] > 0:
        raise MissingInputError(f"there are no life tables from age 0 for {inputs.country}")
    try:
        return after(last_year, recent_trend_forecast(sexes, calm.rates, calm.jump_off(), calm.last_year))
    except TooLittleDataError as error:
        raise MissingInputError(f"{error}") from None


POOLED_TREND = ProjectionModel(_needs, _pooled_trend)
RECENT_TREND = ProjectionModel(lambda _: {}, _recent_trend)
