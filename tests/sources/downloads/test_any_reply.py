from contextlib import closing, suppress
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from mock_providers import MockProviders

from cohortflow.sources.downloads.errors import DownloadError
from cohortflow.sources.downloads.registry import connect
from cohortflow.sources.downloads.verify import rows_digest

# Provider: a country, a small table, and what tells its calls apart.
CALLS = {
    "hmd": ("DEMO1", "Births", ["GET /Account", "POST", "Births"]),
    "hfd": ("DEMO1", "asfrRR", ["Country", "POST", "asfrRR"]),
    "dst": ("DNK", "BEV3A", ["tableinfo", "tableinfo", "POST"]),
    "destatis": ("DEUTNP", "12612-0001", ["modifieddata", "tablefile", "tablefile"]),
}
ODD = [b"<![x", b"[]", b"PK", b'{"Status": 1}', b'{"Code": "x"}', b"\n", b"\x00", b'"']


@pytest.fixture(scope="module")
def shared():
    with closing(MockProviders()) as running:
        yield running


@pytest.mark.slow
@pytest.mark.parametrize("provider", CALLS)
@given(
    call=st.integers(0, 2),
    status=st.sampled_from([200, 200, 200, 204, 302, 400, 403, 500]),
    kept=st.sampled_from([0, 0.1, 0.5, 0.99]),
    inserted=st.sampled_from(ODD) | st.binary(max_size=20),
    goes_on=st.booleans(),
)
@example(call=0, status=200, kept=0, inserted=b"<![x ", goes_on=True)
def test_a_damaged_reply_raises_nothing_but_a_download_error(shared, provider, call, status, kept, inserted, goes_on):
    def damage(response):
        place = int(kept * len(response.body))
        return replace(response, status=status, body=response.body[:place] + inserted + response.body[place:] * goes_on)

    (country, name, calls), server = CALLS[provider], shared.servers[provider]
    server.mend()
    server.requests.clear()
    server.spoil(calls[call], damage)
    with connect(provider, shared.connection(provider), shared.environment.get) as client, suppress(DownloadError):
        (table,) = (table for table in client.tables if table.name == name)
        rows_digest(client.fetch(country, table, "01.01.2000"), table, country, client.credentials)
    assert len(server.requests) <= 10
