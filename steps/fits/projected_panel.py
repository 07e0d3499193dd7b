"""The polynomials fitted to observed rates followed by the baseline's projected ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cohortflow.settings.root import Settings
from cohortflow.steps.fits.registry import MODELS, fit_name, fit_step, sexes_to_fit
from cohortflow.steps.step import Need, Step


def plan_projected_polynomials(countries: Sequence[str], settings: Settings) -> Iterator[Step]:
    """`polynomial_mortality_projected` and `polynomial_fertility_projected`, where the settings ask for them."""
    for country in countries:
        own = settings.of(country)
        for model in ("polynomial_mortality", "polynomial_fertility"):
            table = MODELS[model].table
            section = getattr(own, table)
            for sex in sexes_to_fit(model, own) if section.polynomial.projected else ():
                step = fit_step(model, country, sex, section, name=fit_name(f"{model}_projected", country, sex))
                rates = Need(f"project baseline {country}", f"projected_{table}")
                yield replace(step, needs={**step.needs, "projected": rates})
