from contextlib import closing

import pytest
from loopback import UNAVAILABLE, Response
from mock_portals import LOGIN
from mock_providers import MockProviders
from typer.testing import CliRunner

from cohortflow.cli.main import app

pytestmark = pytest.mark.slow

COUNTRIES = """
[countries]
DNK.download = ["dst"]
DEUTNP.download = ["destatis"]
DEMO1.download = ["hmd", "hfd"]
DEMO2.download = ["hmd"]
"""


@pytest.fixture
def providers(tmp_path):
    with closing(MockProviders()) as running:
        (tmp_path / "cohortflow.toml").write_text(running.toml() + COUNTRIES)
        yield running


def doctor(home, providers):
    environment = providers.environment | {"PREFECT_API_URL": None}
    return CliRunner().invoke(app, ["doctor", "--home", str(home)], env=environment, catch_exceptions=False)


def test_sound_sources_pass_on_small_samples_and_nothing_is_stored(tmp_path, providers):
    result = doctor(tmp_path, providers)
    assert (result.exit_code, result.stdout.count(": ok (read ")) == (0, 5)
    assert [path.name for path in tmp_path.iterdir()] == ["cohortflow.toml"]
    assert not providers.hmd.calls("Deaths")
    assert len(providers.destatis.calls("startyear=2020&endyear=2020")) == len(providers.destatis.requests)


def test_each_source_gets_its_own_diagnosis_from_one_try(tmp_path, providers):
    providers.environment |= {"HMD_PASSWORD": "mistyped", "HFD_USERNAME": ""}
    providers.destatis.spoil("", UNAVAILABLE)
    providers.dst.spoil('"FOD"', Response(b"a,b\n1,2\n"))
    result = doctor(tmp_path, providers)
    assert result.exit_code == 1
    assert [line.split(": ")[:2] for line in result.stdout.splitlines()] == [
        ["DEMO1, Human Mortality Database", "login refused"],
        ["DEMO2, Human Mortality Database", "login refused"],
        ["DEMO1, Human Fertility Database", "missing credentials"],
        ["DNK, Statistics Denmark", "changed format"],
        ["DEUTNP, Destatis", "outage"],
    ]
    assert len(providers.hmd.calls(LOGIN)) == len(providers.destatis.requests) == 1


def test_a_home_without_sources_is_told_how_to_add_one(tmp_path, providers):
    (tmp_path / "cohortflow.toml").write_text(providers.toml())
    result = doctor(tmp_path, providers)
    assert (result.exit_code, "cohortflow init" in result.stderr) == (0, True)
