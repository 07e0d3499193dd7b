"""A simulation's arrays as the tables of the warehouse."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from cohortflow.models.microsim.environment import split_variance
from cohortflow.models.microsim.outcome import Outcome, with_all
from cohortflow.models.surface import Bools, Floats
from cohortflow.settings.simulation import EVERYONE

Indicators = Mapping[str, Floats]

_EVENTS = ("deaths", "children", "changes_out", "emigrants")
_NO_ONE = 1e-12  # expected persons below which a square is left out


class Layout:
    """Labels the axes of one simulation's arrays."""

    def __init__(self, groups: Sequence[str], start_year: int) -> None:
        self._subgroups, self._start_year = pl.Series([*groups, EVERYONE]), start_year

    def replicates(self, simulated: Indicators) -> pl.DataFrame:
        """`simulations`, from arrays of shape (replicate, group, year)."""
        return self._by_indicator({name: {"value": values} for name, values in simulated.items()}, "replicate")

    def equations(self, expected: Indicators) -> pl.DataFrame:
        """`simulation_equations`, from arrays of shape (path, group, year)."""
        return self._by_indicator({name: {"value": values.mean(axis=0)} for name, values in expected.items()})

    def variance(self, simulated: Indicators, expected: Indicators, founders: int) -> pl.DataFrame:
        """`simulation_variance`. A measure that some replicate lacks is left out."""
        columns = {}
        for name, values in simulated.items():
            split = split_variance(values, np.broadcast_to(expected[name], values.shape))
            columns[name] = vars(split) | {"break_even_size": split.break_even_size(founders or np.nan)}
        return self._by_indicator(columns).insert_column(3, pl.lit(founders, pl.Int64).alias("founders"))

    def ages(self, outcome: Outcome, kind: type[pl.DataType]) -> pl.DataFrame:
        """One outcome by age, with counts of the given type."""
        within = {"exposure": outcome.exposure, **dict(zip(_EVENTS, outcome.events, strict=True))}
        closing = ((0, 0), (0, 1), (0, 0))
        columns = {"persons": with_all(outcome.persons)} | {
            name: np.pad(with_all(values), closing, constant_values=np.nan) for name, values in within.items()
        }
        kept = (columns["persons"] > _NO_ONE) | (columns["exposure"] > _NO_ONE) | (columns["deaths"] > _NO_ONE)
        return self._rows(columns, kept, ("subgroup", "year", "age")).cast(dict.fromkeys(("persons", *_EVENTS), kind))

    def _by_indicator(self, indicators: Mapping[str, Mapping[str, Floats]], *first: str) -> pl.DataFrame:
        frames = []
        for name, columns in indicators.items():
            rows = self._rows(columns, np.isfinite(next(iter(columns.values()))), (*first, "subgroup", "year"))
            frames.append(rows.select(*first, pl.lit(name).alias("indicator"), pl.exclude(first)))
        return pl.concat(frames)

    def _rows(self, columns: Mapping[str, Floats], kept: Bools, axes: Sequence[str]) -> pl.DataFrame:
        labels = {axis: pl.Series(index, dtype=pl.Int32) for axis, index in zip(axes, kept.nonzero(), strict=True)}
        labels["subgroup"] = self._subgroups.gather(labels["subgroup"])
        labels["year"] += self._start_year
        if "replicate" in labels:
            labels["replicate"] += 1
        return pl.DataFrame(labels | {name: values[kept] for name, values in columns.items()}).fill_nan(None)
