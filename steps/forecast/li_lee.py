"""The Li-Lee model: fitting it to a group, and projecting from the fits."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import poisson_diagnostics
from cohortflow.models.forecast.li_lee import LiLee, fit_li_lee, li_lee_forecast
from cohortflow.models.lee_carter import fit_poisson
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.surface import SEXES, Surface
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.fits.windows import mortality_window
from cohortflow.steps.forecast.shocks import after, calm_mortality, shock_notes, year_weights
from cohortflow.steps.measures.grids import on_grid
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.classic import fits_by_sex, fitted_sexes
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.step import Tables

MODEL = "li_lee"


def li_lee(
    *,
    country: str,
    sex: str,
    years: Span | None,
    ages: Span | None,
    shock_years: Sequence[int],
    shock_weight: float,
    **group: pl.DataFrame,
) -> Tables:
    """One sex of one country, from the mortality of its group, by country. Only cells that all members have count."""
    keys = ["year", "age"]
    counted = pl.concat(
        rows.filter(pl.col("sex").is_in(SEXES), ~pl.col("open_age")).drop_nulls(["deaths", "exposure"])
        for _, rows in sorted(group.items())
    )
    shared = counted.group_by(keys).len().filter(pl.col("len") == len(SEXES) * len(group))
    if shared.is_empty():
        raise MissingInputError(f"no year has deaths and exposures of both sexes in {', '.join(sorted(group))}")
    grid = mortality_window(group[country].join(shared, on=keys, how="semi"), "total", years, ages).rates

    def table(member: str, of: str, column: str) -> Surface:
        rows = group[member].filter(pl.col("sex") == of).join(shared, on=keys, how="semi")
        return Surface(grid.ages, grid.years, on_grid(rows, column, grid.years)[grid.ages])

    deaths, exposure = (
        Surface(grid.ages, grid.years, np.sum([table(c, s, column).values for c in sorted(group) for s in SEXES], 0))
        for column in ("deaths", "exposure")
    )
    known = np.asarray(np.isfinite(deaths.values).any(axis=0))
    weights = year_weights(grid.years, known, shock_years, shock_weight)

    def estimate() -> Estimate:
        common = fit_poisson(deaths, exposure, weights=np.broadcast_to(weights, deaths.values.shape))
        own = [table(country, sex, column) for column in ("deaths", "exposure")]
        fit = fit_li_lee(common, *own)
        counts, at_risk = (one.window(years=(fit.years[0], fit.years[-1])).values for one in own)
        parameters = 3 * fit.ages.size + 2 * int(np.isfinite(fit.kt).sum()) - 4
        notes = [f"bx and kt are those of both sexes in {', '.join(sorted(group))}."]
        diagnostics = poisson_diagnostics(counts, at_risk * fit.fitted().values, parameters)
        return Estimate(fit, diagnostics, notes + shock_notes(grid.years, weights, known))

    return fit_tables(MODEL, sex, grid, estimate)


def _build(inputs: Inputs) -> Forecast:
    sexes = fitted_sexes(inputs, MODEL)
    calm, last_year = calm_mortality(inputs, sexes)
    fits = {sex: from_rows(LiLee, inputs.frames[sex]) for sex in sexes}
    notes = later_jump_off("Mortality", fits[sexes[0]].years[-1], calm.last_year)
    return after(last_year, li_lee_forecast(fits, calm.jump_off(), calm.last_year)).noted(*notes)


LI_LEE = ProjectionModel(partial(fits_by_sex, MODEL, SEXES), _build)
