import gzip
import socket
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from loopback import UNAVAILABLE, Loopback, Response, cut_off, redirect

from cohortflow.settings.providers import Connection
from cohortflow.sources.downloads import transport
from cohortflow.sources.downloads.errors import (
    ChangedFormatError,
    DownloadError,
    MovedError,
    OutageError,
    ServiceDownError,
)
from cohortflow.sources.downloads.transport import Reply, Transport

pytestmark = pytest.mark.slow


@pytest.fixture
def server():
    with closing(Loopback()) as running:
        yield running


@pytest.fixture
def waits():
    return []


@pytest.fixture
def call(server, waits):
    def call(settings=None, **request):
        connection = Connection(**{"base_url": server.url, **(settings or {})})
        with closing(Transport(connection, sleep=waits.append)) as session:
            return session.call("table", Reply.body, **request)

    return call


def test_retries_are_bounded_and_back_off(server, call, waits):
    server.spoil("table", UNAVAILABLE)
    with pytest.raises(ServiceDownError, match="outage: /table answered HTTP 503"):
        call()
    assert (len(server.requests), waits) == (4, [2, 4, 8])


@pytest.mark.parametrize("fault", [UNAVAILABLE, Response(status=500), Response(b""), cut_off])
def test_a_passing_fault_is_retried(server, call, fault):
    server.spoil("table", fault, times=2)
    assert call() == b"made-up\n"


def test_a_missing_file_is_not_retried(server, call):
    server.spoil("table", Response(b"no", 404))
    with pytest.raises(DownloadError, match=r"not available: .* 404"):
        call()
    assert len(server.requests) == 1


@pytest.mark.parametrize(("header", "wait"), [("45", 45), ("1", 2), ("soon", 2), ("-5", 2)])
def test_retry_after_lengthens_the_wait(server, call, waits, header, wait):
    server.spoil("table", Response(status=429, headers={"Retry-After": header}), times=1)
    call()
    assert waits == [wait]


def test_retry_after_may_be_a_date(server, call, waits):
    moment = format_datetime(datetime.now(UTC) + timedelta(seconds=200), usegmt=True)
    server.spoil("table", Response(status=503, headers={"Retry-After": moment}), times=1)
    call()
    assert 100 < waits[0] <= 200


def test_a_provider_that_asks_for_an_hour_is_left_alone(server, call, waits):
    server.spoil("table", Response(status=429, headers={"Retry-After": "3600"}))
    with pytest.raises(ServiceDownError):
        call()
    assert (len(server.requests), waits) == (1, [])


@pytest.mark.parametrize("pause", [60, 0.01], ids=["silence", "trickle"])
def test_a_call_has_a_deadline(server, call, pause):
    server.spoil("table", Response(b"x" * 100_000, pause=pause))
    with pytest.raises(ServiceDownError, match=r"did not answer within 0\.1 s"):
        call({"timeout": 0.1, "retries": 0})


def test_a_closed_port_is_an_outage(call):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, but not listening
        with pytest.raises(ServiceDownError, match="cannot be reached"):
            call({"base_url": f"http://127.0.0.1:{reserved.getsockname()[1]}", "retries": 0})


def test_a_body_shorter_than_its_stated_length_is_never_returned(server, call):
    server.spoil("table", cut_off)
    with pytest.raises(OutageError, match="cut off"):
        call()


def test_the_size_limit_counts_unpacked_bytes(server, call, monkeypatch):
    monkeypatch.setattr(transport, "LARGEST_REPLY", 2**20)
    server.spoil("table", Response(gzip.compress(b"0" * 2**21), headers={"Content-Encoding": "gzip"}))
    with pytest.raises(ChangedFormatError, match="larger than 1 MB"):
        call()


@pytest.mark.parametrize("status", [301, 302, 307, 308])
@pytest.mark.parametrize("sent", [{}, {"form": {"Password": "made-up"}}, {"headers": {b"password": b"made-up"}}])
def test_no_call_follows_a_redirect_to_another_server(server, call, status, sent):
    with closing(Loopback()) as other:
        server.spoil("table", redirect(f"{other.url}/table", status))
        with pytest.raises(MovedError, match=f"{other.url}.*base_url"):
            call(**sent)
    assert not other.requests


@pytest.mark.parametrize(
    ("status", "sent"), [(307, {"form": {"Password": "made-up"}}), (302, {"headers": {b"password": b"made-up"}})]
)
def test_credentials_follow_no_redirect_even_on_the_same_server(server, call, status, sent):
    server.spoil("table", redirect("/elsewhere", status))
    with pytest.raises(MovedError):
        call(**sent)
    assert not server.calls("elsewhere")


def test_a_circle_of_redirects_ends(server, call):
    server.spoil("table", redirect("/table"))
    with pytest.raises(ChangedFormatError, match="circle"):
        call()


@pytest.mark.parametrize("location", ["http://127.0.0.1:port/", "mailto:made-up"])
def test_a_redirect_that_leads_nowhere_is_a_download_error(server, call, location):
    server.spoil("table", redirect(location))
    with pytest.raises(DownloadError):
        call()


def test_a_service_on_this_machine_is_not_called_through_a_proxy(server, call, monkeypatch):
    with closing(Loopback()) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        call()
    assert (len(server.requests), proxy.requests) == (1, [])
