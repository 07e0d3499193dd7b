"""The registry of fitted models. A new model is one function that returns `fit_tables(...)`, and one line here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cohortflow.settings.fertility import FertilitySettings
from cohortflow.settings.mortality import MortalitySettings
from cohortflow.settings.root import CountrySettings, Settings
from cohortflow.steps.fits.fertility_curves import normal_fertility, skew_normal_fertility
from cohortflow.steps.fits.lee_carter import lee_carter_poisson, lee_carter_svd
from cohortflow.steps.fits.lee_fertility import lee_fertility
from cohortflow.steps.fits.polynomials import polynomial_fertility, polynomial_mortality
from cohortflow.steps.step import Need, Step, Tables, observed


@dataclass(frozen=True)
class Model:
    """A call of `function(table, sex=..., **settings)`."""

    table: Literal["mortality", "fertility"]  # the observed table, and the section of the settings
    function: Callable[..., Tables]
    settings: tuple[str, ...]  # only those that it uses, so that a change to another does not refit it


MODELS = {
    "lee_carter_svd": Model("mortality", lee_carter_svd, ("years", "ages", "adjustment")),
    "lee_carter_poisson": Model("mortality", lee_carter_poisson, ("years", "ages")),
    "polynomial_mortality": Model("mortality", polynomial_mortality, ("years", "polynomial")),
    "polynomial_fertility": Model("fertility", polynomial_fertility, ("years", "polynomial")),
    "lee_fertility": Model("fertility", lee_fertility, ("years", "ages", "tfr_bounds", "ultimate_tfr")),
    "normal_fertility": Model("fertility", normal_fertility, ("years", "ages")),
    "skew_normal_fertility": Model("fertility", skew_normal_fertility, ("years", "ages")),
}


def fit_name(model: str, country: str, sex: str) -> str:
    """The name of the step that fits a model with a country's own settings."""
    return f"fit {model} {country} {sex}"


def fit_step(
    model: str, country: str, sex: str, section: MortalitySettings | FertilitySettings, *, name: str | None = None
) -> Step:
    """The step that fits a model with the settings in `section`. Give it a name if they are not the country's own."""
    entry = MODELS[model]
    options = {"sex": sex} | {setting: getattr(section, setting) for setting in entry.settings}
    needs: dict[str, Need] = {entry.table: observed(entry.table, country)}
    return Step(name or fit_name(model, country, sex), country, entry.function, needs, options)


def sexes_to_fit(model: str, own: CountrySettings) -> tuple[str, ...]:
    """Fertility is women's; mortality is fitted for the sexes in the settings."""
    return own.mortality.sexes if MODELS[model].table == "mortality" else ("female",)


def plan_fits(countries: Sequence[str], settings: Settings) -> Iterator[Step]:
    """Every model for every country."""
    for country in countries:
        own = settings.of(country)
        for model, entry in MODELS.items():
            for sex in sexes_to_fit(model, own):
                yield fit_step(model, country, sex, getattr(own, entry.table))
