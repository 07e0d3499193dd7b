import pytest
from typer.testing import CliRunner

from cohortflow.cli.main import app
from cohortflow.common.errors import UsageError
from cohortflow.transforms.readers.document import Hints


@pytest.mark.parametrize("country", ["DNK", "dnk", "Denmark"])
def test_a_country_is_given_by_its_code_or_its_name(country):
    assert Hints.of_user(country, "deaths") == Hints("DNK", "deaths")


@pytest.mark.parametrize("option", [("--country", "no such place"), ("--dataset", "weddings")])
def test_a_refresh_refuses_a_wrong_hint_before_it_makes_a_home(tmp_path, option):
    done = CliRunner().invoke(app, ["refresh", "--offline", str(tmp_path), "--home", str(tmp_path / "home"), *option])
    assert isinstance(done.exception, UsageError)
    assert option[1] in str(done.exception)
    assert not (tmp_path / "home").exists()
