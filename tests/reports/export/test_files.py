import csv
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from cohortflow.common.errors import CohortflowError, UsageError
from cohortflow.common.home import open_home
from cohortflow.reports.export.files import check_target, write_table
from cohortflow.reports.export.table import ROWS_AT_A_TIME, Table
from cohortflow.reports.export.workbook import SHEET_ROWS

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"]
TEXTS = [*FORMULAS, "{=1+1}", "https://example.invalid", "007", 'Ærø, "a"\nb', "<r><t>x</t></r>"]
ROWS = pl.DataFrame({"text": TEXTS}).with_columns(
    number=-0.125, whole=-3, flag=True, gap=pl.lit(None, pl.Float64), day=date(2020, 1, 2), at=datetime(2020, 1, 2, 3)
)
ABOUT = {"run": "1", "sources": "=2+2"}


def written(path, rows=ROWS):
    assert write_table(Table("rows", [rows.head(3), rows.slice(3)], ABOUT, rows.height), path) == rows.height
    return path


def test_csv_disarms_text_and_leaves_negative_numbers(tmp_path):
    with written(tmp_path / "rows.csv").open(encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ROWS.columns
    assert [row[0] for row in rows] == [f"'{text}" if text in FORMULAS else text for text in TEXTS]
    assert rows[0][1:] == ["-0.125", "-3", "true", "", "2020-01-02", "2020-01-02 03:00:00"]


def test_a_workbook_keeps_each_type_and_has_no_formula_or_link(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path / "rows.XLSX"))
    head, *rows = book["rows"].values
    assert list(head) == ROWS.columns
    assert [row[0] for row in rows] == TEXTS
    assert rows[0][1:] == (-0.125, -3, True, None, datetime(2020, 1, 2), datetime(2020, 1, 2, 3))
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f" or cell.hyperlink]
    assert dict(book["about"].values).items() >= ABOUT.items()


def test_parquet_is_exact_and_says_where_it_came_from(tmp_path):
    assert pl.read_parquet(written(tmp_path / "rows.parquet")).equals(ROWS)
    assert pl.read_parquet_metadata(tmp_path / "rows.parquet").items() >= ABOUT.items()


@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", pl.read_csv), ("parquet", pl.read_parquet), ("xlsx", pl.read_excel)]
)
def test_no_rows_still_give_the_columns(tmp_path, suffix, read):
    assert read(written(tmp_path / f"rows.{suffix}", ROWS.clear())).columns == ROWS.columns


@pytest.mark.parametrize(("suffix", "read"), [("csv", pl.read_csv), ("parquet", pl.read_parquet)])
def test_many_rows_pass_in_bounded_batches(tmp_path, suffix, read):
    rows = pl.select(n=pl.int_range(3 * ROWS_AT_A_TIME))
    assert max(batch.height for batch in Table("rows", [rows.head(3), rows]).batches()) < 2 * ROWS_AT_A_TIME
    assert read(written(tmp_path / f"rows.{suffix}", rows)).equals(rows)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_failure_midway_leaves_the_old_file(tmp_path, suffix):
    def chunks():
        yield ROWS
        raise OSError(28, "No space left on device")

    path = tmp_path / f"rows.{suffix}"
    path.write_text("old")
    with pytest.raises(CohortflowError, match="cannot be written: No space left"):
        write_table(Table("rows", chunks(), height=99), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (Table("rows", [ROWS], height=SHEET_ROWS + 1), "1,048,576 rows.*CSV or Parquet"),
        (Table("paths", [ROWS]), "CSV or Parquet"),
        (Table("rows", [pl.DataFrame({"text": ["x" * 40_000]})], height=1), "too long"),
    ],
)
def test_what_excel_would_cut_is_refused(tmp_path, table, message):
    with pytest.raises(CohortflowError, match=message):
        write_table(table, tmp_path / "rows.xlsx")
    assert not list(tmp_path.iterdir())


def test_the_homes_own_files_are_refused_also_through_links(tmp_path):
    home = open_home(tmp_path / "home")
    (tmp_path / "link.csv").symlink_to(home.warehouse)
    (tmp_path / "box").symlink_to(home.inbox)
    (tmp_path / "folder.csv").mkdir()
    own = [home.warehouse, home.settings, home.snapshots / "a.csv", home.reports / ".." / "inbox" / "a.csv"]
    for path in (*own, tmp_path / "link.csv", tmp_path / "box" / "a.csv", tmp_path / "folder.csv"):
        with pytest.raises(UsageError):
            check_target(path, home)
    check_target(home.root / "a.csv", home)
