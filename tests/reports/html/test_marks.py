import numpy as np
import polars as pl

from cohortflow.reports.html.marks import named, numbers, points


def test_what_is_not_finite_becomes_null_and_a_count_has_no_decimals():
    assert repr(numbers(np.array([[1.26, np.nan], [-np.inf, -0.01]]), 1)) == "[[1.3, None], [None, 0.0]]"
    assert repr(numbers(pl.Series([5e9 + 0.6, None]), 0)) == "[5000000001, None]"


def test_a_line_breaks_at_a_gap_and_a_lone_value_is_a_dot():
    trace = points(pl.Series([2000, 2001, 2004]), pl.Series([1.0, 2.0, 3.0]), 0)
    assert (trace["x0"], trace["y"]) == (2000, [1, 2, None, None, 3])
    assert [size > 0 for size in trace["marker"]["size"]] == [False, False, False, False, True]


def test_a_name_from_a_file_carries_no_tag_into_a_hover_label():
    assert named("<a href='x'>A & B")["name"] == "&lt;a href='x'&gt;A &amp; B"
