"""One quantity of one sex on a country's grid of ages and years, with where it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cohortflow.models.age_groups import NO_GROUP, Grouped, any_age
from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Bools, Floats
from cohortflow.transforms.extract import Trait


class Origin(NamedTuple):
    snapshot: str
    traits: frozenset[Trait]


Origins = NDArray[np.object_]  # a frozenset of Origin for each year, so that `|` joins two lineages


def only(origins: Origins, years: Bools) -> Origins:
    """The origins of some years, and none for the others."""
    return np.where(years, origins, np.array(frozenset(), dtype=object))


def throughout(origins: Origins, years: Bools) -> Origins:
    """All of these origins in each of some years, whose figures draw on other years."""
    return only(np.full(years.size, frozenset[Origin]().union(*origins)), years)


def snapshots(origins: Origins) -> frozenset[str]:
    return frozenset(origin.snapshot for year in set(origins) for origin in year)


@dataclass(frozen=True)
class Layer(Grouped):
    """Figures by age group and year."""

    estimated: Bools
    origins: Origins

    @classmethod
    def empty(cls, years: int) -> Self:
        shape = (AGES.size, years)
        return cls(np.full(shape, np.nan), np.full(shape, NO_GROUP), np.zeros(shape, bool), np.full(years, frozenset()))

    def has(self, trait: Trait) -> Bools:
        """The years that come from a table with this trait."""
        return np.array([any(trait in origin.traits for origin in year) for year in self.origins])

    def patched(self, other: "Layer", cells: Bools) -> Self:
        """With the other's cells where `cells` is true, by age and year or for whole years."""
        cells = np.broadcast_to(cells, self.values.shape)
        return type(self)(
            np.where(cells, other.values, self.values),
            np.where(cells, other.group, self.group),
            np.where(cells, other.estimated, self.estimated),
            only(self.origins, any_age(self.present & ~cells)) | only(other.origins, any_age(cells)),
        )

    def otherwise(self, other: "Layer") -> Self:
        """With the other's figures in the years that have none."""
        years = ~self.known_years & (other.known_years | ~self.present.any(axis=0)) & other.present.any(axis=0)
        return self.patched(other, years) if years.any() else self

    def during(self, years: Bools) -> Self:
        """Without the other years."""
        return self.patched(Layer.empty(years.size), ~years) if self.present[:, ~years].any() else self

    def regrouped(self, groups: Grouped) -> Self:
        return replace(self, values=groups.values, group=groups.group)

    def single(self, values: Floats, *helpers: "Layer") -> Self:
        """The layer once its groups are split into these values, with the help of other layers."""
        present = self.present | np.isfinite(values)
        estimated = self.estimated | self.wide | (present & ~self.present)
        origins = self.origins
        for helper in helpers:
            origins = origins | throughout(helper.origins, any_age(self.wide))
        group = np.where(present, AGES[:, None], NO_GROUP)
        return replace(self, values=values, group=group, estimated=estimated, origins=origins)

    def derived(self, values: Floats, *others: "Layer") -> Self:
        """Single-age values computed from this layer and others."""
        known = np.isfinite(values)
        estimated, origins = self.estimated, self.origins
        for other in others:
            estimated, origins = estimated | other.estimated, origins | other.origins
        group = np.where(known, AGES[:, None], NO_GROUP)
        return type(self)(np.where(known, values, np.nan), group, estimated & known, only(origins, any_age(known)))

    def next_year(self) -> Self:
        """Each year's column holds the following year's figures."""
        return type(self)(
            np.roll(self.values, -1, axis=1),
            np.roll(self.group, -1, axis=1),
            np.roll(self.estimated, -1, axis=1),
            np.roll(self.origins, -1),
        )


def first_known(layers: Sequence[Layer]) -> Layer:
    """Each year from the first layer that has figures for it."""
    return reduce(Layer.otherwise, layers)


def combined(left: Layer, right: Layer, values: Floats) -> Layer:
    """Values computed group by group from two layers, in the years in which their groups are the same."""
    alike = (left.group == right.group).all(axis=0) & np.isfinite(values).any(axis=0)
    return Layer(values, left.group, left.estimated | right.estimated, left.origins | right.origins).during(alike)


def added(left: Layer, right: Layer) -> Layer:
    return combined(left, right, left.values + right.values)
