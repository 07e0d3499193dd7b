"""A simulation file: a population described as data. Nothing in it is executed."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cohortflow.common.text import nearest
from cohortflow.models.microsim.population import Event
from cohortflow.models.surface import SEXES, Sex
from cohortflow.settings.projection import MortalityModel
from cohortflow.settings.root import ScenarioName
from cohortflow.settings.section import CountryCode, Section
from cohortflow.settings.simulation_rates import Age, During, KernelRateSettings, Name, RateSettings, require_ascending

EVERYONE = "all"
_MOST_ROWS = 100_000  # of replicates × subgroups × years, each of which has up to 111 ages
_MOST_WITHOUT_AGES = 1_000_000

_Size = Annotated[int, Field(ge=1, le=2_000_000_000, strict=True)]


class Founders(Section):
    """Persons present at the start. Give one of `age`, `ages`, `file` and `pyramid`."""

    group: Name | None = Field(default=None, description="Their group, unless the file has a column `group`")
    size: _Size | None = Field(default=None, description="How many they are, unless a file lists them")
    age: Age | None = Field(default=None, description="The exact age of all")
    ages: tuple[Age, Age] | None = Field(default=None, description="The exact ages between which they are spread")
    file: str | None = Field(default=None, description="A CSV file with a row for each person and a column `age`")
    pyramid: Literal[Sex, "both"] | None = Field(
        default=None, description="Sample the stored population of a sex, or of both into the groups female and male"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(value is not None for value in (self.age, self.ages, self.file, self.pyramid)) != 1:
            raise ValueError("give one of `age`, `ages`, `file` and `pyramid`")
        if (self.size is None) != (self.file is not None):
            raise ValueError("give a `size`" if self.size is None else "a `file` lists its persons, so drop `size`")
        if self.pyramid == "both" and self.group:
            raise ValueError('pyramid = "both" fills the groups female and male, so drop `group`')
        if self.pyramid != "both" and self.file is None and not self.group:
            raise ValueError("give a `group`")
        require_ascending("ages", self.ages or ())
        return self


class Immigrants(During):
    """A Poisson stream of persons who enter."""

    group: Name = Field(description="Their group")
    per_year: float = Field(ge=0, le=1e9, strict=True, description="How many come in a year, on average")
    ages: tuple[Age, Age] = Field(description="The exact ages between which they are spread on entry")

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        require_ascending("ages", self.ages)
        return self


class Noise(Section):
    """A Lee-Carter environment: in year t, every death rate is multiplied by exp(b(age) k(t)), from k = 0."""

    drift: float = Field(default=0, ge=-10, le=10, strict=True, description="The mean yearly step of k")
    sigma: float = Field(ge=0, le=10, strict=True, description="The standard deviation of a step")
    ages: tuple[Age, ...] = Field(default=(0,), min_length=1, description="The ages at which the loadings begin")
    loadings: tuple[Annotated[float, Field(ge=-10, le=10, strict=True)], ...] = Field(default=(1,), description="b")

    @model_validator(mode="after")
    def _a_loading_for_each_age(self) -> Self:
        if len(self.ages) != len(self.loadings) or self.ages[0] != 0:
            raise ValueError("give `ages` from 0, with one entry for each of `loadings`")
        require_ascending("ages", self.ages)
        return self


class Warehouse(Section):
    """Where stored rates and pyramids come from."""

    country: CountryCode = Field(description="HMD code")
    scenario: ScenarioName = Field(default="baseline", description="The projection whose rates are taken")
    mortality_model: MortalityModel | None = Field(default=None, description="A model in place of the baseline's")
    past: Literal["observed", "fitted"] = Field(default="observed", description="The death rates of past years")
    noise: tuple[Literal["mortality", "fertility"], ...] = Field(
        default=(), description="The rates of which each replicate draws its own path; others take the central one"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mortality_model and self.scenario != "baseline":
            raise ValueError("a scenario has its own model of mortality, so drop `mortality_model`")
        if self.past == "fitted" and not (self.mortality_model or "").startswith("lee_carter"):
            raise ValueError('past = "fitted" needs mortality_model = "lee_carter_poisson" or "lee_carter_svd"')
        return self


class SimulationSettings(Section):
    """The whole file."""

    name: Name = Field(description="Its name in the results, which replace any earlier ones of that name")
    groups: tuple[Name, ...] = Field(min_length=1, max_length=30, description="The characteristics that persons have")
    years: int = Field(ge=1, le=500, strict=True, description="How long it runs")
    start_year: int | None = Field(
        default=None, ge=0, le=3000, strict=True, description="The first year: 0, or that of the latest stored pyramid"
    )
    replicates: int = Field(default=1, ge=1, le=10_000, strict=True, description="Independent runs")
    seed: int = Field(default=0, ge=0, lt=2**63, strict=True, description="Fixes all random numbers")
    max_persons: _Size = Field(default=100_000_000, description="The cap on all who ever live in one replicate")
    follow_cohorts: bool = Field(default=True, strict=True, description="Follow those born until they die")
    by_age: bool = Field(default=True, strict=True, description="Store each replicate's results by age")
    population: tuple[Founders, ...] = ()
    immigrants: tuple[Immigrants, ...] = ()
    deaths: tuple[RateSettings, ...] = ()
    births: tuple[KernelRateSettings, ...] = ()
    changes: tuple[KernelRateSettings, ...] = ()
    emigration: tuple[RateSettings, ...] = ()
    noise: Noise | None = None
    warehouse: Warehouse | None = None

    def rates(self) -> Iterator[tuple[Event, str, RateSettings]]:
        """Each rate, with its event and its place in the file."""
        for event, key in zip(Event, ("deaths", "births", "changes", "emigration"), strict=False):
            for number, rate in enumerate(getattr(self, key)):
                yield event, f"{key}.{number}", rate

    def groups_of(self, rate: RateSettings) -> tuple[str, ...]:
        """The groups to which a rate applies."""
        return (rate.group,) if rate.group else self.groups

    @property
    def noisy(self) -> bool:
        """Whether the replicates differ in their rates."""
        return bool((self.noise and self.noise.sigma) or (self.warehouse and self.warehouse.noise))

    @model_validator(mode="after")
    def _known_groups(self) -> Self:
        if EVERYONE in self.groups or len(set(self.groups)) < len(self.groups):
            raise ValueError(f"groups: name each once, and none `{EVERYONE}`, which stands for everyone")
        if not self.population and not self.immigrants:
            raise ValueError("no one is ever alive. Add a [[population]]")
        named = [(f"immigrants.{number}", block.group) for number, block in enumerate(self.immigrants)]
        for number, block in enumerate(self.population):
            own = SEXES if block.pyramid == "both" else [block.group] if block.group else []
            named += [(f"population.{number}", group) for group in own]
        for event, place, rate in self.rates():
            targets = rate.chances if isinstance(rate, KernelRateSettings) else {}
            if event == Event.CHANGE and not targets:
                raise ValueError(f"{place}: say with `to` which group they change to")
            named += [(place, group) for group in (*self.groups_of(rate), *targets)]
        for place, group in named:
            if group not in self.groups:
                raise ValueError(f"{place}: there is no group `{group}`. {nearest(group, list(self.groups))}")
        return self

    @model_validator(mode="after")
    def _stored_rates(self) -> Self:
        stored = [(event, place, rate) for event, place, rate in self.rates() if rate.law == "warehouse"]
        if bool(stored or any(block.pyramid for block in self.population)) != bool(self.warehouse):
            lack = "[warehouse] is not used by any rate or pyramid" if self.warehouse else "add [warehouse]"
            raise ValueError(f"{lack}: it names the `country` of stored rates and pyramids")
        for event, place, rate in stored:
            if event not in (Event.DEATH, Event.BIRTH):
                raise ValueError(f"{place}: the warehouse has rates of death and birth only")
            if event == Event.DEATH and not rate.sex and not set(self.groups_of(rate)) <= set(SEXES):
                raise ValueError(f"{place}: say with `sex` whose death rates are meant")
            if event == Event.BIRTH and (rate.sex or not rate.group or rate.group == "male"):
                raise ValueError(f"{place}: stored fertility is that of women. Name their `group`, and no `sex`")
        used = {"mortality" if event == Event.DEATH else "fertility" for event, _, _ in stored}
        if self.warehouse and (idle := sorted(set(self.warehouse.noise) - used)):
            raise ValueError(f'warehouse.noise: no rate takes its {idle[0]} from law = "warehouse"')
        return self

    @model_validator(mode="after")
    def _storable(self) -> Self:
        cells = (len(self.groups) + 1) * self.years
        if self.replicates * cells > (_MOST_ROWS if self.by_age else _MOST_WITHOUT_AGES):
            mend = "Set by_age = false, or use" if self.by_age else "Use"
            raise ValueError(f"the results would be too many to store. {mend} fewer replicates, groups or years")
        return self
