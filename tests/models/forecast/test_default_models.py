from dataclasses import replace
from itertools import islice
from statistics import NormalDist

import numpy as np
import pytest
from assumed import assumptions
from hypothesis import given
from hypothesis import strategies as st
from known_rates import death_rates

from cohortflow.models.fertility_schedule import mean_age
from cohortflow.models.forecast.age_pattern import USUAL_IMPROVEMENT, improvement
from cohortflow.models.forecast.fertility import constant_tfr_forecast, fit_reverting_tfr, reverting_tfr_forecast
from cohortflow.models.forecast.migration import (
    RevertingMigration,
    fit_reverting_migration,
    reverting_migration_forecast,
)
from cohortflow.models.forecast.mortality import History, fit_pooled_trend, pooled_trend_forecast
from cohortflow.models.forecast.pool import Progress, pool
from cohortflow.models.forecast.schedules import Schedules
from cohortflow.models.forecast.scores import crps
from cohortflow.models.forecast.trend import Trend, TrendPaths, filter_trend
from cohortflow.models.forecast.tuning import MORTALITY
from cohortflow.models.life_table import life_table
from cohortflow.models.projection.engine import Assumptions, Base, simulate
from cohortflow.models.projection.forecast import Noise
from cohortflow.models.projection.indicators import Simulation
from cohortflow.models.projection.stresses import retotalled
from cohortflow.models.surface import SEXES, Surface

LINE = 75 + 0.2 * np.arange(35)
SCHEDULES = Schedules("female", np.log(death_rates()[:, -1]), USUAL_IMPROVEMENT, np.log(death_rates("male")[:, -1]))


def filtered(series):
    return filter_trend(series, np.zeros(series.size), np.ones(series.size), 0.2, MORTALITY.women)


def test_crps_of_a_normal_sample_is_the_closed_form():
    normal = NormalDist()
    sample = np.array([normal.inv_cdf(p) for p in (np.arange(4000) + 0.5) / 4000])
    assert crps(sample, 1.0) == pytest.approx(2 * normal.cdf(1) - 1 + 2 * normal.pdf(1) - np.pi**-0.5, abs=1e-4)


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=20), st.floats(-100, 100))
def test_crps_is_its_definition(values, observed):
    paths = np.array(values)
    expected = np.abs(paths - observed).mean() - np.abs(paths - paths[:, None]).mean() / 2
    assert crps(paths, observed) == pytest.approx(expected, abs=1e-9)


def test_the_filter_follows_a_line():
    trend, trust = filtered(LINE)
    assert (trend.level, trend.pace) == pytest.approx((LINE[-1], 0.2), abs=1e-3)
    np.testing.assert_allclose(trust, 1)


def test_an_undeclared_shock_in_the_last_year_is_discounted_and_a_lasting_fall_is_not():
    shocked, trust = filtered(LINE - 2 * (np.arange(35) == 34))
    assert shocked.level == pytest.approx(LINE[-1], abs=0.2)
    assert trust[-1] < 0.2
    assert filtered(LINE - 2 * (np.arange(35) >= 25))[0].level == pytest.approx(LINE[-1] - 2, abs=0.4)


@pytest.mark.parametrize("volatility", [1.0, 4.0])
def test_the_filter_recovers_the_volatility_of_its_own_model(volatility):
    dynamics = replace(MORTALITY.women, volatility_spread=0.0)
    start = Trend(75, 0.2, 0, volatility, 0, np.arange(9), 1e-9 * np.eye(3).ravel())
    paths = TrendPaths(start, dynamics, Noise.seeded(1, 3))
    series = np.concatenate([paths.advance(0.2) for _ in range(300)])
    assert filtered(series)[0].volatility == pytest.approx(volatility, rel=0.2)


def test_the_pool_follows_the_leaders_and_counts_a_nation_once():
    members = {"AAA": Progress(2000, 79, 0.3), "BBB": Progress(2000, 78, 0.3), "CCC": Progress(2000, 70, -0.1)}
    members["DDD"] = Progress(2000, 71, 0.0)
    assert pool(members) == Progress(2000, 78.5, 0.235)  # (2 × 0.3 + 4 × 0.2) / 6, rounded
    assert pool(members | {"AAATW": members["AAA"], "AAATE": members["AAA"]}) == pool(members)
    assert pool(members | {"OLD": Progress(1980, 85, 0.9)}) == pool(members)


@given(st.floats(65, 102), st.floats(0.5, 8))
def test_schedules_have_the_life_expectancies_asked_for(expectancy, gap):
    women, men = SCHEDULES.rates(np.array([expectancy]), np.array([gap]))
    assert life_table(women, "female").life_expectancy[0, 0] == pytest.approx(expectancy, abs=0.01)
    assert life_table(men, "male").life_expectancy[0, 0] == pytest.approx(expectancy - gap, abs=0.05)
    assert (men >= women).all()


def test_improvement_moves_towards_the_own_pattern_only_where_deaths_are_many():
    own = USUAL_IMPROVEMENT + 0.01 * np.exp(-(((np.arange(111) - 60) / 12) ** 2))
    rates = death_rates()[:, :1] * np.exp(-own[:, None] * np.arange(24))
    large, small = (improvement(rates * size, np.full(rates.shape, size), np.ones(24)) for size in (1e7, 1.0))
    assert large[60] - USUAL_IMPROVEMENT[60] == pytest.approx(0.005, abs=0.001)
    np.testing.assert_allclose(small, USUAL_IMPROVEMENT, atol=5e-4)


def schedules(tfr, rise=0.0):
    ages, years = np.arange(15, 50), np.arange(2000, 2021)
    shape = np.exp(-((ages[:, None] - 28 - rise * np.arange(21)) ** 2) / 40)
    return Surface(ages, years, tfr * shape / shape.sum(axis=0))


def test_tfr_carries_on_its_fall_and_then_returns_to_the_ultimate_level():
    fit = fit_reverting_tfr(schedules(np.linspace(2, 1.4, 21), rise=0.1), ultimate=1.8)
    rates = np.hstack(list(islice(reverting_tfr_forecast(fit).draw(Noise()), 150)))
    assert rates[:, 0].sum() < 1.4
    assert rates[:, -1].sum() == pytest.approx(1.8, abs=0.001)
    assert mean_age(fit.ages, rates[:, -1]) - mean_age(fit.ages, fit.share) == pytest.approx(
        0.1 * 0.93 / 0.07, abs=0.02
    )


def test_the_baseline_keeps_tfr_as_it_is():
    fit = fit_reverting_tfr(schedules(np.linspace(2, 1.4, 21)))
    assert next(constant_tfr_forecast(fit).since(2050, Noise())).sum() == pytest.approx(1.4)


def test_migration_returns_to_its_long_run_rate_at_the_ages_that_have_any():
    fit = fit_reverting_migration(np.array([0.006] * 18 + [0.01] * 2), 2019)
    usual = np.zeros((2, 111))
    usual[:, 20:40] = 100
    forecast = reverting_migration_forecast(fit, usual, 1e6, 2020)
    assert next(forecast.draw(Noise())).sum() == pytest.approx(5300 + 0.75 * (10_000 - 5300))
    migrants = next(forecast.since(2060, Noise.seeded(2000, 0)))
    assert migrants.sum(axis=(0, 1)).mean() == pytest.approx(5300, abs=200)
    assert migrants.sum(axis=(0, 1)).std() > 2000
    assert not migrants[:, usual[0] == 0].any()


def test_lasting_emigration_does_not_empty_the_young_cohorts_but_totals_stay_as_set():
    closed, usual = assumptions(tfr=1.5), np.zeros((2, 111))
    usual[:, 20:30] = -0.005 * closed.base.persons.sum() / 20
    fit = RevertingMigration(2019, last_rate=-0.005, long_run_rate=-0.005, spread=0.003)
    forecast = reverting_migration_forecast(fit, usual, closed.base.persons.sum(), 2020)

    def changes(migration, horizon):
        return [year.change for year in simulate(replace(closed, migration=migration), horizon, Noise())]

    first, *_, last = changes(forecast, 100)
    assert first.net_migration.sum() == pytest.approx(usual.sum())
    assert last.net_migration.sum() == pytest.approx(
        usual.sum() * last.start[:, 19:29].sum() / first.start[:, 19:29].sum(), rel=0.01
    )
    assert last.end[:, :100].min() > 0
    assert changes(retotalled(forecast, np.array([-100.0, -50]), 0), 50)[-1].net_migration[:, 0] == pytest.approx(
        [-100, -50]
    )


def test_a_census_correction_hardly_moves_migration():
    rates = np.full(20, 0.002)
    rates[10] = -0.1
    assert fit_reverting_migration(rates, 2019).long_run_rate == pytest.approx(0.002, abs=0.0004)


def test_no_path_passes_the_highest_rate():
    rates = SCHEDULES.rates(np.array([0.0, 80, 200]), np.array([50.0, 4, -50]))
    assert rates.max() == 1
    assert rates.min() > 0


@pytest.mark.parametrize(("unseen", "start"), [(0, 2020), (2, 2025), (0, 2010)])
def test_leaving_out_the_rates_of_later_cohorts_changes_no_result(unseen, start):
    histories = {sex: History(sex, death_rates(sex), np.full(death_rates().shape, 1e5)) for sex in SEXES}
    years = np.arange(2020 - death_rates().shape[1], 2020)
    fits = {sex: fit_pooled_trend(histories, sex, years, np.ones(years.size)) for sex in SEXES}
    sparing = pooled_trend_forecast(fits, None, unseen)
    whole = replace(sparing, draw=lambda noise: sparing.draw(replace(noise, last_cohort=None)))
    fertility = constant_tfr_forecast(fit_reverting_tfr(schedules(np.linspace(2, 1.4, 21))))
    ours, expected = (
        Simulation(Assumptions(Base(start, np.ones((2, 111))), mortality, fertility), 3, 4, 1)
        for mortality in (sparing, whole)
    )
    assert next(year.mortality.shape[1] for year in ours.years(110) if year.year == 2030) < 111
    for found, wanted in zip(ours.results(), expected.results(), strict=True):
        assert found[:-1] == wanted[:-1]
        np.testing.assert_allclose(found[-1], wanted[-1], rtol=1e-12)
