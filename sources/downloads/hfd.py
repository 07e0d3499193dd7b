"""The Human Fertility Database."""

import re
from urllib.parse import unquote

from cohortflow.sources.downloads.client import Download, Table
from cohortflow.sources.downloads.credentials import Credentials
from cohortflow.sources.downloads.portal import Portal, parse_page, unexpected
from cohortflow.sources.downloads.transport import Reply, Transport


class HfdClient(Portal):
    """A file's address holds the date of the country's last update, which also tells whether it has changed."""

    tables = (
        Table("asfrRR", "fertility_rate"),
        Table("birthsRR", "births"),
        Table("exposRR", "fertility_exposure"),
    )

    def __init__(self, transport: Transport, credentials: Credentials) -> None:
        super().__init__(transport, credentials)
        self._updates: dict[str, str] = {}

    def fetch(self, country: str, table: Table, token: str) -> Download | None:
        update = self._update(country)
        if update == token:
            return None
        file_name = f"{country}{table.name}.txt"
        content = self.document(f"File/GetDocument/Files/{country}/{update}/{file_name}")
        return Download(file_name, content, table.name, token=update)

    def sample(self, country: str, table: Table) -> Download | None:
        return self.fetch(country, table, "") if table == self.tables[0] else None

    def _update(self, country: str) -> str:
        if country not in self._updates:
            self._updates[country] = self.transport.call(
                "Country/Country", lambda reply: _read_update(reply, country), query={"cntr": country}
            )
        return self._updates[country]


def _read_update(reply: Reply, country: str) -> str:
    """The newest date in the page's links to the country's files, as YYYYMMDD.

    The dates that the page prints can differ from these. Only the date is taken, so a link cannot lead to another host.
    """
    page = parse_page(reply.body())
    links = " ".join(unquote(str(link["href"])).replace("\\", "/") for link in page.select("a[href]"))
    dates: list[str] = re.findall(rf"/{country}/+([0-9]{{8}})/+{country}[A-Za-z]+\.txt", links)
    if not dates:
        raise unexpected(page, f"the page of {country} links to no dated file. Check that HFD covers this country.")
    return max(dates)
