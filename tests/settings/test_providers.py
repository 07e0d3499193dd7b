import pytest

from cohortflow.common.errors import CohortflowError
from cohortflow.settings.root import load_settings


def connection(tmp_path, provider, line):
    path = tmp_path / "cohortflow.toml"
    path.write_text(f"[providers.{provider}]\n{line}\n")
    return load_settings(path).providers.of(provider)


def test_one_key_leaves_the_others_at_their_defaults(tmp_path):
    chosen = connection(tmp_path, "dst", "timeout = 5")
    assert (chosen.timeout, chosen.retries, chosen.base_url) == (5, 3, "https://api.statbank.dk/v1")


@pytest.mark.parametrize("url", ["http://127.0.0.1:81/a", "http://localhost", "http://[::1]:81", "https://a.example"])
def test_credentials_may_go_over_https_or_to_this_machine(tmp_path, url):
    assert connection(tmp_path, "hmd", f'base_url = "{url}/"').base_url == url


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ('base_url = "http://mirror.example"', "use https"),
        ('base_url = "https://me:made-up-secret@mirror.example"', "take the credentials out"),
        ('base_url = "https://mirror.example/?key=made-up-secret"', "no query"),
        ('base_url = "mirror.example"', "https://host/path"),
        ('base_url = "https://mirror.example:port"', "https://host/path"),
        ('base_url = "https://mirror..example"', "https://host/path"),
        ('base_url = "https://127.0.0.999"', "https://host/path"),
        ('password = "made-up-secret"', "no setting `password`"),
        ("retries = 1000", "less than or equal to 10"),
    ],
)
def test_an_unsafe_or_broken_setting_is_refused_without_being_repeated(tmp_path, line, mend):
    with pytest.raises(CohortflowError, match=mend) as refusal:
        connection(tmp_path, "destatis", line)
    assert "made-up-secret" not in str(refusal.value)
