import runpy
import tomllib

import pytest
from pages import DOCS, examples

from cohortflow.settings.root import Settings

PAGES = runpy.run_path(DOCS / "generate.py")["PAGES"]


@pytest.mark.parametrize("page", PAGES)
def test_a_generated_page_is_up_to_date(page):
    assert (DOCS / page).read_text(encoding="utf-8") == PAGES[page](), "Run `make docs`."


def test_every_setting_is_on_the_page():
    schema, page = Settings.model_json_schema(), PAGES["settings.md"]()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", ())}
    assert [key for key in keys if not any(mark in page for mark in (f"| `{key}` |", f"{key}]", f"{key}."))] == []
    assert "| `paths` | `5000` | whole number from 10 to 100000 |" in page


def test_a_country_inherits_as_the_example_says():
    ((_, _, text),) = examples("settings.md", "toml")
    settings = Settings.model_validate(tomllib.loads(text))
    own, other = settings.of("DEMO1"), settings.of("DEMO2")
    assert (own.mortality.years, own.mortality.ages, list(own.scenarios)) == ((1990, 2020), (0, 95), ["closed"])
    assert (other.mortality.years, other.mortality.ages, other.scenarios) == (None, (0, 95), {})
