import pytest

from cohortflow.common.countries import COUNTRIES, as_code, code_of_name, country_name, is_made_up, made_up_code


@pytest.mark.parametrize(
    ("title", "code"),
    [
        ("Italy , ", "ITA"),
        ("France, Total Population", "FRATNP"),
        ("France, Civilian Population", "FRACNP"),
        ("England and Wales, Civilian National Population", "GBRCENW"),
        ("New Zealand -- Non-Maori", "NZL_NM"),
        ("New Zealand -- Maori", "NZL_MA"),
        ("Germany, West", "DEUTW"),
        ("The United States of America", "USA"),
        ("Canada, Quebec", None),
        ("", None),
    ],
)
def test_titles_give_codes(title, code):
    assert code_of_name(title) == code


def test_every_name_leads_back_to_its_own_code():
    codes = [*COUNTRIES, *map(made_up_code, (1, 2, 3, 200))]
    assert [code_of_name(country_name(code)) for code in codes] == codes


def test_only_made_up_populations_are_labelled_so():
    assert all("made-up" in country_name(made_up_code(number)) for number in (1, 2, 3))
    assert not any(map(is_made_up, COUNTRIES))


def test_a_user_may_give_a_code_in_any_case_or_a_name():
    assert [as_code(text) for text in ("dnk", "Denmark", "xyz_1", "../etc", "")] == ["DNK", "DNK", "XYZ_1", None, None]
