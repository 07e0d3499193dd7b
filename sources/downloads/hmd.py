"""The Human Mortality Database."""

from cohortflow.sources.downloads.client import Download, Table
from cohortflow.sources.downloads.portal import Portal

_SMALLEST = Table("Births", "births")


class HmdClient(Portal):
    """HMD offers no way to ask whether a file has changed, so each is downloaded and compared."""

    tables = (
        Table("Deaths_1x1", "deaths"),
        Table("Exposures_1x1", "exposure"),
        Table("Population", "population"),
        _SMALLEST,
    )

    def fetch(self, country: str, table: Table, token: str) -> Download:
        content = self.document(f"File/GetDocument/hmd.v6/{country}/STATS/{table.name}.txt")
        return Download(f"{country}.{table.name}.txt", content, table.name)

    def sample(self, country: str, table: Table) -> Download | None:
        return self.fetch(country, table, "") if table == _SMALLEST else None
