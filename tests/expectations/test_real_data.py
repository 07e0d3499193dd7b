"""Untouched real files pass, and the same files with one fault do not."""

from collections import defaultdict
from functools import cache

import pytest
from checked import BLOCKING, SEX, VALUE, YEAR, at, changed, failed, failing, is_blocked

from cohortflow.common.errors import UnsuitableFileError
from cohortflow.expectations.checks.phantom_cohorts import NO_PHANTOM_COHORTS
from cohortflow.expectations.checks.sources import SOURCES_AGREE
from cohortflow.transforms.reading import read_file

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def countries(real_data):
    @cache
    def read(path):
        try:
            return read_file(path.name, path.read_bytes()).extracts
        except UnsuitableFileError:
            return []

    def by_country(*patterns):
        found = defaultdict(list)
        for path in (path for pattern in patterns for path in sorted(real_data.glob(pattern)) if path.is_file()):
            for extract in read(path):
                found[extract.country].append(extract)
        return found

    return by_country


@pytest.mark.parametrize(
    "patterns",
    [
        ["panel/*"],
        ["hfd/2018/*", "hfd/2024/*"],
        ["hmd/GBRTENW-v5/*", "reference/ew_male.csv"],
        ["odd/zips/*"],
        ["dst/*"],
        ["destatis/*", "destatis/edited/*"],
    ],
    ids=lambda patterns: patterns[0],
)
def test_no_real_file_is_blocked(countries, patterns):
    found = countries(*patterns)
    assert found
    assert {country: names for country, extracts in found.items() if (names := failed(extracts, BLOCKING))} == {}


def test_denmark_from_every_source_and_release_has_not_even_a_warning(countries):
    assert failed(countries("hmd/DNK*/*", "hfd/2018/*", "hfd/2024/*", "dst/*")["DNK"]) == []


def test_hmd_and_destatis_disagree_before_the_census_of_2011(countries):
    extracts = countries("hmd/DEUTNP/Population.txt", "destatis/12411-0006*")["DEUTNP"]
    assert failing(SOURCES_AGREE, *extracts) == [(year, "male") for year in range(2006, 2012)]


def test_the_phantom_cohorts_of_england_and_wales(countries):
    extracts = countries("hmd/GBRTENW-v5/*_1x1.txt")["GBRTENW"]
    assert failing(NO_PHANTOM_COHORTS, *extracts) == [(1919,), (1920,), (1946,), (1947,)]


@pytest.mark.parametrize("dataset", ["deaths", "exposure"])
@pytest.mark.parametrize(
    ("where", "factor"), [(at(1838), 1000), (at(1843), 0.001), ((YEAR == 2023) & (SEX != "male"), 0.001)]
)
def test_a_year_in_another_unit_blocks_even_in_iceland(countries, dataset, where, factor):
    extracts = countries("panel/ISL.*_1x1.txt")["ISL"]
    assert is_blocked([changed(one, VALUE * factor, where) if one.dataset == dataset else one for one in extracts])


@pytest.mark.parametrize(
    "pattern",
    [
        "dst/FOLK2*",
        "destatis/12411-0006*",
        "destatis/12613-0003*",
        "destatis/edited/12612-0008*",
        "reference/ew_male.csv",
    ],
)
@pytest.mark.parametrize("share", [0.31, 0.57])
def test_a_real_file_cut_off_is_stopped_on_its_own(real_data, pattern, share):
    (path,) = real_data.glob(pattern)
    lines = path.read_bytes().splitlines(keepends=True)
    extracts = read_file(path.name, b"".join(lines[: int(share * len(lines))])).extracts
    assert any(is_blocked([extract]) for extract in extracts)
