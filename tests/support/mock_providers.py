"""All four mock providers, and settings that point at nothing else."""

from mock_genesis import MockGenesis
from mock_people import made_up_people
from mock_portals import MockHfd, MockHmd
from mock_statbank import MockStatBank

from cohortflow.settings.providers import ProviderSettings

MOCKS = {mock.name: mock for mock in (MockHmd, MockHfd, MockStatBank, MockGenesis)}


class MockProviders:
    def __init__(self, years=6):
        self.people = made_up_people(years)
        self.servers = {name: mock(self.people) for name, mock in MOCKS.items()}
        self.hmd, self.hfd, self.dst, self.destatis = self.servers.values()
        self.connections = {name: {"base_url": server.url, "backoff": 0} for name, server in self.servers.items()}
        assert set(self.connections) == set(ProviderSettings.model_fields), "a provider would be called for real"
        self.environment = {"DESTATIS_TOKEN": ""}
        for server in (self.hmd, self.hfd, self.destatis):
            prefix = server.name.upper()
            self.environment |= {f"{prefix}_USERNAME": server.username, f"{prefix}_PASSWORD": server.password}

    def connection(self, provider):
        return ProviderSettings.model_validate(self.connections).of(provider)

    def toml(self):
        sections = (
            f'[providers.{name}]\nbase_url = "{mock.url}"\nbackoff = 0\n' for name, mock in self.servers.items()
        )
        return "\n" + "\n".join(sections)

    def close(self):
        for server in self.servers.values():
            server.closing.set()
        for server in self.servers.values():
            server.close()
