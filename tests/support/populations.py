"""Populations to simulate."""

from pathlib import Path

from cohortflow.models.microsim.population import Entrants, Event, Population, Rate, Risk
from cohortflow.settings.root import read_toml

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, /, **changes):
    return read_toml(EXAMPLES / f"{name}.toml") | changes


def two_groups(entrants):
    """The talk's example."""
    deaths, fertile = Rate.gompertz(0.0004, 0.073), Rate.window(ages=(20, 40))
    risks = [
        Risk(Event.DEATH, 0, deaths),
        Risk(Event.DEATH, 1, deaths * 2),
        Risk(Event.BIRTH, 0, fertile * 0.1),
        Risk(Event.BIRTH, 1, fertile * Rate.table([0.4, 0.2, 0.4], times=[0, 10, 20])),
    ]
    return Population(2, 30, entrants, risks)


def awkward(scale=1.0):
    """Every kind of event, breaks between whole ages and years, a brief surge, infant parents and the very old."""
    entrants = [
        Entrants.of(300 * scale, [0, 1], 0, 70.5),
        Entrants.of(100 * scale, 2, [64, 104.3, 128]),
        Entrants.of(200 * scale, 1, 17.5, 20, during=(2.5, 7.25)),
    ]
    risks = [
        Risk(Event.DEATH, 0, Rate.gompertz(0.0005, 0.07)),
        Risk(Event.DEATH, 0, Rate.gompertz(0.3, -1)),
        Risk(Event.DEATH, 1, Rate.table([[0.01, 0.08], [0.03, 0.05]], [0, 50.4], [0, 4.3])),
        Risk(Event.DEATH, 2, Rate.gompertz(0.04)),
        Risk(Event.BIRTH, 0, Rate.window(ages=(0, 42.5)) * 0.12, [0.5, 0.3, 0.2]),
        Risk(Event.BIRTH, 1, Rate.window(ages=(20, 40), times=(1.5, 9)) * 0.2),
        Risk(Event.CHANGE, 0, Rate.gompertz(0.1, -0.01), [0.25, 0.5, 0.25]),
        Risk(Event.CHANGE, 2, Rate.window(times=(6, 6.25)) * 6, [0, 1, 0]),
        Risk(Event.EMIGRATION, 1, Rate.window(ages=(0, 30)) * 0.05),
    ]
    return Population(3, 12, Entrants.joined(entrants), risks)
