"""Every client through the real command, against mock providers whose numbers are made up."""

import io
import json
import zipfile
from contextlib import closing
from datetime import date
from urllib.parse import quote_plus

import httpx
import pytest
from loopback import UNAVAILABLE, Response, cut_off
from mock_people import LAST_YEAR
from mock_portals import LOGIN
from mock_providers import MockProviders

pytestmark = pytest.mark.slow

SMALL = "paths = 20\nhorizon = 3\n"


@pytest.fixture
def providers():
    with closing(MockProviders(years=22)) as running:
        yield running


@pytest.fixture
def secret_block(prefect_api):
    """Saves a block as the UI does, and deletes it afterwards."""
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=120) as api:
        kind = api.get("/block_types/slug/secret").json()["id"]
        schemas = api.post("/block_schemas/filter", json={"block_schemas": {"block_type_id": {"any_": [kind]}}}).json()
        saved = []

        def save(name, value):
            block = {"name": name, "data": {"value": value}, "block_type_id": kind, "block_schema_id": schemas[0]["id"]}
            saved.append(api.post("/block_documents/", json=block).raise_for_status().json()["id"])

        yield save
        for identifier in saved:
            api.delete(f"/block_documents/{identifier}")


def jump_off(cohortflow, country):
    """The projection's first total, and its last year."""
    query = (
        "FROM projections WHERE country = ? AND scenario = 'baseline' AND indicator = 'population' AND sex = 'total'"
    )
    return cohortflow.rows(f"SELECT arg_min(p50, year), max(year) {query}", country)[0]


def everything_written(cohortflow, api, runs):
    """The commands' output, the home's files, unzipped, and what Prefect has recorded."""
    written = [(run.stdout + run.stderr).encode() for run in runs]
    for path in filter(lambda path: path.is_file(), cohortflow.home.rglob("*")):
        written.append(content := path.read_bytes())
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                written += map(archive.read, archive.namelist())
    written.append(repr(cohortflow.rows("FROM sources") + cohortflow.rows("FROM runs")).encode())
    for kind in ("flow_runs", "task_runs", "logs", "artifacts"):
        records, offset = True, 0
        while records:
            records = httpx.post(f"{api}/{kind}/filter", json={"offset": offset}, trust_env=False, timeout=120).json()
            offset += len(records)
            written.append(json.dumps(records, ensure_ascii=False).encode())
    return b"\n".join(written)


def test_denmark_needs_no_account(cohortflow, providers):
    cohortflow.configure(SMALL + providers.toml())
    cohortflow("init", "--country", "DNK")
    cohortflow("refresh")
    assert jump_off(cohortflow, "DNK") == (providers.people.population[:, -1].sum(), LAST_YEAR + 1 + 3)
    assert cohortflow.rows("SELECT DISTINCT source, licence LIKE '%CC BY%' FROM snapshots") == [("dst", True)]


def test_providers_with_accounts_go_on_past_each_others_faults_and_leak_nothing(
    cohortflow, providers, prefect_api, secret_block
):
    cohortflow.configure(f'{SMALL}{providers.toml()}[countries.DEMO1]\ndownload = ["hmd", "hfd"]\n')
    environment = dict(providers.environment)
    secret_block("hfd-password", environment.pop("HFD_PASSWORD"))
    providers.hmd.session_life = 3
    providers.hfd.spoil("asfrRR", cut_off, times=1)
    providers.destatis.value_limit = 5000
    providers.destatis.spoil("tablefile", Response(status=429, headers={"Retry-After": "0"}), times=1)
    runs = [cohortflow("init", "--country", "DEUTNP"), cohortflow("doctor", env={"HMD_PASSWORD": ""}, status=1)]
    assert "missing credentials: only HFD_PASSWORD is set" in runs[-1].stdout

    runs.append(cohortflow("refresh", env=environment))
    for country in ("DEMO1", "DEUTNP"):
        assert jump_off(cohortflow, country)[0] == pytest.approx(providers.people.population[:, -1].sum(), abs=1e-3)
    stored = cohortflow.rows("SELECT (SELECT count(*) FROM snapshots), (SELECT count(*) FROM fits)")
    assert stored[0][0] == 4 + 3 + 6
    projected = jump_off(cohortflow, "DEMO1")

    # The next night: GENESIS sends the same figures in other bytes, HFD is down, and HMD's password has changed.
    providers.destatis.modified = date.today()
    providers.hfd.spoil("", UNAVAILABLE)
    providers.hmd.password = "another-made-up-password"
    providers.hmd.requests.clear()
    runs.append(cohortflow("refresh", env=environment, status=1))
    assert "Human Mortality Database: login refused" in runs[-1].stderr
    assert "Human Fertility Database: outage" in runs[-1].stderr
    assert len(providers.hmd.calls(LOGIN)) == 1
    assert dict(cohortflow.rows("SELECT source, stale FROM sources")) == {"hmd": True, "hfd": True, "destatis": False}
    assert cohortflow.rows("SELECT (SELECT count(*) FROM snapshots), (SELECT count(*) FROM fits)") == stored
    assert jump_off(cohortflow, "DEMO1") == projected
    assert "stale" in cohortflow("status").stdout

    written = everything_written(cohortflow, prefect_api, runs)
    assert b"download Human Mortality Database" in written
    for secret in filter(None, providers.environment.values()):
        for spelling in (secret, quote_plus(secret), json.dumps(secret)[1:-1]):
            assert spelling.encode() not in written
