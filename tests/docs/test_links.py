"""Every relative link and image in the manual leads to a file, and every anchor to a heading."""

import re
from functools import cache
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt
from pages import DOCS

README = DOCS.parent / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each relative link."""
    inline = (child for token in tokens(page) for child in token.children or ())
    targets = (urlsplit(target) for child in inline if (target := child.attrGet("href") or child.attrGet("src")))
    return [
        ((page.parent / unquote(target.path)).resolve() if target.path else page, unquote(target.fragment))
        for target in targets
        if not target.scheme
    ]


def anchors(page):
    """Those of the headings, as GitHub makes them."""
    titles = (title for opening, title in pairwise(tokens(page)) if opening.type == "heading_open")
    texts = ("".join(child.content for child in title.children) for title in titles)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in texts}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(DOCS.parent).as_posix())
def test_each_link_resolves(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [f"{file}#{anchor}" for file, anchor in links(page) if anchor and anchor not in anchors(file)] == []


def test_each_page_is_linked_from_the_readme_or_from_a_page_that_is():
    first = {file for file, _ in links(README)}
    second = {file for page in first & {*PAGES} for file, _ in links(page)}
    assert {*PAGES} - first - second == {README}
