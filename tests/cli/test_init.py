import re
import tomllib

import pytest
from typer.testing import CliRunner

from cohortflow.cli.main import app
from cohortflow.common.countries import COUNTRIES
from cohortflow.common.errors import CohortflowError, UsageError
from cohortflow.settings.root import Settings, load_settings


def init(home, *countries):
    options = [word for country in countries for word in ("--country", country)]
    return CliRunner().invoke(app, ["init", "--home", str(home), *options], catch_exceptions=False).stderr


def downloads(home):
    return {code: own.download for code, own in load_settings(home / "cohortflow.toml").countries.items()}


def test_each_country_gets_its_own_office_or_else_the_databases_that_cover_it(tmp_path):
    init(tmp_path, "DNK", "germany", "swe", "AUS", "DNK")
    assert downloads(tmp_path) == {"DNK": ("dst",), "DEUTNP": ("destatis",), "SWE": ("hmd", "hfd"), "AUS": ("hmd",)}


def test_every_country_has_a_provider(tmp_path):
    init(tmp_path, *COUNTRIES)
    assert all(downloads(tmp_path)[code] for code in COUNTRIES)


def test_the_credentials_are_named_and_denmark_needs_none(tmp_path):
    assert "Statistics Denmark (DNK): no account is needed" in init(tmp_path, "DNK")
    advice = init(tmp_path, "DEUTNP", "SWE")
    for text in (advice, (tmp_path / "cohortflow.toml").read_text()):
        assert "DESTATIS_TOKEN, or DESTATIS_USERNAME and DESTATIS_PASSWORD" in text
        assert "HMD_USERNAME and HMD_PASSWORD" in text
        assert "HFD_USERNAME and HFD_PASSWORD" in text


def test_the_file_changes_no_default_and_its_examples_are_valid(tmp_path):
    init(tmp_path)
    path = tmp_path / "cohortflow.toml"
    assert load_settings(path) == Settings()
    uncommented = re.sub(r"(?m)^# (\[[\w.]+\]$|\w+ = )", r"\1", path.read_text())
    assert Settings.model_validate(tomllib.loads(uncommented)).mortality.ages == (0, 100)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_stewards_edits_stay_byte_for_byte(tmp_path, encoding, newline):
    path = tmp_path / "cohortflow.toml"
    lines = [
        "paths = 100  # på prøve",
        "[countries.DNK]",
        "download = []",
        "[countries.SWE.mortality]",
        "ages = [0, 90]",
    ]
    before = newline.join(lines).encode(encoding)
    path.write_bytes(before)
    init(tmp_path, "DNK")
    assert path.read_bytes() == before
    init(tmp_path, "DNK", "SWE")
    assert path.read_bytes().startswith(before)
    assert downloads(tmp_path) == {"DNK": (), "SWE": ("hmd", "hfd")}
    assert load_settings(path).of("SWE").mortality.ages == (0, 90)


def test_a_countrys_own_section_gains_the_key(tmp_path):
    (tmp_path / "cohortflow.toml").write_text("[countries.DNK]  # ours\nmortality.ages = [0, 90]\n[fertility]\n")
    init(tmp_path, "DNK")
    assert downloads(tmp_path) == {"DNK": ("dst",)}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("countries = { DNK = {} }\n", "by hand"), ("paths = = 1\n", "not valid TOML"), ("pahts = 100\n", "`paths`")],
)
def test_a_file_that_cannot_be_added_to_is_left_alone(tmp_path, text, complaint):
    (tmp_path / "cohortflow.toml").write_text(text)
    with pytest.raises(CohortflowError, match=complaint):
        init(tmp_path, "DNK")
    assert (tmp_path / "cohortflow.toml").read_text() == text


@pytest.mark.parametrize(
    ("typed", "offer"),
    [
        ("DKN", "mean DNK"),
        ("DK", "mean DNK"),
        ("Danmark", "mean DNK"),
        ("DEU", r"DEUTNP \(Germany\)"),
        ("GER", "mean DEUTNP"),
        ("FRA", "FRATNP"),
        ("?", "Choose from: AUS"),
    ],
)
def test_a_mistyped_code_is_answered_with_the_nearest_and_writes_nothing(tmp_path, typed, offer):
    with pytest.raises(UsageError, match=offer):
        init(tmp_path / "home", "SWE", typed)
    assert not (tmp_path / "home").exists()
