from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from assumed import AGES, MOTHERS, RATES, STATIONARY, assumptions, fertility_of, lee_carter
from hypothesis import given
from hypothesis import strategies as st

from cohortflow.models.errors import ModelError
from cohortflow.models.fertility_curves import curve_rates
from cohortflow.models.lee_fertility import LeeFertility
from cohortflow.models.life_table import life_table
from cohortflow.models.projection.curves import Course
from cohortflow.models.projection.forecast import Noise
from cohortflow.models.projection.indicators import Measure, Simulation
from cohortflow.models.projection.jump_off import jump_off_rates
from cohortflow.models.projection.lee_carter import lee_carter_forecast
from cohortflow.models.projection.lee_fertility import lee_fertility_forecast
from cohortflow.models.projection.migration import with_totals
from cohortflow.models.projection.stresses import improved, shifted_tfr


def drawn(forecast, years, noise=None):
    return np.array(list(islice(forecast.draw(noise or Noise()), years)))


def test_the_index_has_the_variance_of_its_shocks_and_of_its_drift_and_the_sexes_move_together():
    common, hers, his = np.random.default_rng(0).normal(size=(3, 60))
    fits = {"female": lee_carter(steps=2 * common + hers), "male": lee_carter(steps=2 * common + his)}
    rates = next(lee_carter_forecast(fits, RATES, 2019).since(2039, Noise.seeded(4000, 0)))
    k = np.log(rates[:, 50] / RATES[:, 50, None]) / 0.01
    assert k.mean(axis=1) == pytest.approx(-40)
    assert k.var(axis=1) == pytest.approx(20 * 2**2 + 20**2 * 0.5**2, rel=0.1)
    assert np.corrcoef(k)[0, 1] == pytest.approx(np.corrcoef([np.diff(f.kt) for f in fits.values()])[0, 1], abs=0.03)


def test_ages_outside_the_fit_improve_like_their_neighbours_and_less_so_towards_110():
    rates = drawn(lee_carter_forecast({"female": lee_carter(AGES[55:90])}, RATES[:1], 2019), 50)[-1, 0, :, 0]
    fall = np.log(RATES[0] / rates)
    assert fall[:90] == pytest.approx(1)
    assert (np.diff(fall[89:]) < 0).all()
    assert 0 < fall[-1] < 0.05


def test_rising_death_rates_stop_at_one():
    forecast = lee_carter_forecast({"female": lee_carter(drift=5.0)}, RATES[:1], 2019)
    assert drawn(forecast, 150).max() == 1


def test_the_jump_off_of_a_large_country_is_its_observed_rates():
    rates = RATES[0, :, None] * np.exp(np.random.default_rng(0).normal(0, 0.03, (111, 12)))
    assert jump_off_rates(rates, np.full_like(rates, 1e10)) == pytest.approx(rates[:, -1], rel=2e-3)


@pytest.mark.parametrize("births", [200, 2000])
def test_the_jump_off_of_a_small_country_is_positive_nearer_the_truth_and_keeps_its_deaths(births):
    exposure = np.tile(np.maximum(births * STATIONARY[0, :, None], 100), 12)
    rates = np.random.default_rng(0).poisson(RATES[0, :, None] * exposure) / exposure
    found = jump_off_rates(rates, exposure)
    assert (rates[:, -1] == 0).sum() > 10
    assert found.min() > 0
    assert np.abs(found / RATES[0] - 1).mean() < np.abs(rates[:, -1] / RATES[0] - 1).mean() / 2
    assert found @ exposure[:, -1] == pytest.approx(rates[:, -1] @ exposure[:, -1])


@pytest.fixture(scope="module")
def lee():
    b, flat = curve_rates(MOTHERS, 1.0, 24.0, 4.0), np.zeros(10)
    return LeeFertility(MOTHERS, np.arange(2010, 2020), b, b, flat, flat + 1.6, 0.5, 4.0, 1.9, 0.9, 0.4, 0.3, 0.1)


def test_fertility_follows_the_bounded_arma_and_is_never_negative(lee):
    jump_off = curve_rates(MOTHERS, 1.6, 31.0, 5.0)
    rates = drawn(lee_fertility_forecast(lee, MOTHERS, jump_off, 2019), 30, Noise.seeded(50, 3))
    noise, level = Noise.seeded(50, 3), np.log(1.4 / 2.1)
    gap, last = np.log(1.1 / 2.4) - level, 0.1
    for year in rates:
        shock = 0.3 * noise.normal()
        gap, last = 0.9 * gap + 0.4 * last + shock, shock
        assert year.sum(axis=0) == pytest.approx((4 * np.exp(level + gap) + 0.5) / (1 + np.exp(level + gap)))
    assert rates.min() == 0


def test_births_at_ages_that_were_not_fitted_are_kept(lee):
    ages = np.arange(12, 56)
    jump_off = curve_rates(ages, 1.6, 33.0, 8.0)
    rates = drawn(lee_fertility_forecast(lee, ages, jump_off, 2019), 200)[-1, :, 0]
    assert rates[ages >= 50] == pytest.approx(jump_off[ages >= 50])
    assert rates[np.isin(ages, MOTHERS)].sum() == pytest.approx(1.9)


def test_a_jump_off_outside_the_bounds_is_refused(lee):
    with pytest.raises(ModelError, match=r"TFR of 2025, 0\.400, is not between the bounds 0\.5 and 4"):
        lee_fertility_forecast(lee, MOTHERS, curve_rates(MOTHERS, 0.4, 31.0, 5.0), 2025)


def test_a_course_starts_with_its_slope_and_ends_flat_on_its_target():
    course = Course(31.45, 35.0, 40, 0.08)
    assert course.after(np.array([0, 40, 90])) == pytest.approx([31.45, 35, 35])
    slopes = [(course.after(t + 1e-6) - course.after(t)) / 1e-6 for t in (0, 40 - 1e-6)]
    assert slopes == pytest.approx([0.08, 0], abs=1e-6)


@given(st.floats(-1e5, 1e5), st.floats(-100, 100))
def test_migrants_meet_any_total_and_no_age_moves_by_more_than_the_total_does(total, scale):
    migrants = scale * np.sin(np.arange(222.0)).reshape(2, 111, 1)  # they nearly cancel
    totals = np.array([[total], [-total]])
    moved = with_totals(migrants, totals)
    assert moved.sum(axis=1) == pytest.approx(totals, abs=1e-6)
    assert np.abs(moved - migrants).sum(axis=1) == pytest.approx(np.abs(totals - migrants.sum(axis=1)), abs=1e-6)


def test_stresses_begin_in_their_year():
    tfr = drawn(shifted_tfr(fertility_of(1.8), 2022, -2.0), 14).sum(axis=(1, 2))
    assert tfr == pytest.approx([1.8, 1.8, *np.linspace(1.6, 0, 9), 0, 0, 0])
    rates = drawn(improved(assumptions().mortality, 2021, 0.01), 3)[:, 0, 40, 0]
    assert rates / RATES[0, 40] == pytest.approx([1, 0.99, 0.99**2])


def test_extra_improvement_does_not_make_lives_endless():
    rates = drawn(improved(assumptions().mortality, 2020, 0.1), 150)[-1, 0]
    assert life_table(rates, "female").life_expectancy[0] == pytest.approx(110 + 1 / RATES[0, 110], abs=0.01)


def test_period_and_cohort_life_expectancy_are_those_of_the_life_table_on_every_path():
    past = {year: RATES * (1 + (2020 - year) / 100) for year in range(1970, 2020)}
    falling = assumptions(falling=True)
    simulation = Simulation(replace(falling, mortality=replace(falling.mortality, observed=past)), 5, 6, seed=1)
    found = {result[:3]: result.paths for result in simulation.results() if isinstance(result, Measure)}
    years = {year.year: year for year in simulation.years(beyond=110)}
    men = {t: np.tile(m[1, :, None], 6) for t, m in past.items()} | {t: y.mortality[1] for t, y in years.items()}

    period = life_table(men[2024], "male").life_expectancy
    assert found["life_expectancy", "male", 2024] == pytest.approx(period[0])
    assert found["life_expectancy_67", "male", 2024] == pytest.approx(period[67])
    lived = years[2024].change.start + years[2024].change.end
    pooled = (lived * years[2024].mortality).sum(axis=0) / lived.sum(axis=0)
    assert found["life_expectancy", "total", 2024] == pytest.approx(life_table(pooled, "total").life_expectancy[0])
    for indicator, age, year in (("", 0, 1970), ("", 0, 2024), ("_65", 65, 1990), ("_67", 67, 2024)):
        diagonal = np.array([men[year + x - age][x] for x in AGES[age:]])
        expected = life_table(diagonal, "male", first_age=age).life_expectancy[0]
        assert found[f"cohort_life_expectancy{indicator}", "male", year] == pytest.approx(expected)
    by_sex = [found["cohort_life_expectancy", sex, 2024] for sex in ("female", "male", "total")]
    assert by_sex[2] == pytest.approx((by_sex[0] + by_sex[1]) / 2)
    assert sorted(t for name, sex, t in found if (name, sex) == ("cohort_life_expectancy", "male")) == [
        *range(1970, 2025)
    ]
