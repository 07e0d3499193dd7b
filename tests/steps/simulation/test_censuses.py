import numpy as np
import polars as pl
import pytest
from populations import example

from cohortflow import CohortflowError, estimate_rates, simulate, take_censuses

KNOWN = {
    ("not_married", "dead"): (0.00015, 0.08),
    ("married", "dead"): (0.000027, 0.097),
    ("not_married", "married"): (0.4, -0.05),
    ("married", "not_married"): (0.0001, 0.08),
}


def lives(folder, **changes):
    simulate(example("marriage", **{"replicates": 1} | changes), histories=folder / "lives.parquet")
    return pl.read_parquet(folder / "lives.parquet")


def errors(fit):
    """In standard errors."""
    level, slope = np.transpose(list(KNOWN.values()))
    return np.array(
        [(np.log(fit["level"] / level)) / fit["log_level_error"], (fit["slope"] - slope) / fit["slope_error"]]
    )


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return lives(tmp_path_factory.mktemp("cohort"))


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_censuses_eight_years_apart_give_back_the_known_rates(cohort, exact):
    fit = estimate_rates(take_censuses(cohort, range(0, 41, 8), exact_exits=exact), list(KNOWN))
    assert np.abs(errors(fit)).max() < 3
    assert fit["slope_error"].max() < 0.006


@pytest.mark.slow
def test_the_estimates_have_no_bias_and_their_errors_the_right_size(tmp_path):
    replicates = lives(tmp_path, replicates=25).partition_by("replicate")
    z = np.array([errors(estimate_rates(take_censuses(own, range(0, 41, 8)), list(KNOWN))) for own in replicates])
    assert np.abs(z.mean(axis=0)).max() < 3 / np.sqrt(25)
    assert z.std() == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_persons_of_different_ages_give_back_the_rates(tmp_path):
    population = [{"group": group, "size": 2000, "ages": [50, 95]} for group in ("not_married", "married")]
    observations = take_censuses(lives(tmp_path, population=population), [0, 5, 12])
    assert np.abs(errors(estimate_rates(observations, list(KNOWN)))).max() < 3


def test_two_ages_give_the_closed_form():
    rows = [
        (f"{age} {person}", *seen)
        for age, deaths in ((60, 10), (70, 30))
        for person in range(100)
        for seen in ((age, "alive"), (age + 5, "dead" if person < deaths else "alive"))
    ]
    fit = estimate_rates(pl.DataFrame(rows, ["person", "age", "state"], orient="row"), [("alive", "dead")])
    slope = np.log(np.log(0.7) / np.log(0.9)) / 10
    assert fit["slope"][0] == pytest.approx(slope, rel=1e-3)
    assert fit["log_likelihood"][0] == pytest.approx(np.log([0.1, 0.9, 0.3, 0.7]) @ [10, 90, 30, 70])


@pytest.mark.parametrize(
    ("ages", "states", "message"),
    [
        ([60, 65], ["dead", "alive"], "do not allow"),
        ([60, 60], ["alive", "dead"], "twice at one age"),
        ([60, None], ["alive", "dead"], "missing value"),
        ([60, 65], ["alive", "ill"], "no transition names"),
        ([60, 65], ["alive", "alive"], "do not determine"),
    ],
)
def test_unusable_observations_are_refused(ages, states, message):
    with pytest.raises(CohortflowError, match=message):
        estimate_rates(pl.DataFrame({"person": 1, "age": ages, "state": states}), [("alive", "dead")])


@pytest.mark.slow
def test_no_census_is_taken_after_the_end(tmp_path):
    with pytest.raises(CohortflowError, match="after the simulation's end"):
        take_censuses(lives(tmp_path, years=5), [0, 6])
