import numpy as np
import pytest
from projecting import CLASSIC, classic_settings, made_up_country, run

from cohortflow.models.surface import Surface
from cohortflow.steps.projection.cautions import implausible_pace

TABLES = made_up_country()


def notes(scenario, **settings):
    name = "project own XX"
    own = classic_settings(**{"paths": 10, "horizon": 12, "scenarios": {"own": scenario}} | settings)
    return run([name], {"XX": TABLES}, own)[0][name]["notes"]["note"].to_list()


def rates_with(expectancy):
    """Rates from 2020 that are the same at all ages, so that life expectancy is their inverse."""
    return Surface(np.arange(60, 111), 2020 + np.arange(expectancy.size), np.tile(1 / expectancy, (51, 1)))


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (4.9, None),
        (-1.9, None),
        (5.1, "male life expectancy at age 60 rises from 20.0 in 2040 to 25.1 in 2050."),
        (-2.1, "male life expectancy at age 60 falls from 20.0 in 2040 to 17.9 in 2050."),
    ],
)
def test_one_implausible_decade_among_calm_ones_is_named(change, told):
    found = implausible_pace("male", rates_with(np.interp(np.arange(2020, 2080), [2040, 2050], [20, 20 + change])))
    assert [told in note for note in found] == ([True] if told else [])


def test_a_long_runaway_gets_one_note_that_tells_when_it_begins():
    (note,) = implausible_pace("male", rates_with(20 + 0.6 * np.arange(50)))
    assert "from 20.0 in 2020 to 26.0 in 2030" in note


@pytest.mark.slow
@pytest.mark.parametrize(("extra", "verb", "horizon"), [(0.1, "rises", 12), (-0.1, "falls", 3)])
def test_a_projection_that_runs_away_says_so_for_each_sex_however_short_its_horizon(extra, verb, horizon):
    told = notes({"mortality": {"extra_improvement": extra}}, horizon=horizon)
    assert [note.partition(" from ")[0] for note in told] == [
        f"Scenario own: On the central path, {sex} life expectancy at age 0 {verb}" for sex in ("female", "male")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "model"),
    [
        *(("fertility", model) for model in ("reverting_tfr", "constant_tfr", "lee_fertility", "normal_fertility")),
        *(("mortality", model) for model in ("lee_carter_svd", "li_lee", "cbd")),
    ],
)
def test_a_window_that_ends_early_is_said_not_to_cut_the_data_but_a_base_year_cuts_them(component, model):
    settings = {"projection": CLASSIC | {f"{component}_model": model}}
    settings["countries"] = {"XX": {component: {"years": [1990, 2005]}}}
    assert notes({}, **settings) == [
        f"Scenario own: {component.capitalize()} is fitted to 2005, but starts from the rates of 2011. "
        "A scenario's base_year leaves later data out altogether."
    ]
    assert notes({"base_year": 2006}, **settings) == []
