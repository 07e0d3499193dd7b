import html

from hypothesis import given
from hypothesis import strategies as st

from cohortflow.common.text import markdown_text, spreadsheet_text, terminal_text


@given(st.text(st.characters(codec="ascii")))
def test_markdown_shows_the_text_and_holds_no_markup(text):
    escaped = markdown_text(text)
    assert html.unescape(escaped) == " ".join(terminal_text(text).split())
    assert not set(escaped) & set("<>[]`*_|\n\x1b")


def test_formulas_become_text():
    assert [spreadsheet_text(text) for text in ("=A1", " +1", "@x", "DNK", "")] == ["'=A1", "' +1", "'@x", "DNK", ""]
