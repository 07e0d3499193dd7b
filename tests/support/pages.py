"""The examples in the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"


def examples(page, language=r"\w+"):
    """The heading, language and code of each example on a page, with a made-up population in Denmark's place."""
    text = (DOCS / page).read_text(encoding="utf-8").replace("DNK", "DEMO1")
    return [
        (re.findall(r"^#+ (.*)$", text[: block.start()], re.MULTILINE)[-1], block[1], block[2])
        for block in re.finditer(rf"^```({language})\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    ]
