"""A national office's newest years, joined to the series before them without a step.

The two sources are compared in the last years that both have. What differs there by definition is carried forward,
on exposures and rates alone: a count is never changed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cohortflow.models.age_groups import Bools, ratio
from cohortflow.models.calibration import exposure_factors, rate_factors
from cohortflow.models.surface import Ints
from cohortflow.transforms.harmonise.catalogue import OFFICES, Catalogue, spans
from cohortflow.transforms.harmonise.layers import Layer, Origin, only
from cohortflow.transforms.harmonise.sheets import Sheet, merged
from cohortflow.transforms.harmonise.views import by_mothers_age

_OVERLAP_YEARS = 3
_WIDEST_GAP = 0.1  # sources that differ by more do not measure the same thing, and no factor should hide that

_Calibration = Callable[[Sheet, Sequence[Sheet], Bools, Bools], Sheet]


def extend_mortality(catalogue: Catalogue, sheets: Sequence[Sheet], censuses: Ints) -> list[Sheet]:
    """A census gives the office's population a new basis, so what was measured before it ends there."""
    return _extend(catalogue, sheets, "mortality", _calibrate_mortality, censuses)


def extend_fertility(catalogue: Catalogue, sheets: Sequence[Sheet], censuses: Ints) -> list[Sheet]:
    def calibrate(sheet: Sheet, before: Sequence[Sheet], overlap: Bools, later: Bools) -> Sheet:
        factor = np.where(later, rate_factors(sheet.main.values[:, overlap], merged(before).values[:, overlap]), 1)
        births, exposure, rate = (sheet.columns[name] for name in ("births", "exposure", "rate"))
        counted = catalogue.layer(sheet.provider, "births", "total", by_mothers_age).known_years
        columns = {
            "births": np.where(counted, births, births * factor),
            "exposure": np.where(counted, exposure / factor, exposure),
            "rate": rate * factor,
        }
        main = replace(sheet.main, values=columns["rate"], estimated=sheet.main.estimated | later)
        return Sheet(sheet.provider, main, columns)

    return _extend(catalogue, sheets, "fertility", calibrate, censuses)


def _calibrate_mortality(sheet: Sheet, before: Sequence[Sheet], overlap: Bools, later: Bools) -> Sheet:
    deaths, exposure = sheet.columns["deaths"], sheet.columns["exposure"]
    factor = exposure_factors(deaths, exposure, merged(before).values, merged(before, "exposure").values, overlap)
    factor = np.where(later, factor, 1)
    rate = sheet.main.values / factor
    return Sheet(
        sheet.provider, replace(sheet.main, values=rate), {**sheet.columns, "exposure": exposure * factor, "rate": rate}
    )


def _extend(
    catalogue: Catalogue, sheets: Sequence[Sheet], table: str, calibrate: _Calibration, censuses: Ints
) -> list[Sheet]:
    years, done = catalogue.years, list[Sheet]()
    for sheet in sheets:
        done.append(sheet)
        if (
            sheet.provider not in OFFICES
            or len(done) == 1
            or not (known := (series := merged(done[:-1])).known_years).any()
        ):
            continue
        last = years[known][-1]
        later = sheet.main.known_years & (years > last)
        if not later.any():
            continue
        extends = f"{sheet.provider} extends {table} to {years[later][-1]}"
        overlap = known & sheet.main.known_years & (years > last - _OVERLAP_YEARS)
        overlap &= years > max(censuses[censuses < last], default=0)
        later &= years <= min(censuses[censuses >= last], default=years[-1])
        if not overlap.any():
            catalogue.note(f"{extends} with no recent year in common, so a step after {last} cannot be ruled out.")
        elif not abs(gap := _gap(sheet.main, series, overlap)) <= _WIDEST_GAP:
            catalogue.note(
                f"{extends}, but its rates differ by {gap:+.0%} in {spans(years[overlap])}: too much to calibrate."
            )
        elif later.any():
            catalogue.note(f"{extends}; {spans(years[later])} calibrated on {spans(years[overlap])}.")
            calibrated = calibrate(sheet, done[:-1], overlap, later)
            compared = frozenset[Origin]().union(*(series.origins | sheet.main.origins)[overlap])
            origins = sheet.main.origins | only(np.full(years.size, compared), later)
            done[-1] = replace(calibrated, main=replace(calibrated.main, origins=origins))
    return done


def _gap(own: Layer, series: Layer, overlap: Bools) -> float:
    """The typical relative difference of two sets of rates."""
    ratios = ratio(own.values, series.values)[:, overlap]
    return float(np.median(ratios[ratios > 0])) - 1 if (ratios > 0).any() else -1.0
