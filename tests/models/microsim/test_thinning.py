from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from populations import awkward, two_groups
from scipy import stats

from cohortflow.models.errors import ModelError
from cohortflow.models.microsim.equations import solve
from cohortflow.models.microsim.outcome import fertile_ages, indicators
from cohortflow.models.microsim.population import Entrants, Event, Population, Rate, Risk
from cohortflow.models.microsim.thinning import Simulator

pytestmark = pytest.mark.slow  # the first to run compiles the simulator


def events_of(population, seed=0):
    return np.concatenate(list(Simulator(population).histories(seed)))


def counts(outcome):
    return [outcome.events[Event.BIRTH].sum(), outcome.events[Event.DEATH].sum(), *outcome.persons[:, -1].sum(axis=1)]


def test_means_and_spreads_are_those_of_ibmpopsim(real_data):
    start = pl.read_csv(real_data / "reference" / "ibmpopsim_initial_10000.csv")
    theirs = pl.read_csv(real_data / "reference" / "ibmpopsim_reference_400_seeds.csv")
    population = two_groups(Entrants.of(1, start["group"].to_numpy() - 1, start["age"].to_numpy()))
    simulator = Simulator(replace(population, follow_cohorts=False))
    ours = np.array([counts(simulator.run(seed, threads=1)) for seed in range(400)])
    assert np.abs((ours.mean(axis=0) - theirs["expected"].to_numpy()) / stats.sem(ours)).max() < 3
    assert ours.std(axis=0, ddof=1) == pytest.approx(theirs["sd"].to_numpy(), rel=3 / np.sqrt(400))


def test_means_over_seeds_agree_with_the_equations_in_every_cell():
    population = awkward(scale=10)
    simulator, expected = Simulator(population), solve(population)
    outcomes = [simulator.run(seed, threads=1) for seed in range(100)]
    for name, solution in vars(expected).items():
        values, common = np.array([getattr(outcome, name) for outcome in outcomes]), solution > 1
        random = common & (values.std(axis=0) > 0)
        z = (values.mean(axis=0) - solution)[random] / stats.sem(values[:, random])
        assert np.abs(z).max() < 4.5, name
        assert z.std() < 1.2, name
        assert values[0][common & ~random] == pytest.approx(solution[common & ~random]), name


@pytest.mark.parametrize(
    ("rates", "cumulative"),
    [
        ([Rate.gompertz(0.0004, 0.073)], lambda a: 0.0004 / 0.073 * np.expm1(0.073 * a)),
        ([Rate.gompertz(0.01), Rate.gompertz(1e-5, 0.12)], lambda a: 0.01 * a + 1e-5 / 0.12 * np.expm1(0.12 * a)),
        ([Rate.gompertz(0.01)], lambda a: 0.01 * a),
        ([Rate.table([2, 0, 0.1], [0, 0.25, 30.5])], lambda a: 2 * np.minimum(a, 0.25) + 0.1 * np.maximum(a - 30.5, 0)),
    ],
    ids=["gompertz", "makeham", "constant, far beyond the oldest age", "piecewise"],
)
def test_the_lifetimes_of_the_newborn_pass_kolmogorov_and_smirnovs_test(rates, cumulative):
    risks = [Risk(Event.BIRTH, 0, Rate.gompertz(10), [0, 1]), Risk(Event.DEATH, 0, Rate.gompertz(0.001))]
    events = events_of(Population(2, 5, Entrants.of(1000, 0, 30), risks + [Risk(Event.DEATH, 1, r) for r in rates]))
    deaths = events[(events["event"] == Event.DEATH) & (events["group"] == 1)]
    assert deaths.size == (events["event"] == Event.BIRTH).sum() > 45_000
    assert stats.kstest(deaths["time"] - deaths["born"], lambda a: -np.expm1(-cumulative(a))).pvalue > 0.01


def test_lifetimes_follow_a_rate_that_changes_with_time_and_age():
    rate = Rate.gompertz(0.01, 0.05) * Rate.table([1, 40, 0.5], times=[0, 3.3, 3.4])
    events = events_of(Population(1, 100, Entrants.of(50_000, 0, 50.7), [Risk(Event.DEATH, 0, rate)]))

    def cumulative(t):
        pieces = [(1, 0, 3.3), (40, 3.3, 3.4), (0.5, 3.4, 100)]
        return sum(
            k * 0.2 * (np.exp(0.05 * (50.7 + np.clip(t, a, b))) - np.exp(0.05 * (50.7 + a))) for k, a, b in pieces
        )

    times = events["time"][events["event"] == Event.DEATH]
    assert stats.kstest(times, lambda t: -np.expm1(-cumulative(t))).pvalue > 0.01


def test_any_number_of_threads_gives_the_same_bits():
    simulator = Simulator(awkward(scale=30))
    one, *others = (simulator.run(7, threads) for threads in (1, 2, 5))
    assert all(np.array_equal(values, getattr(other, name)) for other in others for name, values in vars(one).items())
    assert not np.array_equal(one.persons, simulator.run(8).persons)


def test_the_lexis_grid_is_what_the_life_histories_add_up_to():
    population = awkward()
    outcome, events = Simulator(population).run(3), pl.DataFrame(events_of(population, 3))
    spells = (
        events.with_columns(until=pl.col("time").shift(-1).over("person"))
        .filter(pl.col("event").is_in([Event.DEATH, Event.EMIGRATION, Event.END]).cum_sum().over("person") == 0)
        .select("group", "born", "time", "until")
    )
    exposure, persons = np.zeros_like(outcome.exposure), np.zeros_like(outcome.persons)
    years, ages = np.arange(13)[:, None], np.append(np.arange(111), np.inf)
    for group, born, start, end in spells.iter_rows():
        overlap = np.minimum(np.minimum(end, years + 1), born + ages[1:]) - np.maximum(
            np.maximum(start, years), born + ages[:-1]
        )
        exposure[group] += np.maximum(overlap[:-1], 0)
        persons[group] += (start <= years) & (years <= end) & (born + ages[:-1] <= years) & (years < born + ages[1:])
    assert outcome.exposure == pytest.approx(exposure, abs=1e-7)
    assert np.array_equal(outcome.persons, persons)
    born = events.filter(
        pl.col("event") == Event.DEATH, pl.col("person").is_in(events.filter(event=Event.BIRTH)["person"].implode())
    )
    assert outcome.lifetimes.sum() == pytest.approx((born["time"] - born["born"]).sum(), rel=1e-8)


def test_following_the_cohorts_changes_nothing_within_the_years():
    followed, left = (Simulator(replace(awkward(), follow_cohorts=follow)).run(5) for follow in (True, False))
    assert all(
        np.array_equal(getattr(followed, name), getattr(left, name)) for name in ("persons", "exposure", "events")
    )


def test_each_group_balances_to_the_person():
    simulator = Simulator(awkward())
    found = dict(indicators(simulator.run(1), fertile_ages(simulator.grid)))
    entering, leaving = ("births", "immigrants", "changes_in"), ("deaths", "emigrants", "changes_out")
    assert all(found[name].any() for name in entering + leaving)
    assert np.array_equal(np.diff(found["population"]), sum(map(found.get, entering)) - sum(map(found.get, leaving)))


def test_a_rate_above_its_bound_is_an_error():
    population = two_groups(Entrants.of(500, [0, 1], 0, 60))
    bounds = Simulator(population).bounds
    lowered = bounds._replace(**{name: getattr(bounds, name) * 0.95 for name in ("rate", "cumulative", "by_age")})
    with pytest.raises(ModelError, match="above its bound at age"):
        Simulator(population, bounds=lowered).run(0)


@pytest.mark.parametrize(("founders", "births"), [(1, 1), (2e9, 0), (1, 1000)])
def test_a_population_stops_at_its_cap(founders, births):
    population = Population(1, 100, Entrants.of(founders, 0, 0), [Risk(Event.BIRTH, 0, Rate.gompertz(births))], False)
    with pytest.raises(ModelError, match="cap of 1,000,000"):
        Simulator(population, max_persons=1_000_000).run(0, threads=2)


def test_an_explosion_stops_before_it_fills_the_memory_whatever_the_cap():
    population = Population(1, 500, Entrants.of(1, 0, 0), [Risk(Event.BIRTH, 0, Rate.gompertz(1000))], False)
    with pytest.raises(ModelError, match="explodes"):
        Simulator(population, max_persons=2_000_000_000).run(0)


def test_a_sample_of_a_pyramid_has_its_size_and_no_bias():
    entrants, generator = Entrants.of([0.25, 2.5, 7.25], 0, [0, 1, 2], 1), np.random.default_rng(0)
    draws = np.array([entrants.draw(generator) for _ in range(2000)])
    assert set(draws.sum(axis=1)) == {10}
    assert draws.mean(axis=0) == pytest.approx(entrants.persons, abs=0.04)
