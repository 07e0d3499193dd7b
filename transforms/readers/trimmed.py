"""A StatBank or GENESIS table whose title was cut away, known by its name or by the hints."""

import re
from dataclasses import replace

from cohortflow.common.errors import ReadError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.columnar.identity import country_of
from cohortflow.transforms.readers.document import Document
from cohortflow.transforms.readers.genesis import tables as genesis
from cohortflow.transforms.readers.genesis.classic import release_of
from cohortflow.transforms.readers.genesis.extracts import genesis_extracts, statistic_of
from cohortflow.transforms.readers.national.crosstab import Page, opening_page, page_of, parse_crosstab
from cohortflow.transforms.readers.national.cube import Axis, Cube, axis_of
from cohortflow.transforms.readers.national.labels import is_total, parse_age, parse_period, parse_sex, wording
from cohortflow.transforms.readers.national.naming import dataset_said
from cohortflow.transforms.readers.statbank import tables as statbank
from cohortflow.transforms.readers.statbank.extracts import statbank_extracts

_OF_OTHER_LAYOUTS = {"country", "popname", "code", "dataset"}
_AGE_WORDS = wording(r"jahr|jährige|year|år$|^age \d")


def read_trimmed(document: Document) -> list[Extract] | None:
    """It is taken up if its name has a table's id, or its labels look like an office's."""
    german, danish = genesis.table_in_name(document), statbank.table_in_name(document)
    if not _may_be_trimmed(opening_page(document), has_id=bool(german or danish)):
        return None
    page = page_of(document)
    dataset = dataset_said(document)
    if danish and not german:
        return statbank_extracts(document, parse_crosstab(page), danish)
    if german:
        return _german(page, german, dataset)
    country = "DEUTNP" if "Statistisches Bundesamt" in page.notes else country_of(document, "")
    if country is None or dataset is None:
        raise _unsaid(document)
    if country == "DNK":
        for table in statbank.TABLES:
            if any(measure.dataset == dataset for measure in table.measures):
                return statbank_extracts(document, parse_crosstab(page), replace(table, id="StatBank"))
    if country == "DEUTNP" or (country, dataset) == ("DEUTW", "population"):
        for code, statistic in genesis.STATISTICS.items():
            if any(measure.dataset == dataset for measure in statistic.measures):
                return _german(page, code, dataset)
    raise ReadError(
        f"{document.name} is laid out like a table of StatBank (DNK) or GENESIS (DEUTNP), but is said to hold "
        f"{dataset} of {country}. Check --country and --dataset, or save it with the columns country, sex, year, age "
        f"and {dataset}."
    )


def _may_be_trimmed(page: Page, *, has_id: bool) -> bool:
    heads = {cell.lower() for row in page.table[:1] for cell in row.cells}
    if len(page.table) < 2 or heads & _OF_OTHER_LAYOUTS:
        return False
    cells = {cell for row in page.table for cell in row.cells[:8]}
    if not any(map(parse_period, cells)):
        return False
    if has_id:
        return True
    in_words = any(parse_age(cell) and _AGE_WORDS.search(cell) for cell in cells)
    dated = "year" not in heads and any(period and period.day for period in map(parse_period, cells))
    across = sum(parse_period(cell) is not None for cell in page.table[0].cells) > 1
    demographic = any(parse_sex(cell) for cell in cells)
    # GENESIS puts men first, and the HMD women.
    men_first = [parse_sex(cell) for cell in page.table[0].cells[1:3]] == ["male", "female"]
    by_sex = men_first and ("year" not in heads or page.document.hints.country == "DEUTNP")
    unexplained = bool(page.title) and page.document.hints.dataset is None  # it may well be about something else
    return (in_words or by_sex or (demographic and (across or dated))) and not unexplained


def _german(page: Page, table: str, dataset: str | None) -> list[Extract]:
    document = page.document
    statistic = statistic_of(document.name, table, [])
    if table not in genesis.TABLES and dataset is None:
        raise _unsaid(document)
    cube = _unflattened(parse_crosstab(page), statistic)
    return genesis_extracts(cube, table, genesis.implied_measure(table, dataset), release_of(page), page.notes)


def _unflattened(cube: Cube, statistic: genesis.Statistic) -> Cube:
    """Column heads such as `foreigners male arrivals`, which a user made of three rows, as three axes again."""
    *others, heads = cube.axes
    split = [_split_head(member.label, statistic) for member in heads.members]
    levels = [head for head in split if head]
    if len(levels) < len(split) or all(head[:2] == ("Total", "Total") for head in levels):
        return cube
    axes = [axis_of(name, (head[at] for head in levels)) for at, name in enumerate(("", "", "measure"))]
    return replace(cube, axes=[*others, *(Axis(axis.name, axis.members, axis.places[heads.places]) for axis in axes)])


def _split_head(head: str, statistic: genesis.Statistic) -> tuple[str, str, str] | None:
    """Group, sex and measure."""
    words = re.split(r"[ _,:]+", head)
    for start in range(min(len(words), 4)):
        measure = " ".join(words[start:])
        if any(known.label.fullmatch(measure) for known in statistic.measures):
            sexes = [word for word in words[:start] if parse_sex(word)]
            groups = [word for word in words[:start] if not parse_sex(word) and not is_total(word)]
            return " ".join(groups) or "Total", " ".join(sexes) or "Total", measure
    return None


def _unsaid(document: Document) -> ReadError:
    return ReadError(
        f"{document.name} has no title that says what it holds. Give --country and --dataset, or put the table's id "
        "in the file's name, as in 12612-0008.csv or FOD33.csv."
    )
