"""Keeping text from files as text, wherever it is shown."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MARKDOWN = re.compile(r"[&<>\\`*_\[\]|~#!{}$@:]")


def terminal_text(text: str) -> str:
    """Without the characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else text


def markdown_text(text: str) -> str:
    """On one line, with Markdown's and HTML's signs as character references."""
    return _MARKDOWN.sub(lambda sign: f"&#{ord(sign[0])};", " ".join(terminal_text(text).split()))
