"""The credit that each provider asks for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from cohortflow.common.countries import country_name, is_made_up
from cohortflow.reports.html.country import Country

# The sample has the layouts of the HMD and the HFD, so it is stored as theirs, but it must not carry their names.
_MADE_UP = ("Made-up numbers from Cohortflow's sample. They describe no real population.", "")


class File(NamedTuple):
    """A snapshot, and whose it is if another population lent it."""

    name: str
    lender: str
    retrieved: date
    snapshot: str


@dataclass(frozen=True)
class Credit:
    """One provider."""

    citation: str
    licence: str
    files: list[File]

    @property
    def retrieved(self) -> str:
        first, last = min(file.retrieved for file in self.files), max(file.retrieved for file in self.files)
        return f"{first}" if first == last else f"{first} to {last}"


def credits_of(countries: Iterable[Country]) -> list[Credit]:
    """Every provider of a file that these countries' results rest on."""
    files = defaultdict(set)
    for country in countries:
        for row in country.rows("files").iter_rows(named=True):
            owner = row["of_country"]
            terms = _MADE_UP if is_made_up(owner) else (row["citation"], row["licence"])
            lender = "" if owner == country.code else country_name(owner)
            files[terms].add(File(row["name"], lender, row["retrieved"], row["snapshot_id"]))
    return [Credit(citation, licence, sorted(own)) for (citation, licence), own in sorted(files.items())]
