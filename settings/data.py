"""How overlapping sources are combined."""

from typing import Literal, get_args

from pydantic import Field, field_validator

from cohortflow.settings.section import Section

Source = Literal["user", "hmd", "hfd", "dst", "destatis"]


class DataSettings(Section):
    """How overlapping sources are combined."""

    precedence: tuple[Source, ...] = Field(
        default=get_args(Source),
        description="Where sources overlap, the first wins. Those left out follow in the default order.",
    )
    calibrate: bool = Field(
        default=True,
        strict=True,
        description="Where a national office extends another source, carry their ratio at the overlap forward.",
    )

    @field_validator("precedence")
    @classmethod
    def _complete(cls, named: tuple[Source, ...]) -> tuple[Source, ...]:
        if len(set(named)) < len(named):
            raise ValueError("name each source once")
        return (*named, *(source for source in get_args(Source) if source not in named))
