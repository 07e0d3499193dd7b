"""What a reader is given."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from cohortflow.transforms.extract import Extract


@dataclass(frozen=True)
class Hints:
    """What a file may leave unsaid. The user's options, or the request that a download answered."""

    country: str | None = None
    dataset: str | None = None
    table: str | None = None
    released: date | None = None


@dataclass(frozen=True)
class Document:
    """One text file or one worksheet, unpacked and decoded."""

    name: str  # for messages, and for what a name says: `hmd.zip/deaths/DNK.Deaths_1x1.txt`
    text: str  # without a byte-order mark, lines ending in "\n"; a worksheet as semicolon CSV with decimal points
    hints: Hints = Hints()
    sheet: str | None = None  # the worksheet's name
    typed: bool = False  # from a worksheet or Parquet, so that a point in a number is a decimal point
    in_zip: bool = False  # one of several files, so that its name outranks hints, which were meant for them all


# None means "not my layout", decided from the first lines. A file in its layout gives extracts or a ReadError.
Reader = Callable[[Document], list[Extract] | None]
