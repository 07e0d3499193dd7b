import html

from hypothesis import given
from hypothesis import strategies as st

from cohortflow.common.text import markdown_text, number_text, spans, spreadsheet_text, terminal_text


@given(st.text(st.characters(codec="ascii")))
def test_markdown_shows_the_text_and_holds_no_markup(text):
    escaped = markdown_text(text)
    assert html.unescape(escaped) == " ".join(terminal_text(text).split())
    assert not set(escaped) & set("<>[]`*_|\n\x1b")


def test_formulas_become_text():
    assert [spreadsheet_text(text) for text in ("=A1", " +1", "@x", "DNK", "")] == ["'=A1", "' +1", "'@x", "DNK", ""]


def test_numbers_are_short_at_any_size():
    assert [number_text(value) for value in (2607590.4, 0.99571, -1e20)] == ["2,607,590", "0.9957", "-1e+20"]


def test_consecutive_numbers_are_named_as_runs():
    assert spans([1956, 1957, 1958, 1990, 2022, 2023]) == "1956-1958, 1990, 2022-2023"
    assert spans([0, 1, 3, 5], most=2) == "0-1, 3 and others"
    assert spans([0, 1, 3], most=2) == "0-1, 3"
