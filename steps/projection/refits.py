"""Planning the fits that a scenario cannot share with the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cohortflow.settings.root import Settings
from cohortflow.settings.scenarios import Scenario
from cohortflow.steps.projection.cut import REFITTED, refit
from cohortflow.steps.step import Need, Planner, Step, observed


@dataclass(frozen=True)
class Refits:
    """Any fit is made anew if the scenario changes its settings, cuts its data, or changes a fit that it builds on."""

    name: str
    scenario: Scenario
    country: str
    countries: Sequence[str]
    settings: Settings
    planners: Sequence[Planner]
    steps: dict[str, Step] = field(default_factory=dict)

    def meet(self, need: Need) -> Need:
        """What stands in for a need in this scenario. The refits that it calls for are added to `steps`."""
        scenario = self.scenario
        if scenario.source and need.step == f"population {self.country}":
            return observed("population_by_source", self.country, optional=need.optional)
        untouched = not (scenario.base_year or scenario.source or self._own_settings is not self.settings)
        if untouched or need.table not in REFITTED or need.step not in self._own_fits:
            return need
        step, shared = self._own_fits[need.step], self._shared_fits.get(need.step)
        needs = {key: self.meet(one) for key, one in step.needs.items()}
        if not scenario.base_year and replace(step, needs=needs) == shared:
            return need
        options = {
            "fit": f"{step.function.__module__}:{step.function.__qualname__}",
            "required": [key for key, one in needs.items() if not one.optional],
            "scenario": self.name,
            "base_year": scenario.base_year,
            "source": scenario.source if any(one.table == "population_by_source" for one in needs.values()) else None,
        }
        name = f"{step.name} for {self.name} {self.country}"
        self.steps[name] = replace(step, name=name, function=refit, needs=needs, options={**step.options, **options})
        return replace(need, step=name)

    @cached_property
    def _own_settings(self) -> Settings:
        """The settings with the scenario's in place of those of the countries whose rates it uses."""
        settings = self.settings
        for component in ("mortality", "fertility", "migration"):
            wishes = getattr(self.scenario, component).model_dump(exclude_none=True)
            owner = wishes.get("rates_from", self.country)
            own = settings.of(owner)
            section = getattr(own, component)
            if changes := {key: value for key, value in wishes.items() if key in type(section).model_fields}:
                own = own.model_copy(update={component: section.model_copy(update=changes)})
                settings = settings.model_copy(update={"countries": {**settings.countries, owner: own}})
        return settings

    @cached_property
    def _own_fits(self) -> dict[str, Step]:
        return self._planned(self._own_settings)

    @cached_property
    def _shared_fits(self) -> dict[str, Step]:
        return self._planned(self.settings)

    def _planned(self, settings: Settings) -> dict[str, Step]:
        return {step.name: step for planner in self.planners for step in planner(self.countries, settings)}
