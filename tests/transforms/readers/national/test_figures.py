import polars as pl
import pytest

from cohortflow.common.errors import ReadError
from cohortflow.transforms.readers.national.figures import parse_figures


def parse(figures, fine=False):
    cells = pl.DataFrame({"figure": figures}).with_row_index("line", 1)
    return parse_figures("t.csv", cells, fine=fine, nil=0.0).to_list()


@pytest.mark.parametrize(
    ("figures", "numbers"),
    [
        (["385,8", "1010,5", "7"], [385.8, 1010.5, 7]),
        (["1.010,5", "2.000"], [1010.5, 2000]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["30.347", "512"], [30347, 512]),
        (["30 347", "−12"], [30347, -12]),
        (["-", "...", "..", ".", "x", "/", ""], [0, None, None, None, None, None, None]),
    ],
)
def test_marks_and_symbols(figures, numbers):
    assert parse(figures) == numbers


def test_three_decimals_are_decimals_in_a_rate():
    assert parse(["1.729", "1.555"], fine=True) == parse(["1,729", "1,555"], fine=True) == [1.729, 1.555]


@pytest.mark.parametrize(
    "figures", [["56789", "1.234"], ["1,5", "2.5", "3,5"], ["1", "12 men"], ["1", "inf"], ["1", "1e99"], ["1", "1.2.3"]]
)
def test_a_doubtful_figure_is_refused_with_its_line(figures):
    with pytest.raises(ReadError, match=f"line 2: '{figures[1]}'"):
        parse(figures)
