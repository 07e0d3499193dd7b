from datetime import date

from checked import VALUE, at, changed, failing, made_up

from cohortflow.expectations.checks.releases import NO_YEARS_LOST, ONE_FILE_A_RELEASE, REVISIONS_SMALL

LATER = date(2021, 1, 1)


def test_years_lost_are_judged_by_release_not_by_delivery():
    older, newer = made_up("deaths", "hmd"), made_up("deaths", "hmd", range(2001, 2005), released=LATER)
    assert failing(NO_YEARS_LOST, older, newer) == failing(NO_YEARS_LOST, newer, older) == [(2000,), (2005,)]


def test_a_file_of_the_latest_year_loses_nothing():
    assert failing(NO_YEARS_LOST, made_up("deaths", "dst"), made_up("deaths", "dst", [2006], released=LATER)) == []


def test_two_files_of_one_release_are_reported_until_the_next_release():
    deaths = made_up("deaths", "hmd")
    edited = changed(deaths, VALUE + 1, at(2003, 50))
    assert failing(ONE_FILE_A_RELEASE, deaths, edited) == [(2003,)]
    assert failing(ONE_FILE_A_RELEASE, deaths, edited, made_up("deaths", "hmd", released=LATER)) == []


def test_a_large_revision_is_reported():
    revised = changed(made_up("population", "hmd", released=LATER), VALUE * 0.9, at(2005, sex="male"))
    assert failing(REVISIONS_SMALL, made_up("population", "hmd"), revised) == [(2005, "male")]
