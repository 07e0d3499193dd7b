import pytest

from cohortflow.sources.downloads.credentials import Credentials, find_credentials
from cohortflow.sources.downloads.errors import MissingCredentialsError
from cohortflow.sources.providers import PROVIDERS


def test_a_token_is_preferred_and_loses_its_line_end():
    environment = {"DESTATIS_TOKEN": "token\n", "DESTATIS_USERNAME": "user", "DESTATIS_PASSWORD": "word"}
    assert find_credentials(PROVIDERS["destatis"], environment.get) == Credentials("token", "", ("DESTATIS_TOKEN",))


def test_a_later_lookup_completes_an_earlier_one_and_never_overrides_it():
    blocks = {"HMD_USERNAME": "other", "HMD_PASSWORD": "word"}
    found = find_credentials(PROVIDERS["hmd"], {"HMD_USERNAME": "user", "HMD_PASSWORD": ""}.get, blocks.get)
    assert (found.username, found.password) == ("user", "word")


def test_a_later_lookup_is_not_asked_without_need():
    environment = {"DESTATIS_USERNAME": "user", "DESTATIS_PASSWORD": "word"}
    assert find_credentials(PROVIDERS["destatis"], environment.get, pytest.fail).password == "word"


@pytest.mark.parametrize(
    ("password", "message"),
    [(None, "only HFD_USERNAME is set; set HFD_USERNAME and HFD_PASSWORD"), ("a\nb", "HFD_PASSWORD holds a control")],
)
def test_what_is_missing_is_named(password, message):
    with pytest.raises(MissingCredentialsError, match=message):
        find_credentials(PROVIDERS["hfd"], {"HFD_USERNAME": "user", "HFD_PASSWORD": password}.get)


def test_credentials_do_not_print_and_are_taken_out_of_an_echo():
    credentials = Credentials("me@made-up.example", "Pä <ss>")
    assert "made-up" not in repr(credentials)
    echo = "ME@MADE-UP.EXAMPLE me%40made-up.example Pä <ss> P\\u00e4 <ss> Pä &lt;ss&gt; P%C3%A4+%3Css%3E"
    assert credentials.redact(echo) == " ".join(["***"] * 6)
