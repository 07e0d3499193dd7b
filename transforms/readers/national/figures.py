"""Figures as the offices print them, and as spreadsheets save them again."""

import polars as pl

from cohortflow.common.errors import ReadError

NIL = ["-", "–", "—"]
NO_FIGURE = ["", ".", "..", "...", "…", "/", "x", "X", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"]

_PLAIN = r"^[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?$"
_THREE_DIGITS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1.234: a fraction, or a thousand and more
_GROUPED = {
    ".": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$",
    ",": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$",
}
_SPACED = r"^[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?$"


def parse_figures(name: str, cells: pl.DataFrame, *, fine: bool, nil: float | None) -> pl.Series:
    """The column `figure` as numbers, null where a symbol stands for none. The column `line` is for messages.

    `fine` says that three decimals are possible, as in a probability. Elsewhere 1.234 is a thousand and more.
    """
    text = cells["figure"].str.replace("−", "-", literal=True)
    spaced = text.str.contains(_SPACED)
    text = text.str.replace_all("[ '’]", "").zip_with(spaced, text)
    plain, doubtful = text.str.contains(_PLAIN), text.str.contains(_THREE_DIGITS)
    grouped = {mark: text.str.contains(pattern) for mark, pattern in _GROUPED.items()}
    symbol = text.is_in(NIL + NO_FIGURE)
    _refuse(name, cells, ~(plain | symbol | grouped["."] | grouped[","]), "is not a number. Mend it")

    signs = {mark: ~doubtful & (grouped[mark] | (plain & text.str.contains(mark, literal=True))) for mark in ".,"}
    if signs["."].any() and signs[","].any():
        rarer = min(signs.values(), key=lambda sign: int(sign.sum()))
        _refuse(name, cells, rarer, "has another decimal mark than the other figures. Use one mark throughout")
    decimal = next((mark for mark in ".," if signs[mark].any()), None)
    thousands = grouped[decimal] if decimal else doubtful & (not fine)
    if (text.str.contains(r"^[-+]?\d{4}") & plain).any():
        _refuse(name, cells, thousands & doubtful, "may be a fraction or thousands. Save it without a separator")

    other = {".": ",", ",": r"\."}[decimal] if decimal else "[.,]"
    text = text.str.replace_all(other, "").zip_with(thousands, text).str.replace(",", ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    _refuse(name, cells, ~symbol & ~(numbers.abs() < 1e15).fill_null(False), "is not a usable number. Mend it")
    return pl.select(pl.when(text.is_in(NIL)).then(nil).when(~symbol).then(numbers)).to_series()


def _refuse(name: str, cells: pl.DataFrame, wrong: pl.Series, complaint: str) -> None:
    if wrong.any():
        line, figure = cells.filter(wrong).select("line", "figure").row(0)
        raise ReadError(f"{name}, line {line}: {figure[:40]!r} {complaint}, or download the table again.")
