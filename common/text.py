"""Numbers and suggestions in words, and keeping text from files as text wherever it is shown."""

import difflib
import re
from collections.abc import Iterable
from itertools import groupby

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


def number_text(value: float) -> str:
    """A number of any size, as 2,607,590 or as 0.9957."""
    return format(value, ",.0f" if 1e3 <= abs(value) < 1e15 else ".4g")


def spans(numbers: Iterable[int], most: int | None = None) -> str:
    """Sorted years or ages as "1956-1990, 2023", naming only the first `most` runs."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    named = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most]]
    return ", ".join(named) + (" and others" if len(named) < len(runs) else "")


def nearest(word: str, valid: list[str]) -> str:
    """A sentence that offers the valid word most like `word`, or all of them."""
    if close := difflib.get_close_matches(word, valid, n=1, cutoff=0.5):
        return f"Did you mean `{close[0]}`?"
    return f"Choose from: {', '.join(valid)}."
