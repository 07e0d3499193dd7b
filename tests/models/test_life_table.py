import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from known_rates import AGES, death_rates

from cohortflow.models.disparity import disparity_measures
from cohortflow.models.errors import ModelError
from cohortflow.models.life_table import infant_ax, life_table
from cohortflow.models.old_ages import kannisto


@given(arrays(float, (12, 2), elements=st.floats(1e-6, 6)))
def test_the_columns_agree_for_any_rates_even_above_two(rates):
    table = life_table(rates, "male")
    assert ((table.qx >= 0) & (table.qx <= 1)).all()
    assert table.deaths.sum(axis=0) == pytest.approx(1)
    assert table.deaths == pytest.approx(rates * table.person_years)
    assert table.life_expectancy[0] == pytest.approx(table.person_years.sum(axis=0))


def test_a_constant_hazard_gives_its_inverse_and_an_entropy_of_one():
    table = life_table(np.full((60, 1), 0.05), "female", first_age=1)
    assert table.life_expectancy == pytest.approx(20)
    assert disparity_measures(table)["entropy"] == pytest.approx(1)


def test_simulated_paths_give_the_tables_of_each_path():
    rates = death_rates()[:, :, None] * np.array([0.9, 1.1])
    one = life_table(rates[:, 3, 1], "female")
    assert life_table(rates, "female").life_expectancy[:, 3, 1] == pytest.approx(one.life_expectancy)


@pytest.mark.parametrize(
    ("sex", "joint"), [("female", 0.01724), ("female", 0.06891), ("male", 0.023), ("male", 0.08307)]
)
def test_the_pieces_of_the_infant_rule_meet(sex, joint):
    below, above = infant_ax(np.array([joint - 1e-9, joint]), sex)
    assert below == pytest.approx(above, abs=1e-4)


def test_an_open_interval_without_deaths_is_refused():
    with pytest.raises(ModelError, match="positive death rate"):
        life_table(np.array([0.1, 0.0]), "male")


def test_kannisto_recovers_a_logistic_hazard_and_gives_up_without_deaths():
    rates = death_rates()[:, :2]
    exposure = np.where(AGES[:, None] >= 80, 1000.0, 0) * np.ones(2)
    hazard = kannisto(rates * exposure * [1, 0], exposure)
    assert hazard[80:, 0] == pytest.approx(rates[80:, 0], rel=1e-7)
    assert np.isnan(hazard[:, 1]).all()


@pytest.mark.parametrize(("measure", "threshold"), [("life_disparity", "disparity"), ("entropy", "entropy")])
def test_saving_lives_lowers_a_measure_below_its_threshold_age_and_raises_it_above(measure, threshold):
    rates = death_rates()[:, :1]
    before = disparity_measures(life_table(rates, "female"))
    after = disparity_measures(life_table(rates * (1 - 1e-4 * np.eye(111)), "female"))
    age = int(before[f"threshold_age_{threshold}"][0])
    change = after[measure] - before[measure]
    assert (change[:age] < 0).all()
    assert (change[age + 1 :] > 0).all()


def test_disparity_has_no_threshold_where_entropy_is_above_one():
    rates = death_rates()[:, :1]
    rates[:5] = 0.4
    measures = disparity_measures(life_table(rates, "female"))
    assert measures["entropy"] > 1
    assert np.isnan(measures["threshold_age_disparity"])
