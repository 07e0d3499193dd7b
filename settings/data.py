"""How overlapping sources are combined."""

from typing import get_args

from pydantic import Field, field_validator

from cohortflow.settings.providers import Provider
from cohortflow.settings.section import Section


class DataSettings(Section):
    """How overlapping sources are combined."""

    precedence: tuple[Provider, ...] = Field(
        default=get_args(Provider),
        description="Where sources overlap, the first wins. Those left out follow in the default order.",
    )
    calibrate: bool = Field(
        default=True,
        strict=True,
        description="Where a national office extends another source, carry their ratio at the overlap forward.",
    )

    @field_validator("precedence")
    @classmethod
    def _complete(cls, named: tuple[Provider, ...]) -> tuple[Provider, ...]:
        if len(set(named)) < len(named):
            raise ValueError("name each source once")
        return (*named, *(source for source in get_args(Provider) if source not in named))
