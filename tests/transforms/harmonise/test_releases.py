from datetime import date

import polars as pl
import pytest
from harmonising import AGE, VALUE, YEAR, edited, extract, made_up
from hypothesis import given
from hypothesis import strategies as st

from cohortflow.transforms.harmonise.releases import current_extracts

OLD, NEW = date(2021, 1, 1), date(2025, 1, 1)


def release(mark, released=None, **options):
    """Every value is the mark."""
    return edited(made_up("deaths", released=released, **options), lambda cells: cells.with_columns(value=mark))


def marks(*extracts):
    """For each mark in force, its years."""
    return {one.cells["value"].max(): sorted(set(one.cells["year"])) for one in current_extracts(extracts)}


@pytest.mark.parametrize(
    ("dates", "winner"),
    [
        ((OLD, NEW), 1),
        ((NEW, OLD), 0),
        ((NEW, NEW), 1),
        ((NEW, None), 1),
        ((None, OLD), 1),
        ((None, None), 1),
        ((NEW, None, OLD), 1),
    ],
)
def test_the_newer_release_wins_and_else_the_later_delivery(dates, winner):
    assert list(marks(*(release(place, day) for place, day in enumerate(dates)))) == [winner]


def test_years_that_only_the_older_release_has_are_kept():
    assert marks(release(1, OLD), release(2, NEW, years=[2003, 2004])) == {1: [2000, 2001, 2002], 2: [2003, 2004]}


def test_other_tables_and_providers_are_no_rivals():
    assert len(marks(release(1), release(2, table="other"), release(3, provider="dst"))) == 3


def test_a_cut_off_year_is_not_patched_from_the_older_release():
    cut = edited(release(2, NEW), lambda cells: cells.filter((YEAR < 2001) | ((YEAR == 2001) & (AGE < 40))))
    assert marks(release(1, OLD), cut) == {1: [2002, 2003], 2: [2000, 2001]}


def test_a_mended_file_replaces_a_bad_one_with_a_stray_age():
    bad = edited(
        release(1, ages=range(101)), lambda cells: pl.concat([cells, cells.head(1).with_columns(age=AGE + 999)])
    )
    assert list(marks(bad, release(2, ages=range(101)))) == [2]


def test_another_selection_leaves_the_detail_alone():
    totals = extract("deaths", {"sex": ["female", "male"], "year": 2000, "value": 2})
    for selection in (totals, release(2, ages=range(55, 90))):
        detail, _ = current_extracts([release(1), selection])
        assert detail.cells.equals(release(1).cells)


def test_a_release_of_one_sex_leaves_the_other_but_not_their_sum():
    both = edited(
        release(1, sexes=["female", "male", "total"]), lambda c: c.with_columns(is_sum=pl.col("sex") == "total")
    )
    older, newer = current_extracts([both, release(2, sexes=["male"])])
    assert (set(older.cells["sex"]), set(newer.cells["sex"])) == ({"female"}, {"male"})


def test_a_year_without_values_replaces_nothing():
    blank = edited(release(2), lambda cells: cells.with_columns(pl.when(YEAR < 2003).then(VALUE)))
    assert marks(release(1), blank)[1] == [2003]


@given(st.lists(st.tuples(st.sampled_from([None, OLD, NEW]), st.sets(st.integers(2000, 2003), min_size=1)), max_size=4))
def test_each_year_is_in_force_once_and_the_choice_is_stable(deliveries):
    extracts = [release(mark, day, years=sorted(years), ages=[0]) for mark, (day, years) in enumerate(deliveries)]
    chosen = marks(*extracts)
    assert sorted(year for years in chosen.values() for year in years) == sorted(
        set().union(*(y for _, y in deliveries))
    )
    assert marks(*current_extracts(extracts)) == chosen


def test_a_whole_file_replaces_its_undated_stump_whatever_the_dates_of_other_tables():
    other = made_up("population", "destatis", released=date(2025, 12, 13))
    whole = made_up("deaths", "destatis", released=date(2023, 8, 15))
    stump = made_up("deaths", "destatis", ages=range(40), sexes=["male"], traits={"cut_off"})
    assert not any(one.traits for one in current_extracts([other, stump, whole]))
    assert current_extracts([other, whole, stump])[-1].traits == {"cut_off"}
