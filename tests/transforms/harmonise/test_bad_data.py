"""Harmonising runs before the checks: it must neither fail on a fault nor hide it."""

import polars as pl
import pytest
from harmonising import AGE, VALUE, YEAR, edited, extract, grouped, made_up, run
from hypothesis import given, settings
from hypothesis import strategies as st

from cohortflow.transforms.extract import DATASETS

pytestmark = pytest.mark.filterwarnings("error")

HERE = (YEAR == 2001) & (AGE == 50) & (pl.col("sex") == "male")


def test_nothing_gives_nothing():
    assert run().tables == {}


def test_a_negative_exposure_stays():
    negative = edited(
        made_up("exposure"), lambda cells: cells.with_columns(value=pl.when(HERE).then(-5.0).otherwise(VALUE))
    )
    table = run(made_up("deaths"), negative, made_up("death_rate"), made_up("population")).tables["mortality"]
    assert table.filter(HERE).select("exposure", "rate").row(0) == (-5, None)


@pytest.mark.parametrize(("times", "missing"), [(1, 0), (2, 1)])
def test_a_repeated_cell_is_never_added_up(times, missing):
    twice = edited(made_up("deaths"), lambda cells: pl.concat([cells, cells.filter(HERE).with_columns(VALUE * times)]))
    result = run(twice, made_up("exposure"))
    deaths = result.tables["mortality"]["deaths"]
    assert deaths.null_count() == missing
    assert (deaths == made_up("deaths").cells["value"]).all()
    assert "repeats 1 cells" in result.notes[0]


def test_a_cut_off_year_is_not_patched_from_another_source():
    cut = edited(made_up("deaths", "hmd"), lambda cells: cells.filter((YEAR < 2003) | (AGE < 50)))
    table = run(cut, made_up("exposure", "hmd"), made_up("deaths", "dst")).tables["mortality"].filter(year=2003)
    assert (table["deaths"].null_count(), set(table["source"])) == (2 * 61, {"hmd"})


def test_an_impossible_year_is_left_out_with_a_note():
    typo = edited(made_up("deaths"), lambda cells: cells.with_columns(year=pl.when(HERE).then(20010).otherwise(YEAR)))
    assert "impossible year" in run(typo).notes[0]


_VALUES = st.sampled_from([None, 0.0, -3.0, 1e-300, 0.5, 70.0, 1e300, float("inf"), float("nan")])
_ROWS = st.fixed_dictionaries(
    {
        "sex": st.sampled_from(["female", "male", "total"]),
        "year": st.sampled_from([2000, 2001, 2002, 99999]),
        "month": st.sampled_from([None, 1, 13]),
        "age": st.sampled_from([None, -1, 0, 1, 14, 15, 44, 84, 85, 100, 110, 125]),
        "age_span": st.sampled_from([1, 1, 0, 5, 200]),
        "open_age": st.booleans(),
        "unknown_age": st.sampled_from([False, False, True]),
        "old_territory": st.sampled_from([False, False, True]),
        "value": _VALUES,
    }
)
_PROVIDERS = st.sampled_from(["hmd", "destatis", "user"])
_TRAITS = st.sets(st.sampled_from(["age_reached", "even_births", "rounded"]))


@st.composite
def _damaged(draw):
    dataset = draw(st.sampled_from(["deaths", "exposure", "population", "death_rate", "births", "fertility_rate"]))
    whole = made_up(dataset, draw(_PROVIDERS), years=range(2000, draw(st.integers(2001, 2004))), traits=draw(_TRAITS))
    whole = grouped(whole, draw(st.sampled_from([60, 85, 110])), draw(st.sampled_from([1, 5])))
    hit = draw(st.sampled_from([AGE == 85, AGE > 50, YEAR == 2001, AGE < 0]))
    value = pl.when(hit).then(pl.lit(draw(_VALUES), pl.Float64)).otherwise(VALUE)
    return edited(whole, lambda cells: cells.with_columns(value=value))


_NONSENSE = st.builds(
    extract, st.sampled_from(sorted(DATASETS)), st.lists(_ROWS, min_size=1, max_size=6), _PROVIDERS, traits=_TRAITS
)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.lists(_damaged() | _NONSENSE, min_size=1, max_size=6))
def test_any_cells_give_storable_tables_with_unique_keys(extracts):
    tables = run(*extracts).tables
    for name in {"mortality", "population", "fertility", "births"} & set(tables):
        assert not tables[name].select(pl.col("^(sex|year|age)$")).is_duplicated().any()
