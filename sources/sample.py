"""The built-in sample: made-up populations, written in the layouts of the HMD and the HFD."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from cohortflow.common.countries import country_name
from cohortflow.models.surface import Floats
from cohortflow.sources.made_up import AGES, MOTHERS_AGES, YEARS, MadeUpPopulation, make_population

_HMD_STAMP = "Last modified: 15 Jan 2025;  Methods Protocol: v6 (2017)"
_HFD_STAMP = "Last modified: 15/01/2025"


def write_sample(folder: Path, populations: int = 2) -> list[Path]:
    """Write seven files for each population. `make_population(number)` gives the truth behind them."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number in range(1, populations + 1):
        for name, text in sample_files(make_population(number)).items():
            paths.append(folder / name)
            paths[-1].write_bytes(text.encode())
    return paths


def sample_files(made: MadeUpPopulation) -> dict[str, str]:
    """Each file's text, by its name."""
    code, name = made.code, country_name(made.code)
    exposure = made.exposure.round(2)
    women = exposure[0, MOTHERS_AGES]
    single_ages = [str(age) for age in MOTHERS_AGES]
    open_ends = [f"{single_ages[0]}-", *single_ages[1:-1], f"{single_ages[-1]}+"]
    return {
        f"{code}.Deaths_1x1.txt": _hmd_by_age(f"{name}, Deaths (period 1x1), ", made.deaths),
        f"{code}.Exposures_1x1.txt": _hmd_by_age(f"{name}, Exposure to risk (period 1x1), ", exposure),
        f"{code}.Population.txt": _hmd_by_age(f"{name}, Population size (abridged)", made.population),
        f"{code}.Births.txt": _hmd_births(f"{name}, Births (1-year)", made.births),
        f"{code}asfrRR.txt": _hfd(f"{name}, Period fertility rates", "ASFR", open_ends, made.births_by_age / women, 5),
        f"{code}birthsRR.txt": _hfd(f"{name}, Live births", "Total", open_ends, made.births_by_age, 2),
        f"{code}exposRR.txt": _hfd(f"{name}, Female population exposure", "Exposure", single_ages, women, 2),
    }


def _hmd(title: str, columns: str, rows: Sequence[str]) -> str:
    return "\n".join([f"{title}\t{_HMD_STAMP}", "", f"{columns}{'Female':>14}{'Male':>14}{'Total':>14}", *rows, ""])


def _hmd_by_age(title: str, values: Floats) -> str:
    ages = [*map(str, AGES[:-1]), f"{AGES[-1]}+"]
    keys = product(range(YEARS[0], YEARS[0] + values.shape[-1]), ages)
    rows = [
        f"{year:>6}{age:>8}{female:14.2f}{male:14.2f}{female + male:14.2f}"
        for (year, age), (female, male) in zip(keys, values.T.reshape(-1, 2).tolist(), strict=True)
    ]
    return _hmd(title, f"{'Year':>6}{'Age':>8}", rows)


def _hmd_births(title: str, births: Floats) -> str:
    years = zip(YEARS, *births, strict=True)
    rows = [f"{year:>6}{girls:14.0f}{boys:14.0f}{girls + boys:14.0f}" for year, girls, boys in years]
    return _hmd(title, f"{'Year':>6}", rows)


def _hfd(title: str, column: str, ages: Sequence[str], values: Floats, decimals: int) -> str:
    cells = zip(product(YEARS.tolist(), ages), values.T.ravel().tolist(), strict=True)
    lines = [
        f"{title} by calendar year and age (Lexis squares, age in completed years (ACY))",
        _HFD_STAMP,
        f"Year{'Age':>8}{column:>14}",
        *(f"{year}{age:>8}{value:14.{decimals}f}" for (year, age), value in cells),
    ]
    return "\n".join([*lines, ""])
