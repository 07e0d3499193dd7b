"""Censuses of simulated lives, and rates estimated from any such interval-censored observations."""

from collections.abc import Sequence

import polars as pl

from cohortflow.common.errors import CohortflowError
from cohortflow.models.microsim.censored import Intervals, fit_transitions

_FINAL_STATES = {"death": "dead", "emigration": "emigrated"}


def take_censuses(histories: pl.DataFrame, years: Sequence[float], *, exact_exits: bool = False) -> pl.DataFrame:
    """What censuses in the given years see of one replicate's life histories, as person, age, state and exact.

    The state is the group, or once `dead` or `emigrated`. With `exact_exits`, these two are seen at their own age.
    """
    if histories["replicate"].n_unique() != 1:
        raise CohortflowError("A census is of one replicate. Filter the life histories on `replicate`.")
    if histories.filter(pl.col("event") == "end", pl.col("time") < max(years)).height:
        raise CohortflowError(f"A census in {max(years):g} is after the simulation's end. Take it earlier.")
    events = histories.select(
        "person",
        "time",
        "age",
        state=pl.col("event").replace_strict(_FINAL_STATES, default=pl.col("subgroup")),
        final=pl.col("event").is_in(list(_FINAL_STATES)),
    ).filter(pl.col("final").cum_sum().shift(fill_value=0).over("person") == 0)
    seen = pl.concat(
        events.filter(pl.col("time") <= year).unique("person", keep="last").with_columns(year=pl.lit(year, pl.Float64))
        for year in sorted(set(years))
    ).sort("person", "year")
    exact = pl.col("final") & exact_exits
    born = pl.col("time").first().over("person") - pl.col("age").first().over("person")
    return (
        seen.filter(~pl.col("final").shift(fill_value=False).over("person"))
        .filter(~pl.col("final").first().over("person"))
        .select(
            "person",
            age=pl.when(exact).then("age").otherwise((pl.col("year") - born).round(9)),
            state="state",
            exact=exact,
        )
    )


def estimate_rates(observations: pl.DataFrame, transitions: Sequence[tuple[str, str]]) -> pl.DataFrame:
    """Gompertz rates, level × exp(slope × age), of the given transitions between states, by maximum likelihood.

    `observations` has the columns person, age and state. An optional column `exact` is true where a final state, such
    as death, was entered at just that age.
    """
    states = sorted({state for pair in transitions for state in pair})
    if not states or len(set(transitions)) < len(transitions) or any(old == new for old, new in transitions):
        raise CohortflowError("List each transition once, as a pair of two different states.")
    rows = _checked(observations, states, {old for old, _ in transitions})
    rows = rows.with_columns(pl.col("state").replace_strict(states, range(len(states)), return_dtype=pl.Int64))
    before = pl.col("age", "state").shift().over("person").name.prefix("first_")
    pairs = rows.with_columns(before).drop_nulls().select("first_age", "age", "first_state", "state", "exact")
    if (pairs["exact"] & (pairs["state"] == pairs["first_state"])).any():
        raise CohortflowError("A final state is entered only once. Drop the observations after it.")
    counted = pairs.group_by(pairs.columns).len().sort(pairs.columns)
    numbered = [(states.index(old), states.index(new)) for old, new in transitions]
    fit = fit_transitions(Intervals(*(column.to_numpy() for column in counted)), numbered)
    return pl.DataFrame(transitions, schema=["from_state", "to_state"], orient="row").with_columns(**vars(fit))


def _checked(observations: pl.DataFrame, states: list[str], transient: set[str]) -> pl.DataFrame:
    if lacking := sorted({"person", "age", "state"} - set(observations.columns)):
        raise CohortflowError(f"The observations lack the column `{lacking[0]}`.")
    exact = pl.col("exact").cast(pl.Boolean) if "exact" in observations else pl.lit(False)
    rows = observations.select("person", pl.col("age").cast(pl.Float64), pl.col("state").cast(pl.String), exact=exact)
    faults = {
        "has a missing value": pl.any_horizontal(pl.all().is_null()) | ~pl.col("age").is_finite(),
        "is in a state that no transition names": ~pl.col("state").is_in(states),
        "is observed twice at one age": pl.struct("person", "age").is_duplicated(),
        "has an exact age for a state that can be left": pl.col("exact") & pl.col("state").is_in(transient),
    }
    for fault, found in faults.items():
        if (wrong := rows.filter(found)).height:
            raise CohortflowError(f"Person {wrong['person'][0]} {fault}. Mend the observations.")
    return rows.sort("person", "age")
