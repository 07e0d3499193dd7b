from datetime import timedelta

import pytest
from loopback import UNAVAILABLE, Response, edited

from cohortflow.sources.downloads import memory
from cohortflow.sources.downloads.registry import CLIENTS
from cohortflow.sources.providers import PROVIDERS

pytestmark = pytest.mark.slow


def test_every_client_has_a_provider_and_a_connection(providers):
    assert set(CLIENTS) == set(PROVIDERS) - {"user"} == set(providers.connections)


def test_only_changed_figures_make_a_snapshot(providers, steward):
    steward.download("hmd", "DEMO1")
    providers.hmd.modified = "05 Jun 2024"
    assert steward.download("hmd", "DEMO1")[0].message == "No change."
    assert len(steward.tables()) == 4
    providers.hmd.spoil("Births", edited(b".00", b".50"))
    assert steward.download("hmd", "DEMO1")[0].message == "New data in Births."
    assert len(steward.tables()) == 5


def test_a_revision_that_is_taken_back_counts_as_the_newest_again(providers, steward):
    steward.download("hmd", "DEMO1")
    providers.hmd.spoil("Births", edited(b".00", b".50"), times=1)
    steward.download("hmd", "DEMO1")
    steward.download("hmd", "DEMO1")
    assert steward.totals("Births", "births") == providers.people.births.sum(axis=2).tolist()


def test_a_correction_that_moves_no_token_is_found_when_the_token_expires(providers, steward, monkeypatch):
    steward.download("hfd", "DEMO1")
    providers.hfd.spoil("birthsRR", edited(b".00", b".50"))
    assert steward.download("hfd", "DEMO1")[0].message == "No change."
    monkeypatch.setattr(memory, "TOKEN_LIFE", timedelta(0))
    assert steward.download("hfd", "DEMO1")[0].message == "New data in birthsRR."


@pytest.mark.parametrize("lost", ["snapshots/" + "?" * 64, "downloads/hfd.json"])
def test_a_damaged_snapshot_or_memory_is_made_good(steward, lost):
    steward.download("hfd", "DEMO1")
    next(steward.folder.glob(lost)).write_text("damaged")
    assert steward.download("hfd", "DEMO1")[0].ok
    assert len([steward.store.content(snapshot) for snapshot in steward.store.in_order()]) == 3


def test_an_outage_keeps_the_last_success_and_spares_the_next_country_the_wait(providers, steward):
    (before,) = steward.download("hfd", "DEMO1")
    providers.hfd.requests.clear()
    providers.hfd.spoil("", UNAVAILABLE)
    known, new = steward.download("hfd", "DEMO1", "DEMO2")
    assert (known.ok, known.outage, known.last_success) == (False, True, before.last_success)
    assert (new.ok, new.outage, new.last_success) == (False, True, None)
    assert (len(providers.hfd.requests), len(steward.tables())) == (4, 3)


def test_missing_credentials_cost_no_call(providers, steward):
    providers.environment.clear()
    for state in steward.download("hmd", "DEMO1", "DEMO2"):
        assert "missing credentials: set HMD_USERNAME and HMD_PASSWORD" in state.message
    assert not providers.hmd.requests


def test_one_countrys_figures_are_never_filed_under_another(providers, steward):
    assert "of DNK only" in steward.download("dst", "SWE")[0].message
    assert not providers.dst.requests


def test_an_offices_other_tables_are_kept_when_one_fails_and_an_optional_one_is_only_noted(providers, steward):
    del providers.dst.cubes["HISB8"]
    providers.dst.spoil("tableinfo/DOD", Response(status=500))
    assert not steward.download("dst", "DNK")[0].ok
    assert {"FOLK2", "DOD", "FOD"} - set(steward.tables()) == {"DOD"}
    providers.dst.mend()
    (state,) = steward.download("dst", "DNK")
    assert state.ok
    assert state.message.startswith("New data in DOD. HISB8, used only for comparison, was left out")


def test_a_file_that_echoes_the_account_is_not_kept(providers, steward):
    providers.hmd.spoil("Deaths", edited(b"(2017)", f"(2017) for {providers.hmd.username}".encode()))
    assert "repeats the credentials" in steward.download("hmd", "DEMO1")[0].message
    assert steward.tables() == []
